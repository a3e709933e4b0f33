"""Which version of the package this is."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

_PACKAGE = Path(__file__).resolve().parent


def version() -> str:
    manifest = _PACKAGE.parent / "package.xml"
    if manifest.is_file():  # A checkout may be newer than what was installed from it.
        return ElementTree.parse(manifest).findtext("version", "")
    try:
        return metadata.version(_PACKAGE.name)
    except metadata.PackageNotFoundError:
        return "unknown"


@cache
def code_checksum() -> str:
    """Return what tells this code from any other, even from a checkout of the same version."""
    checksum = hashlib.sha256()
    for source in sorted(_PACKAGE.rglob("[!.]*.py")):
        checksum.update(source.read_bytes())
    return checksum.hexdigest()[:12]

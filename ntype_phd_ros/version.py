"""Which version of the package this is."""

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

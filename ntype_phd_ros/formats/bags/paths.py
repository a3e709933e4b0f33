"""Telling a bag from a CSV file, and listing its files, with no extra installed."""

import re
from pathlib import Path

import yaml

from ntype_phd_ros.formats.csv.labels import label_files
from ntype_phd_ros.formats.extras import require_extra
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.text import head

METADATA = "metadata.yaml"

_SUFFIXES = (".mcap", ".db3", ".bag", ".bag.active", ".mcap.zstd", ".db3.zstd")
_STARTS = (b"\x89MCAP", b"SQLite format", b"#ROSBAG")
# The header record names the library that wrote the file. A recorder's is libmcap.
_WRITTEN_BY_ROSBAGS = re.compile(rb"\x89MCAP0\r\n\x01.{12}ros2.{4}rosbags-", re.DOTALL)


def has_bag_suffix(path: Path) -> bool:
    # macOS leaves a "._" file beside each file on a foreign disk.
    return path.name.lower().endswith(_SUFFIXES) and not path.name.startswith("._")


def without_bag_suffix(path: Path) -> str | None:
    suffixes = [suffix for suffix in _SUFFIXES if path.name.lower().endswith(suffix)]
    return path.name[: -len(suffixes[0])] if suffixes else None


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def is_bag(path: Path | str) -> bool:
    path = user_path(path)
    if path.is_dir():
        return not label_files(path) or any(map(has_bag_suffix, path.iterdir()))
    if has_bag_suffix(path) or path.name == METADATA:
        return True
    return path.is_file() and first_bytes(path).startswith(_STARTS)


def written_topics(path: Path) -> list[str]:
    """Return the topics of a bag's file, or none if `BagWriter` cannot have written it."""
    if path.name == METADATA and len(files := list(path.parent.glob("[!.]*.mcap"))) == 1:
        path = files[0]
    if not _WRITTEN_BY_ROSBAGS.match(head(path)):
        return []
    require_extra("bags")
    from ntype_phd_ros.formats.bags.mcap_file import McapFile

    bag = McapFile(path, on_damage=lambda: None)
    bag.survey()
    return [channel.topic for channel in bag.channels.values()]


def listed_files(folder: Path) -> list[Path]:
    """The list of files is all that the metadata is needed for: the files describe themselves."""
    try:
        metadata = yaml.safe_load((folder / METADATA).read_bytes())
        names = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        return [folder / Path(name).name for name in names]
    except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError):
        return []

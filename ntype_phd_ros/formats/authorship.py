"""Whether a file is a command's own output, of this version or an earlier one.

A config, which is there to be edited, carries a checksum. The rest are known by their layout.
"""

import re
from pathlib import Path

from ntype_phd_ros.formats.bags.paths import METADATA
from ntype_phd_ros.formats.configs.file import NODE_NAME, sealed_content
from ntype_phd_ros.formats.csv.tables import LINK_COLUMNS, PROBABILITY_PREFIX, TRACK_COLUMNS
from ntype_phd_ros.formats.extras import require_extra
from ntype_phd_ros.formats.text import head

_TRACKS_HEADER = f'time,id,type,{",".join(TRACK_COLUMNS)},(vz,)?"?{PROBABILITY_PREFIX}'.encode()
# The challenges' results have no header. Ours are known by the nine decimals of their scores.
_RESULT_ROW = rb"\d+[, ]\d+( \w+ -1 -1)?([, ]-?\d+\.\d{6})+[, ][01]\.\d{9}(,-1,-1,-1)?\n"
_TRACKS_TOPICS = {f"/{NODE_NAME}/{name}" for name in ("tracks", "states", "markers")}
# The header record names the library that wrote the file. A recorder's is libmcap.
_WRITTEN_BY_ROSBAGS = re.compile(rb"\x89MCAP0\r\n\x01.{12}ros2.{4}rosbags-", re.DOTALL)
_SIMULATED_TABLE = re.compile(
    rb"time,(detector,x,y|id,type,x,y,vx,vy)\n(\d+\.0,(\d+,)?type\d+(,[-+.e\d]+)+\n)*[^\n]*"
)
_SIMULATED_TOPIC = re.compile(r"/detections/type\d+")
_SIMULATED_START_NS = 1_000_000_000
_REPRODUCED = (b"Means over ", b"types,confusion,seed,filter,ospa_as_published,")
_PICTURE = re.compile(
    rb"\x89PNG.*Software\0Matplotlib.*pHYs\0\0\x10\xeb"  # at our 110 dots an inch
    rb"|\xff\xd8.{4}JFIF.{4}\0n\0n"  # likewise
    rb"|GIF89a.{7}\xff\xff\xff.*NETSCAPE2\.0.{5}!\xf9..\n\0"  # white first, and 0.1 s a frame
    rb"|<\?xml.*<dc:title>Matplotlib"
    rb"|%PDF-1\.4\n%\xac\xdc \xab\xba",  # Matplotlib's own
    re.DOTALL,
)


def is_tracks_table(path: Path) -> bool:
    return bool(re.match(_TRACKS_HEADER, head(path)))


def wrote_tracks(path: Path) -> bool:
    if is_tracks_table(path) or re.match(_RESULT_ROW, head(path)):
        return True
    topics, _ = _written_bag(path)
    others = {topic for topic in topics if not topic.startswith(f"/{NODE_NAME}/")}
    return topics >= _TRACKS_TOPICS and others <= {"/diagnostics"}


def wrote_links(path: Path) -> bool:
    return head(path).startswith(",".join(LINK_COLUMNS).encode() + b"\n")


def wrote_config(path: Path) -> bool:
    return sealed_content(path) is not None


def wrote_picture(path: Path) -> bool:
    return bool(_PICTURE.match(head(path)))


def wrote_simulation(path: Path) -> bool:
    if _SIMULATED_TABLE.fullmatch(head(path)) or wrote_config(path):
        return True
    topics, start_ns = _written_bag(path)
    return start_ns == _SIMULATED_START_NS and all(map(_SIMULATED_TOPIC.fullmatch, topics))


def wrote_reproduction(path: Path) -> bool:
    return head(path).startswith(_REPRODUCED) or wrote_picture(path)


def _written_bag(path: Path) -> tuple[set[str], int | None]:
    """Return a bag's topics and its first time, or none if `BagWriter` cannot have written it."""
    if path.name == METADATA and len(files := list(path.parent.glob("[!.]*.mcap"))) == 1:
        path = files[0]
    if not _WRITTEN_BY_ROSBAGS.match(head(path)):
        return set(), None
    require_extra("bags")
    from ntype_phd_ros.formats.bags.mcap_file import McapFile

    bag = McapFile(path, on_damage=lambda: None)
    bag.survey()
    start_ns = min((block.start_ns for block in bag.blocks), default=None)
    return {channel.topic for channel in bag.channels.values()}, start_ns

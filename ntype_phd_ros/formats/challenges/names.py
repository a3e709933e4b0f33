"""The challenges' names for types, and the user's."""

from collections.abc import Iterable

from ntype_phd_ros.formats.text import folded

# Detectors that were trained on COCO use its names.
_COCO = {"pedestrian": "person", "cyclist": "bicycle"}
_OTHER_NAME = {**_COCO, **{coco: kitti for kitti, coco in _COCO.items()}}
# TrackEval refuses a whole file for one type that is not among these. Its Person is one who sits.
_KITTI = {name.lower(): name for name in ("Car", "Van", "Truck", "Pedestrian", "Cyclist", "Tram")}
_KITTI |= {coco: _KITTI[kitti] for kitti, coco in _COCO.items()}
_KITTI |= {"person_sitting": "Person", "misc": "Misc"}


def as_expected(names: list[str], expected: Iterable[str]) -> list[str]:
    """Return names in lower case, with a person or a cyclist called as the config or tracks do."""
    known = set(map(folded, expected))
    ours = {name: folded(name) for name in set(names)}
    if "pedestrian" in ours.values():
        ours = {name: "person_sitting" if new == "person" else new for name, new in ours.items()}
    for name, new in ours.items():
        if new not in known and _OTHER_NAME.get(new) in known:
            ours[name] = _OTHER_NAME[new]
    return [ours[name] for name in names]


def kitti_type(name: str) -> str | None:
    return _KITTI.get(folded(name))

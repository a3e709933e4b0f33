"""Which column of a header holds what, under our name or under another usual one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.layouts import layout_of
from ntype_phd_ros.formats.csv.tables import PROBABILITY_PREFIX
from ntype_phd_ros.formats.text import folded

LOW_CORNER = ("x1", "y1", "z1")
HIGH_CORNER = ("x2", "y2", "z2")
SIZES = ("length", "width", "height")
NANOSECONDS = "nanosec"  # the column that goes with one of whole seconds
OTHER_CLASS = "other class"  # a class's number beside its name, or its name beside its number

_CLASS = (
    "classname categoryname labelname detectionname",
    "class classes cls label labels category type objecttype objectclass detector",
    "classid categoryid labelid typeid",
    "name",
)
# By the unit that the name tells.
_TIMES = {
    "s": (
        "time times timesec timestamp timestamps stamp",
        "t sec secs seconds stampsec stampsecs timesecs timestampsec headerstampsec "
        "headerstampsecs",
    ),
    "ns": ("timens timestampns stampns tns ns nanoseconds",),
    "frames": ("frame frameid frameidx frameindex framenumber framenum frameno framenr", "imageid"),
}
_CENTRE = "? c? ?c ?center ?centre center? centre? pos? ?pos position? translation? t? ?m"
# In lower case, with no spaces or punctuation. An earlier group wins, and within one it is a tie.
_OTHER_NAMES: dict[str, tuple[str, ...]] = {
    "time": tuple(group for groups in _TIMES.values() for group in groups),
    "detector": _CLASS,
    "type": _CLASS,
    "id": ("id trackid trackerid trackingid objectid objid instanceid targetid", "track"),
    **{axis: (_CENTRE.replace("?", axis),) for axis in "xyz"},
    "length": ("length l len sizex boxlength lengthm",),
    "width": ("width w sizey boxwidth bboxwidth bbwidth bboxw widthm",),
    "height": ("height h sizez boxheight bboxheight bbheight bboxh heightm",),
    "yaw": ("yaw yawrad heading headingrad", "theta rotz rotationz rz"),
    "score": ("score scores confidence confidences conf detectionscore", "prob probability"),
    **{f"v{axis}": (f"v{axis} vel{axis} velocity{axis} {axis}vel",) for axis in "xy"},
    "x1": ("x1 xmin minx left bbleft bboxleft bboxx1 boxx1 xtl",),
    "y1": ("y1 ymin miny top bbtop bboxtop bboxy1 boxy1 ytl",),
    "z1": ("z1 zmin minz",),
    "x2": ("x2 xmax maxx right bbright bboxright bboxx2 boxx2 xbr",),
    "y2": ("y2 ymax maxy bottom bbbottom bboxbottom bboxy2 boxy2 ybr",),
    "z2": ("z2 zmax maxz",),
}
_SAYS_CENTRE = re.compile(r"cent|^c.?x$|^x.?c$")
_UNIT = re.compile(r"(\w+) ?[(\[] ?(.*?) ?[)\]]")
_SECONDS = re.compile(r"(.*)sec(s|onds)?")


@dataclass
class Columns:
    """What a header's names were taken for."""

    places: dict[str, int] = field(default_factory=dict)  # by our name
    missing: list[str] = field(default_factory=list)
    hint: str = ""  # on why one is missing
    doubts: list[str] = field(default_factory=list)  # to warn of
    explained: set[int] = field(default_factory=set)  # unused places that a doubt names
    extras: set[str] = field(default_factory=set)  # under other names, and not needed
    time_unit: str = "s"  # or ns, or frames
    layout: str = ""


def name_and_unit(cell: str) -> tuple[str, str]:
    cell = cell.strip().lstrip("#").strip()  # NumPy writes its header as a comment.
    if folded(cell[:2]) == PROBABILITY_PREFIX:
        return PROBABILITY_PREFIX + cell[2:], ""  # The rest is the user's name for a type.
    name = folded(cell)
    with_unit = _UNIT.fullmatch(name[:100])
    return (with_unit[1], with_unit[2]) if with_unit else (name, "")


def match_columns(
    names: Sequence[str], required: Sequence[str], optional: Sequence[str]
) -> Columns:
    """Place each wanted column. Our own name always wins over another.

    A box that is given by corners has `LOW_CORNER` in place of x and y.
    """
    wanted, columns = [*required, *optional], Columns()
    keys = [re.sub(r"[\W_]", "", name) for name in names]
    layout = layout_of(keys)
    columns.layout = layout.name
    keys = ["" if n in wanted else key for n, key in zip(names, layout.renamed(keys), strict=True)]
    found = {name: [names.index(name)] if name in names else _find(name, keys) for name in wanted}
    has_boxes = "length" in optional
    if has_boxes and not {"x", "y"} <= set(names):
        _use_corners(found, keys)
    needed = [f"{name}1" if f"{name}1" in found else name for name in required]
    needed += [name for name in LOW_CORNER + HIGH_CORNER if name in found and name not in needed]
    for name, places in found.items():
        if len(places) == 1:
            columns.places[name] = places[0]
        elif places:
            doubt = f"{' and '.join(names[p] for p in places)} could each be {name}"
            columns.doubts.append(f"{doubt}, so none is used: name one of them {name}")
            columns.explained.update(places)
            if name in needed:
                columns.hint = f"{doubt}: rename one"
    columns.missing = [name for name in needed if name not in columns.places]
    if "time" in columns.places:
        _place_clock(columns, keys)
    elif columns.missing == ["time"] and not columns.hint:
        columns.hint = "Add each row's time, or its frame's number as a column named frame"
    columns.hint = layout.advice or columns.hint
    for name in {"detector", "type"} & columns.places.keys() - set(names):
        _place_other_class(columns, keys, columns.places[name])
    has_own_names = set(required) <= set(names)
    if has_boxes and not columns.missing:
        _place_two_sizes(columns, names, has_own_names)
    if has_own_names:
        columns.extras = {name for name, place in columns.places.items() if names[place] != name}
    return columns


def header_refusal(
    where: str, names: list[str], matched: Columns, required: Sequence[str]
) -> InputError:
    return InputError(
        f"{where}: no column named {' or '.join(matched.missing)}. The header needs "
        f"{', '.join(required)}, and this has {', '.join(names)[:200]!r}"
        + (matched.hint and f". {matched.hint}")
    )


def _find(name: str, keys: Sequence[str]) -> list[int]:
    for group in map(str.split, _OTHER_NAMES.get(name, ())):
        if places := [place for place, key in enumerate(keys) if key in group]:
            return places
    return []


def _place_clock(columns: Columns, keys: Sequence[str]) -> None:
    key = keys[columns.places["time"]]
    units = (unit for unit, groups in _TIMES.items() if key in " ".join(groups).split())
    columns.time_unit = next(units, "s")
    if columns.time_unit == "s" and (seconds := _SECONDS.fullmatch(key)):
        fraction = re.compile(rf"{seconds[1]}(ns|n(ano)?sec(s|onds)?)")
        for place in [place for place, key in enumerate(keys) if fraction.fullmatch(key)][:1]:
            columns.places[NANOSECONDS] = place


def _place_other_class(columns: Columns, keys: Sequence[str], taken: int) -> None:
    places = _find("detector", ["" if place == taken else key for place, key in enumerate(keys)])
    if len(places) == 1:
        columns.places[OTHER_CLASS] = places[0]


def _use_corners(found: dict[str, list[int]], keys: Sequence[str]) -> None:
    corners = {name: _find(name, keys) for name in LOW_CORNER + HIGH_CORNER}
    has_centre = found["x"] and found["y"]
    # Beside a centre in space, the corners are those of the object's box in an image.
    if not (corners["x1"] and corners["y1"]) or (has_centre and found["z"]):
        return
    if corners["x2"] and corners["y2"]:
        axes = "xyz" if corners["z1"] and corners["z2"] else "xy"
        # Beside two corners, width and height are as often the image's as the box's.
        for name in (*axes, *SIZES):
            del found[name]
        found.update({name: places for name, places in corners.items() if name[0] in axes})
    elif not has_centre and [len(found[size]) for size in SIZES] in ([1, 1, 0], [0, 1, 1]):
        del found["x"], found["y"]
        found.update(x1=corners["x1"], y1=corners["y1"])


def _place_two_sizes(columns: Columns, names: Sequence[str], has_own_names: bool) -> None:
    """A width and a height with no length are an image box's, which we call length and width."""
    places = columns.places
    if "length" in places or not {"width", "height"} <= places.keys():
        return
    width, height = names[places["width"]], names[places["height"]]
    is_ours = has_own_names and (width == "width" or height == "height")
    if "x1" not in places and (is_ours or "z" in places):
        columns.doubts.append(
            f"{width} and {height} come with no length, and are read as those of a box in space. "
            "If they are an image box's, name them length and width, with x and y at its centre"
        )
        return
    places["length"], places["width"] = places["width"], places.pop("height")
    if "x" in places and not _SAYS_CENTRE.search(names[places["x"]]):
        columns.doubts.append(
            f"{width} and {height} are read as an image box's width and height, and "
            f"{names[places['x']]} and {names[places['y']]} as its centre. If that is so, name "
            "these cx and cy; if they are its top left corner, name them left and top"
        )

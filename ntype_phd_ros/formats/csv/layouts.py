"""Headers whose names mean something else than they would alone. Each is a row of `LAYOUTS`."""

import re
from collections.abc import Sequence
from typing import NamedTuple


class Layout(NamedTuple):
    """Names are in lower case, with no spaces or punctuation."""

    name: str
    has: str  # all of these names, as patterns
    meanings: str = ""  # pairs of a name, and the usual one for what it holds
    advice: str = ""  # why it cannot be read

    def renamed(self, keys: Sequence[str]) -> list[str]:
        meanings = dict(pair.split("=") for pair in self.meanings.split())
        return [meanings.get(key, key) for key in keys]


_TURNED = "Four corners are a turned box: give its centre, length, width and yaw"
# The first that fits is taken.
LAYOUTS = (
    Layout("turned boxes", "x1 y1 x2 y2 x3 y3", "x1= y1= x2= y2=", _TURNED),
    Layout("turned boxes", "boxx1 boxy1 boxx3 boxy3", "boxx1= boxy1= boxx2= boxy2=", _TURNED),
    Layout("corners from 0", "x0 y0", "x0=x1 y0=y1 z0=z1 x1=x2 y1=y2 z1=z2"),
    Layout(
        "COCO",
        "imageid categoryid bbox0 bbox1 bbox2 bbox3",
        "bbox0=left bbox1=top bbox2=w bbox3=h",
    ),
    Layout(
        "rostopic echo -p",
        "time field.*",
        advice="This is what rostopic echo -p prints. Use the bag itself: ROS 1 bags are read too",
    ),
)
_USUAL = Layout("", "")


def layout_of(keys: Sequence[str]) -> Layout:
    def fits(layout: Layout) -> bool:
        return all(any(re.fullmatch(name, key) for key in keys) for name in layout.has.split())

    return next(filter(fits, LAYOUTS), _USUAL)

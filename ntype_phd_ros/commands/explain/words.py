"""Times, places, lengths and changes of the config, as they are written in a sentence."""

import json
import math
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.csv.times import format_time

_MILLISECOND = 1_000_000


def time(stamp_ns: int) -> str:
    return f"{format_time((stamp_ns + _MILLISECOND // 2) // _MILLISECOND * _MILLISECOND)} s"


def number(value: float) -> str:
    """Three digits, but all of those before the point."""
    return f"{value:.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def seconds(value: float) -> str:
    return f"{number(round(value, 3))} s"


def place(position: Floats | Sequence[float]) -> str:
    x, y = position[:2]
    digits = 3 if max(abs(x), abs(y)) <= 1 else 1  # Boxes may run from 0 to 1.
    return f"({round(x, digits) + 0.0:.{digits}f}, {round(y, digits) + 0.0:.{digits}f})"


def length(value: float, settings: Settings) -> str:
    return f"{number(round(value, 3))} {'px' if settings.in_pixels else 'm'}"


def probability(value: float) -> str:
    return "over 0.99" if value > 0.995 else f"{value:.2f}" if value >= 0.01 else f"{value:.1g}"


def score(value: float) -> str:
    return "" if np.isnan(value) else f" with the score {number(value)}"


def counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count} {noun}{plural * (count != 1)}"


def listed(parts: Iterable[str], most: int = 5) -> str:
    shown = list(parts)
    if len(shown) > most:
        shown = [*shown[: most - 1], f"{len(shown) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def remedy(change: Mapping[str, Any], effect: str) -> str:
    flags = (f"--set {shlex.quote(f'{key}={_typed(value)}')}" for key, value in change.items())
    return f"  {' '.join(flags)}  {effect}."


def _typed(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def above(value: float) -> float:
    """Return the next number of two digits."""
    unit = 10.0 ** (math.floor(math.log10(abs(value) or 0.1)) - 1)
    return float(f"{(math.floor(value / unit + 1e-6) + 1) * unit:.3g}")


def below(value: float) -> float:
    return 0.0 - above(-value)

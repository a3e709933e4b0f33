"""A sheet's numbers under our names: boxes from their corners, and other names checked."""

import warnings
from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.csv.columns import HIGH_CORNER, LOW_CORNER, SIZES
from ntype_phd_ros.formats.csv.numbers import Numbers
from ntype_phd_ros.formats.csv.sheet import Sheet
from ntype_phd_ros.formats.text import GuessWarning

_MAX_RADIANS = 7.0  # a full turn and some noise


def read_values(sheet: Sheet, numbers: Numbers, wanted: Sequence[str]) -> dict[str, Floats]:
    """Return those of the wanted columns that the sheet gives."""
    names = [name for name in sheet.titles if name in (*wanted, *LOW_CORNER, *HIGH_CORNER)]
    values = {name: numbers.column(name) for name in names if name not in sheet.extras}
    with_extras = Numbers(sheet, ["time", *names])
    for name in sheet.extras:
        try:
            values[name] = with_extras.column(name)
        except InputError as error:
            warnings.warn(f"{error}, so the column is not used as {name}", GuessWarning, 3)
    title = sheet.titles.get("yaw")
    if "yaw" in values and title != "yaw" and (np.abs(values["yaw"]) > _MAX_RADIANS).any():
        del values["yaw"]
        problem = "is not used, as it seems to be in degrees: give it in radians, and name it yaw"
        warnings.warn(f"{sheet.path}: the column {title} {problem}", GuessWarning, 3)
    # Such a file was also read before other names were, so its result must not change unsaid.
    if taken := [f"{sheet.titles[name]} as {name}" for name in sheet.extras if name in values]:
        warnings.warn(f"{sheet.path}: reading {', '.join(taken)}", GuessWarning, 3)
    with np.errstate(invalid="ignore", over="ignore"):
        _centre_boxes(sheet, values)
    return values


def _centre_boxes(sheet: Sheet, values: dict[str, Floats]) -> None:
    for axis, size, low, high in zip("xyz", SIZES, LOW_CORNER, HIGH_CORNER, strict=True):
        if low not in values:
            continue
        start = values.pop(low)
        if high in values:
            values[size] = values.pop(high) - start
            # A detector may turn the odd box inside out, but not one in ten.
            (reversed_rows,) = np.nonzero(values[size] < 0)
            if len(reversed_rows) > len(start) / 10:
                raise sheet.refusal(
                    int(reversed_rows[0]),
                    high,
                    f"is less than {sheet.titles[low]}, so it is no far corner. If the columns "
                    "hold sizes, name them w and h",
                )
        values[axis] = start + values[size] / 2

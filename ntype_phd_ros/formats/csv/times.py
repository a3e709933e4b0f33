"""Times in CSV cells, to the nanosecond: seconds, nanoseconds, ISO dates or frames."""

import re
import warnings
from datetime import datetime, timedelta
from decimal import Decimal, DecimalException

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.formats.csv.columns import NANOSECONDS
from ntype_phd_ros.formats.csv.numbers import Numbers
from ntype_phd_ros.formats.csv.sheet import LEAST_NANOSECONDS, USUAL_RATE, Sheet
from ntype_phd_ros.formats.csv.tables import Frames
from ntype_phd_ros.formats.text import GuessWarning
from ntype_phd_ros.pipeline.clock import SECOND

# The year 2115. The difference of any two such times still fits 64 bits of nanoseconds.
MAX_SECONDS = 4_600_000_000
_ISO = re.compile(
    r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)"
    r"(?:(?:T| +)(\d\d?):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?"
    r" ?(Z|UTC|GMT|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?",
    re.IGNORECASE,
)
_LOOKS_ISO = re.compile(r"\d{4}[-/]\d|\d{8}T", re.IGNORECASE)
_LOCAL_DATE = re.compile(r"\d\d?([/.-])\d\d?\1\d{2,4}\b")
_ROUNDED = re.compile(r"(\s*1([.,]\d{1,5})?E\+(0?9|18)\s*\n){2,}")


def read_times(sheet: Sheet, numbers: Numbers, rate: float | None) -> tuple[Ints, Frames | None]:
    """Return the column `time` in nanoseconds, and its clock if it counts frames at `rate`."""
    if sheet.time_unit == "frames":
        frames = Frames(rate or USUAL_RATE)
        counted = _whole(sheet, numbers, "time", int(MAX_SECONDS * frames.rate), "a frame's number")
        problem = f"{sheet.path} counts in frames, which are taken at {frames.rate:g} Hz"
        remedy = "For another rate, add --set rate=HZ beside a config, or else --rate HZ"
        warnings.warn(f"{problem}. {remedy}", GuessWarning, 3)
        return frames.times_ns(counted), frames
    times = _stamps(sheet, numbers)
    if NANOSECONDS in sheet.columns:
        for row in np.flatnonzero(times % SECOND)[:1].tolist():
            raise sheet.refusal(row, "time", f"must be whole beside {sheet.titles[NANOSECONDS]}")
        times += _whole(sheet, numbers, NANOSECONDS, SECOND - 1, "nanoseconds")
    return times, None


def _whole(sheet: Sheet, numbers: Numbers, name: str, most: int, meaning: str) -> Ints:
    values = numbers.column(name)
    is_sound = (values == np.rint(values)) & (values >= 0) & (values <= most)
    for row in np.flatnonzero(~is_sound)[:1].tolist():
        raise sheet.refusal(row, name, f"must be {meaning}: a whole number from 0 to {most}")
    return values.astype(np.int64)


def _stamps(sheet: Sheet, numbers: Numbers) -> Ints:
    """A date with no zone is in UTC."""
    cells = sheet.cells("time")
    if len(set(cells)) < len(cells) and _ROUNDED.fullmatch("".join(c + "\n" for c in cells[:100])):
        raise sheet.refusal(
            0, "time", "was rounded by a spreadsheet: format the column as text, and save it again"
        )
    known: dict[str, int] = {}
    first_kind = ""
    for row, cell in enumerate(cells):
        if cell in known:
            continue
        is_date = _LOOKS_ISO.match(cell.strip())
        text = cell.strip() if is_date else numbers.plain(cell, "time", row)
        try:
            known[cell], kind = _date(text) if is_date else _number(text, sheet.time_unit)
        except ValueError as problem:
            raise sheet.refusal(row, "time", str(problem)) from None
        first_kind = first_kind or kind
        if kind != first_kind:
            first = sheet.place(sheet.lines[0])
            raise sheet.refusal(
                row, "time", f"is {kind}, but {first} is {first_kind}: use one form"
            )
    return np.array([known[cell] for cell in cells], dtype=np.int64)


def format_time(time_ns: int) -> str:
    """Return seconds with every digit that the nanoseconds need."""
    seconds, rest = divmod(abs(time_ns), SECOND)
    return f"{'-' * (time_ns < 0)}{seconds}.{f'{rest:09d}'.rstrip('0') or '0'}"


def _number(text: str, unit: str) -> tuple[int, str]:
    if _LOCAL_DATE.match(text):
        raise ValueError(
            "is a date in a local order, where day and month can be confused: "
            "write it as 2024-02-01T12:00:00.5, or as seconds"
        )
    try:
        seconds = Decimal(text)
    except DecimalException:
        seconds = Decimal("nan")
    if not seconds.is_finite():
        raise ValueError("is neither seconds nor an ISO date such as 2024-02-01T12:00:00.5")
    in_nanoseconds = unit == "ns" or LEAST_NANOSECONDS <= seconds <= MAX_SECONDS * SECOND
    if in_nanoseconds and seconds.copy_abs() <= MAX_SECONDS * SECOND:
        return round(seconds), "in nanoseconds"
    if seconds.copy_abs() > MAX_SECONDS:
        raise ValueError(
            "is too large for seconds: if it is in milliseconds or microseconds, divide it. "
            "If it is in nanoseconds, name the column time_ns"
        )
    return round(seconds * SECOND), "in seconds"


def _date(text: str) -> tuple[int, str]:
    match = _ISO.fullmatch(text)
    if match is None:
        raise ValueError("is not an ISO date such as 2024-02-01T12:00:00.5")
    *fields, fraction, zone, sign, zone_hours, zone_minutes = match.groups("")
    year, month, day, hour, minute, second = (int(field or 0) for field in fields)
    try:
        moment = datetime(year, month, day, hour, minute, second)
    except ValueError as error:
        raise ValueError(f"is not a date: {error}") from None
    offset = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
    seconds = (moment - datetime(1970, 1, 1)) // timedelta(seconds=1)
    seconds += offset if sign == "-" else -offset
    if abs(seconds) > MAX_SECONDS:
        raise ValueError("is out of range: dates run from 1825 to 2114")
    kind = f"a date with {'a' if zone else 'no'} time zone"
    return seconds * SECOND + round(Decimal(f"0.{fraction}") * SECOND), kind

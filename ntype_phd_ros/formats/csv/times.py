"""Times in CSV cells, to the nanosecond: seconds, or ISO dates."""

import re
from datetime import datetime, timedelta
from decimal import Decimal, DecimalException

import numpy as np

from ntype_phd_ros.core.arrays import Ints
from ntype_phd_ros.formats.csv.numbers import Numbers
from ntype_phd_ros.formats.csv.sheet import Sheet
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
_ROUNDED = re.compile(r"(\s*1([.,]\d{1,5})?E\+0?9\s*\n){2,}")


def read_times(sheet: Sheet, numbers: Numbers) -> Ints:
    """Return the column `time` in nanoseconds. A date with no zone is in UTC."""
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
            known[cell], kind = _date(text) if is_date else (_seconds(text), "in seconds")
        except ValueError as problem:
            raise sheet.refusal(row, "time", str(problem)) from None
        first_kind = first_kind or kind
        if kind != first_kind:
            raise sheet.refusal(
                row, "time", f"is {kind}, but line {sheet.lines[0]} is {first_kind}: use one form"
            )
    return np.array([known[cell] for cell in cells], dtype=np.int64)


def format_time(time_ns: int) -> str:
    """Return seconds with every digit that the nanoseconds need."""
    seconds, rest = divmod(abs(time_ns), SECOND)
    return f"{'-' * (time_ns < 0)}{seconds}.{f'{rest:09d}'.rstrip('0') or '0'}"


def _seconds(text: str) -> int:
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
    if seconds.copy_abs() > MAX_SECONDS:
        raise ValueError(
            "is too large for seconds: if it is in milliseconds, microseconds or nanoseconds, "
            "divide it"
        )
    return round(seconds * SECOND)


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
    return seconds * SECOND + _seconds(f"0.{fraction}"), kind

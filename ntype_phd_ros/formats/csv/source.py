"""A table's header and rows as text, before anything is known of what its columns mean."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

Row = tuple[int, list[str]]  # its number, and its cells


def line_name(number: int) -> str:
    return f"line {number}"


class Source(NamedTuple):
    header: list[str]
    rows: Iterator[Row]
    place: Callable[[int], str] = line_name  # tells the user where the row of that number is
    header_number: int = 1
    separator: str = ","
    encoding_is_guess: bool = False

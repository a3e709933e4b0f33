"""The whole speed table. A part whose data or peer is missing is left out, and the status is 1."""

import platform
import sys
from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import version

from benchmarks.data import MissingData
from benchmarks.table import Row, print_table

PARTS = (
    "stonesoup_speed",
    "norfair_speed",
    "camera_speed",
    "botsort_speed",
    "codec",
    "scaling",
    "crowds",
    "startup",
)


def rows(skipped: list[str]) -> Iterator[Row]:
    for part in PARTS:
        try:
            yield from import_module(f"benchmarks.{part}").rows()
        except MissingData as error:
            skipped.append(f"{part}: {error}")
        except ModuleNotFoundError as error:
            skipped.append(f"{part}: {error.name} is not installed: run `scripts/setup benchmark`")


def main() -> int:
    skipped: list[str] = []
    print_table(rows(skipped))
    print(
        f"\nOne thread on {platform.machine()}, Python {platform.python_version()}, "
        f"NumPy {version('numpy')}, SciPy {version('scipy')}."
    )
    for reason in skipped:
        print(f"Skipped {reason}", file=sys.stderr)
    return 1 if skipped else 0


if __name__ == "__main__":
    sys.exit(main())

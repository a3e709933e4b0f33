"""A line for each input as it ends, and a table of all at the end."""

from collections.abc import Iterable

from ntype_phd_ros.commands import options
from ntype_phd_ros.commands.batch.records import Summary
from ntype_phd_ros.commands.batch.work import Failure, Result
from ntype_phd_ros.commands.track import reasons
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.text_table import text_table

_HEADER = ["Input", "Result", "Length (s)", "Tracks", "Dropped"]
_TRACKED, _SKIPPED, _FAILED = "tracked", "skipped", "failed"
_FAILURES_NAMED = 10


class Display:
    def __init__(self, names: Iterable[str]) -> None:
        self._names = list(names)
        self._rows: dict[str, list[str]] = {}

    def skipped(self, name: str, summary: Summary) -> None:
        self._rows[name] = [name, _SKIPPED, *_cells(summary)]

    def ended(self, name: str, result: Result) -> None:
        if isinstance(result, Failure):
            self._rows[name], news = [name, _FAILED, "-", "-", "-"], f"failed: {result.reason}"
        else:
            self._rows[name], news = [name, _TRACKED, *_cells(result)], f"{result.tracks} tracks"
            for warning in result.warnings:
                options.warn(f"{name}: {warning}")
        options.note(f"[{len(self._rows)}/{len(self._names)}] {name}: {news}")

    def conclude(self, folder: str) -> None:
        """Print the table, and refuse if an input failed."""
        rows = [self._rows[name] for name in self._names]
        tracked, skipped, failed = (
            [row[0] for row in rows if row[1] == result] for result in (_TRACKED, _SKIPPED, _FAILED)
        )
        print(text_table([_HEADER, *rows], labels=2))
        print(f"Tracked {len(tracked)} into {folder}, and skipped {len(skipped)} done before.")
        if failed:
            more = " and more" * (len(failed) > _FAILURES_NAMED)
            raise InputError(
                f"{len(failed)} of {len(rows)} inputs failed, and any output of theirs is from an "
                f"earlier run: {', '.join(failed[:_FAILURES_NAMED])}{more}"
            )


def _cells(summary: Summary) -> list[str]:
    return [f"{summary.seconds:.1f}", str(summary.tracks), reasons(summary.dropped) or "nothing"]

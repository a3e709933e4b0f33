"""`ntype-phd track`: from a detections CSV or a bag to a tracks CSV or a bag."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ntype_phd_ros.commands import options
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.atomic import atomic_output
from ntype_phd_ros.formats.bags.paths import METADATA
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.text_table import text_table

if TYPE_CHECKING:
    from ntype_phd_ros.core.settings import Settings
    from ntype_phd_ros.offline import Run
    from ntype_phd_ros.pipeline.report import Report

_Item = TypeVar("_Item")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a detections CSV or a bag")
    options.add_config_options(parser)
    parser.add_argument(
        "--out",
        required=True,
        metavar="OUTPUT",
        help="a CSV if it ends in .csv, one MCAP file if it ends in .mcap, else a bag folder",
    )
    parser.add_argument(
        "--poses", metavar="FILE", help="for a CSV: the detections' frame in the fixed frame"
    )


def run(arguments: argparse.Namespace) -> None:
    from ntype_phd_ros.formats.csv.write import write_tracks
    from ntype_phd_ros.offline import track_input

    config = options.load_config(arguments)
    inputs = [
        *options.input_files(arguments.input),
        arguments.poses,
        options.config_path(arguments),
    ]
    name = Path(arguments.out).name.lower()
    is_folder = not name.endswith((".csv", ".mcap"))
    with (
        atomic_output(arguments.out, inputs, folder=is_folder) as temporary,
        options.Progress("tracking") as progress,
    ):
        if is_folder:
            _refuse_other_folder(user_path(arguments.out))
        tracking = track_input(config, arguments.input, arguments.poses, options.warn)
        if name.endswith(".csv"):
            write_tracks(temporary, _shown(tracking, tracking, progress), config.types)
        else:
            _write_bag(temporary, tracking, config, progress)
    report = tracking.report()
    if tracking.config_fits and not any(detector.detections for detector in report.detectors):
        options.warn(f"no detection in {arguments.input} was used, so there are no tracks")
    print(summary(report))
    print(f"Wrote {len(tracking.track_ids)} tracks over {report.steps} steps to {arguments.out}")


def summary(report: Report) -> str:
    """Return a table of what each detector gave, and of what was dropped and why."""
    rows = [
        [detector.name, str(detector.used), str(detector.detections)]
        for detector in report.detectors
    ]
    lines = [text_table([["Detector", "Scans used", "Detections used"], *rows])]
    lines += [
        f"Dropped from {detector.name}: {_reasons(detector.dropped)}"
        for detector in report.detectors
        if detector.dropped
    ]
    if report.dropped:
        lines.append(f"Dropped: {_reasons(report.dropped)}")
    if len(lines) == 1:
        lines.append("Nothing was dropped.")
    if report.resets:
        lines.append(f"Fresh starts after time jumped back: {report.resets}")
    return "\n".join(lines)


def _reasons(dropped: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in sorted(dropped.items()))


def _shown(items: Iterable[_Item], tracking: Run, progress: options.Progress) -> Iterator[_Item]:
    for item in items:
        progress(tracking.progress, 1.0)
        yield item


def _refuse_other_folder(folder: Path) -> None:
    """A bag may replace an earlier one of its name, but must not mix with other files."""
    ours = {METADATA, f"{folder.name}.mcap"}
    found = {entry.name for entry in folder.glob("[!.]*")}
    if found - ours:
        raise InputError(
            f"{folder} holds {min(found - ours)}, but a bag needs a folder of its own: "
            "name a new one, or end the name in .csv"
        )


def _write_bag(path: Path, tracking: Run, settings: Settings, progress: options.Progress) -> None:
    from ntype_phd_ros.formats.bags.writer import BagWriter, TrackRecorder
    from ntype_phd_ros.pipeline.clock import SECOND

    with BagWriter(path) as bag:
        recorder = TrackRecorder(bag, settings)
        reported_ns = None
        for now_ns, step in _shown(tracking.ticks(), tracking, progress):
            recorder.add_step(step, now_ns)
            if reported_ns is None or abs(now_ns - reported_ns) >= SECOND:
                recorder.add_report(tracking.report(), now_ns)
                reported_ns = now_ns

"""`ntype-phd track`: from a detections CSV or a bag to a tracks CSV or a bag."""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ntype_phd_ros.commands import options
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.atomic import atomic_output, refuse_inputs
from ntype_phd_ros.formats.bags.paths import has_bag_suffix
from ntype_phd_ros.formats.bags.replacing import replacing_bag
from ntype_phd_ros.formats.guard import Guard
from ntype_phd_ros.formats.paths import AnyPath, names_a_file, user_path
from ntype_phd_ros.formats.text_table import text_table

if TYPE_CHECKING:
    from ntype_phd_ros.config import Config
    from ntype_phd_ros.core.settings import Settings
    from ntype_phd_ros.hindsight.run import HindsightRun
    from ntype_phd_ros.offline import Run
    from ntype_phd_ros.offline.results import ResultWriter
    from ntype_phd_ros.pipeline.links import Links
    from ntype_phd_ros.pipeline.pipeline import Step
    from ntype_phd_ros.pipeline.report import Fit, Report

_FIT_TITLES = ["Detector", "Residual", "In sigmas", "Offset x, y", "Per track", "Only its tracks"]


@dataclass(frozen=True)
class Job:
    """One input to track. `batch` sends these to other processes."""

    input: AnyPath
    config: Config
    out: AnyPath
    poses: AnyPath | None = None
    protected: tuple[AnyPath | None, ...] = ()  # other files that the output may not replace
    format: str | None = None  # a challenge's, in place of the one that the output's name tells
    calibration: AnyPath | None = None  # KITTI's
    hindsight: bool = False
    links: AnyPath | None = None


@dataclass(frozen=True)
class Outcome:
    report: Report
    tracks: Counter[str]  # by type
    seconds: float  # from the first step to the last


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="INPUT",
        help="a bag, or detections: CSV, JSON, a folder of YOLO labels, MOTChallenge's or KITTI's",
    )
    options.add_config_options(parser)
    parser.add_argument(
        "--out",
        required=True,
        metavar="OUTPUT",
        help="a CSV if it ends in .csv, one MCAP file if it ends in .mcap, results in the format "
        "of a MOTChallenge or KITTI input if it ends in .txt, else, with no ending, a bag folder",
    )
    parser.add_argument(
        "--poses",
        metavar="FILE",
        help="the detections' frame in the fixed frame: a CSV, or KITTI's oxts",
    )
    parser.add_argument(
        "--format",
        choices=["mot", "kitti"],
        help="write that challenge's results, whatever the input",
    )
    parser.add_argument(
        "--calib",
        metavar="FILE",
        help="KITTI's calibration, for oxts poses and 3D results (default: the file of the "
        "same name in ../calib/, as in the download)",
    )
    parser.add_argument(
        "--links",
        metavar="FILE",
        help="also write a CSV that gives each detection the track that took it, or why none did",
    )
    options.add_hindsight_option(parser)
    options.add_force_option(parser)


def run(arguments: argparse.Namespace) -> None:
    job = Job(
        arguments.input,
        options.load_config(arguments),
        arguments.out,
        arguments.poses,
        protected=(options.config_path(arguments),),
        format=arguments.format,
        calibration=arguments.calib,
        hindsight=arguments.hindsight,
        links=arguments.links,
    )
    with options.Progress("tracking") as progress:
        outcome = track_to_file(job, Guard("track", options.warn, arguments.force), progress)
    print(summary(outcome.report))
    tracks = outcome.tracks
    if tracks:
        print(
            "Tracks by type:", ", ".join(f"{name} {count}" for name, count in tracks.most_common())
        )
    print(f"Wrote {tracks.total()} tracks over {outcome.report.steps} steps to {arguments.out}")


def track_to_file(job: Job, guard: Guard, progress: Callable[[float, float], None]) -> Outcome:
    """Do all that `track` does but print. Warnings go to the guard's `tell`."""
    from ntype_phd_ros.formats.csv.write import links_writer, write_tracks

    inputs = options.files_read([job.input, job.poses, job.calibration, *job.protected])
    inputs += options.files_read(own.camera_calibration for own in job.config.detector.values())
    name = Path(job.out).name.lower()
    writer = _result_writer(job, name)
    is_folder = writer is None and not name.endswith((".csv", ".mcap"))
    if is_folder and names_a_file(job.out):
        refuse_inputs(user_path(job.out), inputs)
        raise InputError(
            f"tracks cannot be written as {job.out}: end the name in .csv or .mcap, "
            "leave the ending off for a bag folder, or add --format mot or --format kitti"
        )
    with ExitStack() as outputs:
        write_links = None
        if job.links is not None:
            options.refuse_same_output("links", job.links, job.out)
            links = atomic_output(job.links, inputs, guard=replace(guard, maker="track --links"))
            write_links = outputs.enter_context(links_writer(outputs.enter_context(links)))
        if is_folder:
            outputs.enter_context(replacing_bag(user_path(job.out), guard, inputs))
        temporary = outputs.enter_context(
            atomic_output(job.out, inputs, folder=is_folder, guard=guard)
        )
        tracking = _run_of(job, temporary, guard.tell, progress)
        watch = _Watch(tracking, progress, write_links)
        if writer:
            writer.write(temporary, watch.steps(), guard.tell)
        elif name.endswith(".csv"):
            write_tracks(temporary, watch.steps(), job.config.types, job.config.climbs)
        else:
            _write_bag(temporary, tracking, job.config, watch)
    report = tracking.report()
    if tracking.config_fits and not any(detector.detections for detector in report.detectors):
        guard.tell(f"no detection in {job.input} was used, so there are no tracks")
    return Outcome(report, watch.tracks_by_type(), watch.length_ns / 1e9)


def _run_of(
    job: Job, out: Path, warn: Callable[[str], None], progress: Callable[[float, float], None]
) -> Run | HindsightRun:
    from ntype_phd_ros.offline import track_input

    online = track_input(job.config, job.input, job.poses, warn, calibration=job.calibration)
    if job.links is not None:
        online.keep_links()
    if not job.hindsight:
        return online
    from ntype_phd_ros.hindsight.run import HindsightRun

    # Beside the output, unless that is a pipe, as the system's temporary folder may be in memory.
    scratch = None if out.exists() else out.parent
    return HindsightRun(online, job.config, scratch, lambda share: progress(share, 1.0))


def _result_writer(job: Job, name: str) -> ResultWriter | None:
    from ntype_phd_ros.offline.results import ResultWriter, format_of

    if job.format and has_bag_suffix(Path(name)):
        raise InputError(f"--format {job.format} is text, but {job.out} is named as a bag")
    chosen = job.format or (format_of(job.input) if name.endswith(".txt") else None)
    if chosen:
        return ResultWriter(chosen, job.config, job.input, job.poses, job.calibration)
    return None


def summary(report: Report) -> str:
    """Return what each detector gave, what was dropped and why, and how the rest fits."""
    rows = [
        [detector.name, str(detector.used), str(detector.detections)]
        for detector in report.detectors
    ]
    lines = [text_table([["Detector", "Scans used", "Detections used"], *rows])]
    lines += [
        f"Dropped from {detector.name}: {reasons(detector.dropped)}"
        for detector in report.detectors
        if detector.dropped
    ]
    if report.dropped:
        lines.append(f"Dropped: {reasons(report.dropped)}")
    if len(lines) == 1:
        lines.append("Nothing was dropped.")
    if fits := [[d.name, *_cells(d.fit)] for d in report.detectors if d.fit]:
        lines += ["", text_table([_FIT_TITLES, *fits])]
    if report.resets:
        lines.append(f"Fresh starts after time jumped back: {report.resets}")
    return "\n".join(lines)


def _cells(fit: Fit) -> list[str]:
    offset = "{:+.2g}, {:+.2g}".format(*fit.offset) if fit.offset else "-"
    return [
        f"{fit.residual:.3g}",
        f"{fit.surprise:.1f}",
        offset,
        f"{fit.per_track:.2f}",
        f"{fit.alone:.0%}",
    ]


def reasons(dropped: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in sorted(dropped.items()))


class _Watch:
    """Sees each step go by, to show progress, write its links, and sum up what was written."""

    def __init__(
        self,
        tracking: Run | HindsightRun,
        progress: Callable[[float, float], None],
        write_links: Callable[[Iterable[Links]], None] | None,
    ) -> None:
        self._tracking, self._progress, self._write_links = tracking, progress, write_links
        self.now_ns = self.length_ns = 0
        self._rows: Counter[tuple[int, str]] = Counter()  # by track and type

    def tracks_by_type(self) -> Counter[str]:
        """A track counts once, as the type that it had most often."""
        usual = {track: name for (track, name), _ in reversed(self._rows.most_common())}
        return Counter(sorted(usual.values()))

    def steps(self, ticks: bool = False) -> Iterator[Step]:
        last_ns = None
        for wake in self._tracking.wakes(ticks):
            self.now_ns = wake.now_ns
            if self._write_links:
                self._write_links(wake.links())
            for step in wake.out:
                self._progress(self._tracking.progress, 1.0)
                if last_ns is not None:
                    self.length_ns += max(step.stamp_ns - last_ns, 0)  # Time may jump back.
                last_ns = step.stamp_ns
                self._rows.update(zip(step.tracks.ids.tolist(), step.tracks.types, strict=True))
                yield step


def _write_bag(path: Path, tracking: Run | HindsightRun, settings: Settings, watch: _Watch) -> None:
    from ntype_phd_ros.formats.bags.writer import BagWriter, TrackRecorder
    from ntype_phd_ros.pipeline.clock import SECOND

    with BagWriter(path) as bag:
        recorder = TrackRecorder(bag, settings)
        reported_ns = None
        for step in watch.steps(ticks=True):
            recorder.add_step(step, now_ns := watch.now_ns)
            if reported_ns is None or abs(now_ns - reported_ns) >= SECOND:
                recorder.add_report(tracking.report(), now_ns)
                reported_ns = now_ns

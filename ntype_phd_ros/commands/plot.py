"""`ntype-phd plot`: trajectories over truth with scores over time, an instant or a film."""

from __future__ import annotations

import argparse
import math
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ntype_phd_ros.commands import options
from ntype_phd_ros.commands.scoring_options import add_scoring_options, distance_options, titled
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import MAX_COORDINATE
from ntype_phd_ros.formats.bags.paths import is_bag
from ntype_phd_ros.formats.configs.file import shipped_configs
from ntype_phd_ros.formats.csv.tables import ObjectTable, PoseTable
from ntype_phd_ros.formats.expected import Expected
from ntype_phd_ros.formats.extras import require_extra
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.readers import read_poses
from ntype_phd_ros.formats.text import guess_text, head
from ntype_phd_ros.seeing import looks
from ntype_phd_ros.seeing.motion import take

if TYPE_CHECKING:
    from ntype_phd_ros.plots.curves import Chart
    from ntype_phd_ros.plots.instants import Instants

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".gif")
_MOST_PANELS = 6
_SMALLEST_VIEW = 0.001
_LATEST_SECOND = 2**32
_RATES = 0.001, 10_000
_STATED_METRES = re.compile(r"\bx ?[(\[] ?(m|metres|meters) ?[)\]]", re.IGNORECASE)
_VIDEO_OPTIONS = ("image_topic", "video_start", "calib")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tracks",
        nargs="+",
        metavar="TRACKS",
        help="a tracks CSV or a bag of tracks; several are drawn side by side",
    )
    parser.add_argument(
        "--out",
        required=True,
        type=Path,
        metavar="FILE",
        help="a picture (.png, .svg, .pdf, .jpg), an animation (.gif), or with --video a video "
        "(.mp4, .mkv, .mov)",
    )
    parser.add_argument("--truth", metavar="FILE", help="a truth CSV to draw and score against")
    parser.add_argument(
        "--detections",
        metavar="INPUT",
        help="for an animation or --at: a detections CSV, or a bag together with --config",
    )
    for name, default in (("start", -math.inf), ("end", math.inf)):
        parser.add_argument(
            f"--{name}",
            type=float,
            default=default,
            metavar="SECONDS",
            help=f"where to {name}, on the picture's time axis",
        )
    parser.add_argument(
        "--at", type=float, metavar="SECONDS", help="draw only the instant that is nearest to this"
    )
    parser.add_argument(
        "--view",
        type=float,
        nargs=3,
        metavar=("X", "Y", "SIZE"),
        help="show only a square of this size about a point",
    )
    parser.add_argument(
        "--pixels",
        action=argparse.BooleanOptionalAction,
        help="whether the tracks are image boxes, in pixels or from 0 to 1 "
        "(default: as the config says, or else as the boxes look)",
    )
    parser.add_argument(
        "--rate",
        type=float,
        metavar="HZ",
        help="the frame rate of files that count in frames, where no seqinfo.ini gives it "
        "(default: the video's, or that of the other files)",
    )
    video = parser.add_argument_group("over a video")
    video.add_argument(
        "--video",
        metavar="FILE_OR_BAG",
        help="draw boxes, ids and trails over this video, or over a bag's images",
    )
    video.add_argument("--image-topic", metavar="TOPIC", help="if the bag has several cameras")
    video.add_argument(
        "--video-start",
        type=float,
        metavar="SECONDS",
        help="the time of a video file's first frame, as the tracks file would give it "
        "(default: 0, or on a wall clock the first track's time)",
    )
    video.add_argument(
        "--calib", metavar="FILE", help="KITTI's calibration, to draw 3D tracks on a video file"
    )
    options.add_config_options(parser, required=False)
    add_scoring_options(parser)
    options.add_force_option(parser)


def run(arguments: argparse.Namespace) -> None:
    _check_values(arguments)
    if arguments.video is not None:
        require_extra("video")
        from ntype_phd_ros.commands import plot_video

        return plot_video.run(arguments)
    _check_picture(arguments)
    from ntype_phd_ros import plots
    from ntype_phd_ros.plots import image
    from ntype_phd_ros.plots.animation import save_animation
    from ntype_phd_ros.plots.detections import load_detections
    from ntype_phd_ros.plots.instants import Instants, save_instant
    from ntype_phd_ros.scoring.sources import load_together

    config = options.load_config(arguments) if arguments.config else None
    inputs = [*arguments.tracks, arguments.truth, arguments.detections, arguments.poses]
    with (
        options.output(arguments, "out", inputs) as path,
        warnings.catch_warnings(record=True) as caught,
    ):
        poses: PoseTable | None = read_poses(arguments.poses) if arguments.poses else None
        files = titled(arguments.tracks)
        is_set = config and "rate" in options.overrides(arguments)  # else the other files tell
        rate = arguments.rate or (config.rate if config and is_set else None)
        loaded, truth = load_together(list(files.values()), arguments.truth or None, poses, rate)
        tracks = dict(zip(files, loaded, strict=True))
        tables = [*tracks.values(), *([truth] if truth else [])]
        first_ns = min((int(table.times_ns[0]) for table in tables if len(table)), default=0)
        origin_ns, in_image = looks.origin_of(first_ns), arguments.pixels
        in_metres = _is_in_metres(arguments, tables)
        if in_image is None and config is not None:
            in_image = config.in_pixels
        elif in_image is None:
            in_image = poses is None and looks.are_image_boxes(tables)
            if in_image:
                print("These look like image boxes, so y is down. If they are not, add --no-pixels")

        def cut(table: ObjectTable) -> ObjectTable:
            return _between(table, origin_ns, arguments.start, arguments.end)

        tracks = {title: cut(table) for title, table in tracks.items()}
        truth = None if truth is None else cut(truth)
        view = None
        if arguments.view:
            view = np.array(arguments.view[:2]), np.full(2, arguments.view[2])
        if arguments.out.suffix.lower() == ".gif" or arguments.at is not None:
            source, detections = arguments.detections, None
            if source:
                expected = Expected(in_image=in_image or None, rate=rate)
                found = load_detections(source, arguments.poses, config, options.warn, expected)
                detections = cut(found)
            _require_rows(arguments, [*tracks.values(), truth, detections])
            instants = Instants(tracks, truth, detections, poses, origin_ns, in_image, in_metres)
            if arguments.at is None:
                with options.Progress("drawing") as progress:
                    save_animation(path, instants, view, progress)
            else:
                save_instant(path, instants, _instant(instants, origin_ns, arguments.at), view)
        else:
            _require_rows(arguments, [*tracks.values(), truth])
            unit = image.unit_of(tables, in_image, in_metres)
            if truth is not None and unit == image.SHARES and arguments.cutoff > 1:
                options.warn("the boxes run from 0 to 1, so give OSPA a --cutoff such as 0.1")
            charts = _charts(tracks, truth, origin_ns, unit, arguments)
            plots.save_trajectories(path, tracks, truth, charts, in_image, poses, view, in_metres)
    # Matplotlib warns for each letter that its font lacks, each time that it is drawn.
    texts = [str(warning.message) for warning in caught]
    lacking = "the picture's font lacks some letters of your names, and shows boxes for them"
    for text in dict.fromkeys(lacking if text.startswith("Glyph") else text for text in texts):
        options.warn(text)
    print(f"Wrote {arguments.out}")


def _check_picture(arguments: argparse.Namespace) -> None:
    suffix = arguments.out.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(
            f"--out is {arguments.out}, but must end in {', '.join(_SUFFIXES)}, unless there is a "
            "--video to draw on"
        )
    for name in _VIDEO_OPTIONS:
        if getattr(arguments, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} needs --video")
    if len(arguments.tracks) > _MOST_PANELS:
        raise InputError(f"{len(arguments.tracks)} tracks files are given, but {_MOST_PANELS} fit")
    if arguments.detections and suffix != ".gif" and arguments.at is None:
        raise InputError(
            "--detections are drawn only in an animation or at one instant: let --out end in .gif, "
            "or give --at"
        )
    if arguments.at is not None and suffix == ".gif":
        raise InputError("--at draws one instant: let --out end in .png, or give --start and --end")


def _check_values(arguments: argparse.Namespace) -> None:
    for flag, seconds in (("--at", arguments.at), ("--video-start", arguments.video_start)):
        if seconds is not None and not abs(seconds) <= _LATEST_SECOND:
            raise InputError(f"{flag} is {seconds:g}, but must be a time in seconds")
    if arguments.rate is not None and not _RATES[0] <= arguments.rate <= _RATES[1]:
        raise InputError(
            f"--rate is {arguments.rate:g}, but must be from {_RATES[0]} to {_RATES[1]} Hz"
        )
    if arguments.view:
        x, y, size = arguments.view
        if not (size >= _SMALLEST_VIEW and all(abs(n) <= MAX_COORDINATE for n in (x, y, size))):
            raise InputError(
                f"--view is {x:g} {y:g} {size:g}, but must be a point and a size of at least "
                f"{_SMALLEST_VIEW:g}, all within {MAX_COORDINATE:g}"
            )
    if arguments.set and not arguments.config:
        raise InputError("--set changes a config, so it needs --config")


def _is_in_metres(arguments: argparse.Namespace, tables: list[ObjectTable]) -> bool:
    """A CSV may be in any unit. ROS, KITTI and the shipped configs have metres, or a header may."""
    named = filter(None, [*arguments.tracks, arguments.truth, arguments.detections])
    return (
        arguments.config in shipped_configs()
        or any(table.on_vehicle for table in tables)
        or any(
            is_bag(path) or (path.is_file() and _STATED_METRES.search(guess_text(head(path))))
            for path in map(user_path, named)
        )
    )


def _instant(instants: Instants, origin_ns: int, seconds: float) -> int:
    time_ns = instants.nearest(origin_ns + round(seconds * 1e9))
    if time_ns is None:
        times = np.concatenate([layer.table.times_ns for layer in instants.everything]) - origin_ns
        raise InputError(
            f"there is nothing to draw near --at {seconds:g}: the rows run from "
            f"{times.min() / 1e9:g} to {times.max() / 1e9:g} s"
        )
    return time_ns


def _between(table: ObjectTable, origin_ns: int, start: float, end: float) -> ObjectTable:
    seconds = (table.times_ns - origin_ns) / 1e9
    return take(table, np.flatnonzero((start <= seconds) & (seconds <= end)))


def _require_rows(arguments: argparse.Namespace, tables: list[ObjectTable | None]) -> None:
    if not any(tables):
        whole = (arguments.start, arguments.end) == (-math.inf, math.inf)
        where = "" if whole else f" from --start {arguments.start:g} to --end {arguments.end:g}"
        raise InputError(f"there is nothing to draw: {arguments.tracks[0]} has no rows{where}")


def _charts(
    tracks: dict[str, ObjectTable],
    truth: ObjectTable | None,
    origin_ns: int,
    unit: str,
    arguments: argparse.Namespace,
) -> list[Chart]:
    from ntype_phd_ros.plots.curves import Chart, count_over_time, over_time
    from ntype_phd_ros.plots.style import with_unit
    from ntype_phd_ros.scoring import compare

    time = "time since the start (s)" if origin_ns else "time (s)"
    if truth is None:
        return [
            Chart(time, "tracks", {k: count_over_time(t, origin_ns) for k, t in tracks.items()})
        ]
    counts, errors, true_count = {}, {}, None
    for title, table in tracks.items():
        scores = compare(table, truth, gate=arguments.gate, ignore=arguments.ignore)
        seconds = scores.times - origin_ns / 1e9
        counts[title], true_count = (over_time(seconds, c) for c in scores.cardinality())
        errors[title] = over_time(seconds, scores.ospa(**distance_options(arguments)))
    return [
        Chart(time, "objects", counts, true_count),
        Chart(time, with_unit("OSPA", unit), errors),
    ]

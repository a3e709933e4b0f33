"""`ntype-phd export`: a bag's detections and poses as CSV files, which give the same tracks."""

from __future__ import annotations

import argparse
import math
import shlex
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from ntype_phd_ros.commands import options
from ntype_phd_ros.config import Config
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.paths import is_bag
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.paths import user_path

if TYPE_CHECKING:
    from ntype_phd_ros.offline import Run
    from ntype_phd_ros.offline.export import Export, Mounted
    from ntype_phd_ros.pipeline.pipeline import Step

DETECTIONS, POSES, CONFIG = "detections.csv", "poses.csv", "config.yaml"
_SAME_PLACE = 1e-3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", metavar="BAG")
    options.add_config_options(parser)
    parser.add_argument(
        "--out",
        required=True,
        metavar="FOLDER",
        help=f"for {DETECTIONS} and, unless they are image boxes, {POSES}",
    )
    options.add_force_option(parser)


def run(arguments: argparse.Namespace) -> None:
    from ntype_phd_ros.formats.csv.write import write_detections, write_poses
    from ntype_phd_ros.offline import track_input

    config, home = options.load_config(arguments), user_path(arguments.out)
    if user_path(arguments.bag).exists() and not is_bag(arguments.bag):
        raise InputError(f"{arguments.bag} is not a bag, so there is nothing to export")
    with options.output(arguments, "out", [arguments.bag], folder=True) as folder:
        export = _read(arguments.bag, config)
        folder.mkdir()
        write_detections(folder / DETECTIONS, export.detections)
        if export.poses:
            write_poses(folder / POSES, export.poses)
        if export.cameras:
            for name, camera in _lens_files(export.cameras, config).items():
                (folder / name).write_text(_calibration(camera), encoding="utf-8")
            header = f"Written by ntype-phd export, to track {DETECTIONS} with its cameras."
            final = _for_table(config, export.cameras, home.resolve())
            write_config(folder / CONFIG, final.to_dict(), {}, header)
        again = _for_table(config, export.cameras, folder)
        poses = folder / POSES if export.poses else None
        runs = track_input(config, arguments.bag), track_input(again, folder / DETECTIONS, poses)
        verdict = _compared(*runs, export.is_cut)
        names = sorted(file.name for file in folder.iterdir())

    count = np.count_nonzero(~np.isnan(export.detections.positions[:, 0]))
    where = f", in the frame {export.frame}" if export.poses else ""
    print(f"Wrote {', '.join(names)} to {arguments.out}: {count} detections{where}.")
    print(f"{verdict}:\n  {shlex.join(_track_command(arguments, export, home))}")


def _read(bag: str, config: Config) -> Export:
    from ntype_phd_ros.commands.track import reasons
    from ntype_phd_ros.offline import track_input
    from ntype_phd_ros.offline.export import exported

    # `track` applies these again, and `calibrate` learns from what they drop.
    lifted = {"min_score": -math.inf, "ignore_regions": []}
    keys = {f"detector.{name}.{key}": lifted[key] for name in config.detectors for key in lifted}
    reader = config.replace(keys)
    scans = track_input(reader, bag, warn=options.warn, scans_only=True)
    with options.Progress("reading") as progress:
        export = exported(scans, reader, progress)
    for detector in scans.report().detectors:
        if detector.dropped:
            options.note(f"Left out from {detector.name}: {reasons(detector.dropped)}")
    if np.isnan(export.detections.positions[:, 0]).all():
        raise InputError(f"{bag} has no detection that this config can use")
    if export.is_cut:
        options.warn("time jumps back in the bag, and a CSV's cannot, so the rest is left out")
    return export


def _lens_name(detector: str, config: Config) -> str:
    """In the order in which the cameras update the tracks."""
    cameras = sorted({own.camera for own in config.detector.values() if own.camera})
    number = cameras.index(config.detector[detector].camera) + 1
    return f"camera_{number:0{len(str(len(cameras)))}}.yaml"


def _lens_files(cameras: Mapping[str, Mounted], config: Config) -> dict[str, Camera]:
    return {_lens_name(name, config): own.camera for name, own in cameras.items()}


def _calibration(camera: Camera) -> str:
    width, height = camera.size.round().astype(int).tolist()
    values = {
        "image_width": width,
        "image_height": height,
        "camera_matrix": {"rows": 3, "cols": 3, "data": camera.matrix.ravel().tolist()},
        "distortion_model": "equidistant" if camera.is_fisheye else "rational_polynomial",
        "distortion_coefficients": {"data": camera.distortion.tolist()},
    }
    return yaml.safe_dump(values, sort_keys=False, default_flow_style=None)


def _for_table(config: Config, cameras: Mapping[str, Mounted], folder: Path) -> Config:
    """A CSV has no `CameraInfo` and no tf, and its boxes are in the camera's own pixels."""
    changes: dict[str, Any] = {}
    for name, own in cameras.items():
        changes[f"detector.{name}.camera_calibration"] = str(folder / _lens_name(name, config))
        changes[f"detector.{name}.camera_pose"] = " ".join(map(repr, own.pose))
        changes[f"detector.{name}.rectified"] = False
        changes[f"detector.{name}.network_size"] = ""
    return config.replace(changes)


def _compared(of_bag: Run, of_table: Run, is_cut: bool) -> str:
    """Track both, and return how to introduce the command that tracks the files."""
    from ntype_phd_ros.formats.csv.times import format_time

    with options.Progress("checking") as progress:
        for one, other in (zip if is_cut else zip_longest)(of_bag, of_table):
            progress(of_bag.progress, 1.0)
            if not (one and other and _are_equal(one, other)):
                options.warn(
                    f"from {format_time((one or other).stamp_ns)} s, the files give other tracks "
                    "than the bag. A CSV cannot carry a camera that zooms or moves on its "
                    "mounting, nor the axes of an optical frame for boxes that have no orientation"
                )
                return "To track them"
    return f"This gives the bag's own {len(of_table.track_ids)} tracks, as checked"


def _are_equal(one: Step, other: Step) -> bool:
    ours, theirs = one.tracks, other.tracks
    if one.stamp_ns != other.stamp_ns or not np.array_equal(ours.ids, theirs.ids):
        return False
    pairs = (ours.positions, theirs.positions), (ours.sizes, theirs.sizes)
    return ours.types == theirs.types and all(np.allclose(a, b, 0, _SAME_PLACE) for a, b in pairs)


def _track_command(arguments: argparse.Namespace, export: Export, home: Path) -> Iterator[str]:
    yield from ("ntype-phd", "track", str(home / DETECTIONS))
    if export.poses:
        yield from ("--poses", str(home / POSES))
    yield from ("--config", str(home / CONFIG) if export.cameras else arguments.config)
    for change in () if export.cameras else arguments.set:
        yield from ("--set", change)
    yield from ("--out", "tracks.csv")

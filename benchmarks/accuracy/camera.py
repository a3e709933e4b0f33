"""KITTI in 3D, with a camera's detections beside the lidar's."""

import csv
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from benchmarks.accuracy import kitti_folds
from benchmarks.accuracy.drives import score
from benchmarks.accuracy.entry import Changes, Entry, Figure, Role
from benchmarks.accuracy.footage import camera_of
from benchmarks.accuracy.scoring import hota_figures, sequences
from benchmarks.accuracy.track_files import write_ours
from benchmarks.data import data_set
from ntype_phd_ros import Config
from ntype_phd_ros.learning.calibration import calibrate
from ntype_phd_ros.learning.calibration.recording import Recording, find_sources, read_recordings
from ntype_phd_ros.learning.survey.cameras import LOOK_ALIKE, PRIORS

DETECTORS = {"camera_car": "car", "camera_person": "pedestrian"}
_WIRING = ("type", "topic", "message", "classes", "camera_info", "min_score")


class Rig(NamedTuple):
    boxes: str = "kitti_rrc"
    turn: float = 0.0  # degrees by which the camera's transform is wrong
    lasts: float = 1.0  # the share of each drive that has its boxes


def entries(changes: Changes) -> Iterator[Entry]:
    def entry(label: str, rig: Rig, more: Changes) -> Entry:
        return Entry("kitti", f"`kitti_camera`{label}", partial(_fitted, rig, {**more, **changes}))

    yield entry("", Rig(), {})
    label = f"`kitti_camera`, {kitti_folds.FOLDS}-fold cross-validation"
    yield Entry("kitti", label, partial(_cross_validated, changes), Role.CROSS_VALIDATED)
    yield entry(", given YOLOX's boxes", Rig("kitti_yolox"), {})
    yield entry(", the camera stops halfway", Rig(lasts=0.5), {})
    yield entry(", the camera is 2 degrees off", Rig(turn=2.0), {})
    shipped = Config.load("kitti_camera")
    crossed = {
        f"detector.{name}.detection_probability.{kind}": 0.0
        for name, own in shipped.detector.items()
        for kind in shipped.types
        if kind != own.type
    }
    yield entry(", no confusion model", Rig(), crossed)


def write_drive(rig: Rig, drive: Path, folder: Path) -> Changes:
    """Write a drive with both sensors' rows, and return the keys that name its calibration."""
    images = data_set(f"images/{rig.boxes}") / drive.name
    with (drive / "detections.csv").open() as lidar, (images / "detections.csv").open() as camera:
        reader, end = csv.DictReader(lidar), rig.lasts * camera_of(images).frames / 10
        rows = [
            *reader,
            *(
                {**row, "detector": f"camera_{row['detector']}"}
                for row in csv.DictReader(camera)
                if float(row["time"]) <= end
            ),
        ]
    with (folder / "detections.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(sorted(rows, key=lambda row: float(row["time"])))
    for name in ("poses.csv", "truth.csv"):
        (folder / name).symlink_to(drive.resolve() / name)

    line = next(s for s in (drive / "calib.txt").read_text().splitlines() if s.startswith("P2"))
    projection = np.array(line.split()[1:], dtype=float).reshape(3, 4)
    *_, width, height = np.loadtxt(images / "camera.csv", delimiter=",", skiprows=1, dtype=int)
    calibration = {
        "image_width": int(width),
        "image_height": int(height),
        "camera_matrix": projection[:, :3].ravel().tolist(),
        "projection_matrix": projection.ravel().tolist(),
    }
    (folder / "camera.yaml").write_text(yaml.safe_dump(calibration))
    own = {"camera_calibration": str(folder / "camera.yaml")}
    own["camera_pose"] = f"0 0 0 {np.radians(rig.turn)} 0 0"
    return {f"detector.{name}.{key}": value for name in DETECTORS for key, value in own.items()}


@cache
def recordings() -> dict[str, Recording]:
    """Return each drive with its truth, as `ntype-phd track` hands it to the filter."""
    found = {}
    for drive in sequences(data_set("kitti")):
        with tempfile.TemporaryDirectory() as folder:
            config = unlearned().replace(write_drive(Rig(), drive, Path(folder)))
            (source,) = find_sources([folder], None, use_truth=True)
            (found[drive.name],) = read_recordings(source, config, print)
    return found


def unlearned() -> Config:
    """Return what `init` gives for the lidar, with the values that it gives a camera."""
    lidar, shipped = kitti_folds.unlearned(), Config.load("kitti_camera")
    values = {"detectors": [*lidar.detectors, *DETECTORS]}
    for name in DETECTORS:
        own = {**PRIORS, **{key: getattr(shipped.detector[name], key) for key in _WIRING}}
        values.update({f"detector.{name}.{key}": value for key, value in own.items()})
    values.update({f"detector.camera_person.{k}.cyclist": v for k, v in LOOK_ALIKE.items()})
    return lidar.replace(values)


def _fitted(rig: Rig, changes: Changes) -> list[Figure]:
    config = Config.load("kitti_camera", changes)
    return _figures(rig, lambda _: config)


def _cross_validated(changes: Changes) -> list[Figure]:
    every, configs = recordings(), {}
    for fold in range(kitti_folds.FOLDS):
        held_out = list(every)[fold :: kitti_folds.FOLDS]
        others = [drive for name, drive in every.items() if name not in held_out]
        config = calibrate(others, unlearned().replace(changes), changes).draft.config()
        configs.update(dict.fromkeys(held_out, config))
    return _figures(Rig(), configs.__getitem__)


def _figures(rig: Rig, config_of: Callable[[str], Config]) -> list[Figure]:
    def write(drive: Path, out: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            named = write_drive(rig, drive, Path(folder))
            write_ours(config_of(drive.name).replace(named), Path(folder), out)

    return hota_figures(score(write))

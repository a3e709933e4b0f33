"""From the inputs as the user gave them to tasks that any process can do, in any directory."""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ntype_phd_ros.commands import options
from ntype_phd_ros.commands.track import Job
from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.paths import METADATA, without_bag_suffix
from ntype_phd_ros.formats.challenges.kitti_calibration import find_calibration
from ntype_phd_ros.formats.challenges.mot import find_sequence_info
from ntype_phd_ros.formats.configs.camera_file import read_calibrations
from ntype_phd_ros.formats.folders import files_of
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.version import code_checksum


@dataclass(frozen=True)
class Task:
    name: str
    job: Job
    recipe: str  # a checksum of the config, the options and our code
    files: tuple[Path, ...]  # all that it reads
    size: int  # of those, in bytes


def named(inputs: Sequence[str], folder: Path) -> dict[str, Path]:
    """Return the inputs by their outputs' names, or refuse if two would share one."""
    paths: dict[str, Path] = {}
    taken: dict[str, str] = {}
    for given in inputs:
        path = user_path(given).absolute()
        if len(inputs) > 1 and _is_only_output(path, folder):
            options.warn(f"{given} is the output, so it is left out of the inputs")
            continue
        name = _name_of(path)
        if folded(name) in taken:  # Many disks take no notice of letter case.
            raise InputError(
                f"{taken[folded(name)]} and {given} would both be written to {name}.csv: "
                + ("give their folders" if name == "detections" else "rename one")
                + ", or track them into different folders"
            )
        taken[folded(name)], paths[name] = given, path
    return paths


def _is_only_output(path: Path, folder: Path) -> bool:
    """On a rerun, `data/*` also matches `data/tracks`."""
    if os.path.realpath(path) != os.path.realpath(folder):
        return False
    try:
        files_of(path)
    except InputError:
        return True
    return False


def _name_of(path: Path) -> str:
    path = Path(os.path.normpath(path))
    if path.name == METADATA:
        return path.parent.name
    return path.name if os.path.isdir(path) else without_bag_suffix(path) or path.stem


def with_absolute_paths(config: Config) -> Config:
    read_calibrations(config)  # A fault here is refused once, and not for each input.
    return config.replace(
        {
            f"detector.{name}.camera_calibration": str(user_path(own.camera_calibration).absolute())
            for name, own in config.detector.items()
            if own.camera_calibration
        }
    )


def task_for(name: str, job: Job) -> Task:
    """`job.input` may be a folder of tables, whose poses are then used."""
    detections, _, poses = files_of(Path(job.input))
    if detections.exists() and not (detections.is_file() or detections.is_dir()):
        raise InputError(f"{detections} is a pipe or a device, but must be a file or a folder")
    job = replace(job, input=detections, poses=poses)
    cameras = {own.camera_calibration for own in job.config.detector.values()} - {""}
    recorded = sorted(options.input_files(detections))
    logs = [Path(f"{file}-wal") for file in recorded if file.suffix == ".db3"]  # SQLite's
    beside = [find_sequence_info(detections), poses, poses and find_calibration(poses)]
    present = [file for file in (*logs, *beside) if file and file.exists()]
    files = (*recorded, *present, *map(Path, sorted(cameras)))
    return Task(name, job, _recipe(job), files, sum(file.stat().st_size for file in files))


def _recipe(job: Job) -> str:
    choices = vars(replace(job, input="", out="", poses=None)) | {"config": job.config.to_dict()}
    text = json.dumps([code_checksum(), choices], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()

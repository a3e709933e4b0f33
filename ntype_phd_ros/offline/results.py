"""A run's tracks as MOTChallenge's or KITTI's results, which TrackEval scores."""

from collections.abc import Callable, Iterable

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.paths import is_bag
from ntype_phd_ros.formats.challenges import kitti, mot
from ntype_phd_ros.formats.challenges.kitti_calibration import find_calibration, read_projection
from ntype_phd_ros.formats.challenges.layouts import BOXES, MOT, layout_of
from ntype_phd_ros.formats.challenges.names import kitti_type
from ntype_phd_ros.formats.challenges.write import Lines, write_results
from ntype_phd_ros.formats.csv.tables import PoseTable
from ntype_phd_ros.formats.paths import AnyPath, user_path
from ntype_phd_ros.formats.poses import poses_at
from ntype_phd_ros.formats.readers import read_poses
from ntype_phd_ros.offline import at_stated_rate
from ntype_phd_ros.pipeline.pipeline import Step


def format_of(path: AnyPath) -> str | None:
    """Return `mot` or `kitti` for a file of that challenge."""
    layout = layout_of(user_path(path), BOXES)
    return None if layout is None else "mot" if layout is MOT else "kitti"


class ResultWriter:
    """Takes the inputs of `track_input`, and refuses at once what it could not write."""

    def __init__(
        self,
        format_name: str,
        config: Config,
        path: AnyPath,
        poses: AnyPath | None = None,
        calibration: AnyPath | None = None,
    ) -> None:
        self._is_mot = format_name == "mot"
        self._rate = at_stated_rate(config, path).rate
        if config.in_pixels:
            lines = mot.result_lines if self._is_mot else kitti.image_lines
            self._lines: Lines = lambda frame, step: lines(frame, step.tracks)
            return
        if self._is_mot:
            raise InputError(
                "MOTChallenge's results are image boxes, but the config is not for those: "
                "use one that is, such as camera"
            )
        if is_bag(user_path(path)):
            raise InputError(
                f"KITTI's 3D results are in its camera's frame, which the bag {path} does not "
                "name: write a CSV"
            )
        files = [user_path(file) for file in (poses, path) if file is not None]
        found = find_calibration(*files) if calibration is None else user_path(calibration)
        if found is None:
            raise InputError(
                "KITTI's results need each 3D box in the image too: give the drive's calibration "
                "file with --calib"
            )
        projection = read_projection(found)
        known = read_poses(poses, None, self._rate, calibration) if poses else None
        self._lines = lambda frame, step: kitti.solid_lines(
            frame, step.tracks, _vehicle_pose(known, step.stamp_ns), projection
        )

    def write(self, path: AnyPath, steps: Iterable[Step], warn: Callable[[str], None]) -> None:
        types = sorted(write_results(path, steps, self._rate, self._lines))
        if self._is_mot and len(types) > 1:
            warn(
                f"MOTChallenge's results have no types, so the tracks of {', '.join(types)} "
                "will all be scored as people"
            )
        if not self._is_mot and (others := [name for name in types if not kitti_type(name)]):
            warn(f"KITTI has no type {', '.join(others)}, so those tracks are written as Misc")


def _vehicle_pose(poses: PoseTable | None, time_ns: int) -> Floats:
    """Return [4, 4]. With no poses, the vehicle's frame is the fixed one."""
    pose = np.eye(4)
    if poses is not None:
        rotations, translations = poses_at(poses, np.array([time_ns]))
        pose[:3, :3], pose[:3, 3] = rotations.as_matrix()[0], translations[0]
    return pose

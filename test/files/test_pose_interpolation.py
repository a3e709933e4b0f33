import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from ntype_phd_ros.formats.csv.tables import PoseTable
from ntype_phd_ros.formats.poses import poses_at

START = 1_700_000_000_000_000_000


def table(offsets):
    random = np.random.default_rng(0)
    translations, rotations = (random.normal(size=(len(offsets), n)) for n in (3, 4))
    return PoseTable(START + np.array(offsets), translations, rotations)


def test_poses_follow_the_shorter_arc_and_hold_beyond_the_ends():
    known, wanted = [0, 10, 40, 100], np.array([-5, 0, 3, 10, 25, 99, 100, 700])
    poses, within = table(known), wanted.clip(0, 100)
    rotations, translations = poses_at(poses, START + wanted)
    expected = Slerp(known, Rotation.from_quat(poses.rotations))(within)
    assert rotations.as_matrix() == pytest.approx(expected.as_matrix())
    for axis, given in zip(translations.T, poses.translations.T, strict=True):
        assert axis == pytest.approx(np.interp(within, known, given))


def test_a_single_pose_holds_at_all_times():
    poses = table([0])
    rotations, translations = poses_at(poses, START + np.array([-1, 0, 1]))
    assert (rotations * Rotation.from_quat(poses.rotations[0]).inv()).magnitude().max() < 1e-12
    assert (translations == poses.translations[0]).all()

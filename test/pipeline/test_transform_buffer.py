"""The transform buffer, held to SciPy's rotations and to the rules of tf2's `BufferCore`."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.detections import Transform
from ntype_phd_ros.pipeline.locate.transforms import NoTransformError, TransformBuffer
from support.rig import LEVEL, YEAR, ticks


def ns(seconds):
    return round(seconds * 1e9)


def put(buffer, time, parent, child, x=0.0, rotation=LEVEL, in_use=None):
    """A time of None makes it static."""
    transform = Transform(ns(time or 0), parent, child, (x, 0, 0), rotation)
    buffer.add(transform, time is None, ns(time or 0) if in_use is None else ns(in_use))


def x_of(buffer, time, target="odom", source="base"):
    return buffer.lookup(target, source, ns(time)).translation[0]


def homogeneous(translation, rotation):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation.as_matrix(), translation
    return matrix


@pytest.mark.parametrize("seed", range(5))
def test_any_two_frames_of_a_tree_agree_with_scipy(seed):
    rng, buffer = np.random.default_rng(seed), TransformBuffer()
    in_root = [np.eye(4)]
    for child in range(1, 9):
        parent, static = int(rng.integers(child)), child % 3 == 0
        shifts, quaternions = rng.normal(0, 5, (2, 3)), rng.normal(size=(2, 4))
        quaternions /= np.linalg.norm(quaternions, axis=1, keepdims=True)
        for time, shift, quaternion in list(zip((1, 2), shifts, quaternions, strict=True))[::-1]:
            pose = tuple(shift), tuple(quaternion)
            buffer.add(Transform(ns(time), f"f{parent}", f"f{child}", *pose), static, None)
        share = 0 if static else 0.3
        rotation = Slerp([0, 1], Rotation.from_quat(quaternions))([share])[0]
        link = homogeneous(shifts[0] + share * (shifts[1] - shifts[0]), rotation)
        in_root.append(in_root[parent] @ link)
    for target, source in np.ndindex(9, 9):
        pose = buffer.lookup(f"f{target}", f"f{source}", ns(1.3))
        expected = np.linalg.inv(in_root[target]) @ in_root[source]
        np.testing.assert_allclose(pose.matrix(), expected[:3, :3], atol=1e-9)
        np.testing.assert_allclose(pose.translation, expected[:3, 3], atol=1e-9)


def test_it_never_extrapolates():
    buffer = TransformBuffer()
    put(buffer, 1, "odom", "base", 10)
    assert x_of(buffer, 1) == 10
    put(buffer, 2, "odom", "base", 20)
    assert [x_of(buffer, time) for time in (1, 1.5, 2)] == [10, 15, 20]
    for time in (0, 0.999999999, 2.000000001):
        with pytest.raises(NoTransformError, match=r"'base' in 'odom', from 1\.000 to 2\.000 s"):
            x_of(buffer, time)


def test_a_stale_link_above_the_common_parent_does_not_matter():
    buffer = TransformBuffer()
    put(buffer, 0, "map", "odom")
    put(buffer, 5, "odom", "base", 3)
    put(buffer, None, "odom", "dock", 1)
    assert (x_of(buffer, 5), x_of(buffer, 5, "dock"), x_of(buffer, 5, "base", "odom")) == (3, 2, -3)
    with pytest.raises(NoTransformError, match="'odom' in 'map'"):
        x_of(buffer, 5, "map")


def test_between_two_parents_the_older_transform_holds():
    buffer = TransformBuffer()
    put(buffer, None, "odom", "trailer", 100)
    put(buffer, 1, "odom", "base", 1)
    put(buffer, 2, "trailer", "base", 2)
    assert (x_of(buffer, 1.9), x_of(buffer, 2)) == (1, 102)


def test_the_latest_word_on_a_frame_or_a_stamp_counts():
    buffer = TransformBuffer()
    for time, x in [(None, 1), (None, 2), (5, 3), (5, 4), (None, 5)]:
        put(buffer, time, "/odom", "/base", x)
        assert (x_of(buffer, 5), len(buffer)) == (x, 1)


def test_separate_trees_and_loops_are_named():
    buffer = TransformBuffer()
    put(buffer, None, "a", "base")
    with pytest.raises(NoTransformError, match="no transform joins 'a' and 'odom'"):
        x_of(buffer, 1)
    put(buffer, None, "base", "a")
    with pytest.raises(NoTransformError, match="loop"):
        x_of(buffer, 1)


@pytest.mark.parametrize(
    ("parent", "child", "x", "rotation", "fault"),
    [
        ("base", "/base", 0, LEVEL, "two different"),
        ("", "base", 0, LEVEL, "two different"),
        ("odom", "", 0, LEVEL, "two different"),
        ("odom", "b" * 257, 0, LEVEL, "256 characters"),
        ("odom", "base", math.nan, LEVEL, "translation"),
        ("odom", "base", 1e30, LEVEL, "translation"),
        ("odom", "base", 0, (0, 0, 0, 0), "unit quaternion"),
        ("odom", "base", 0, (0, 0, 0, 1.006), "unit quaternion"),
        ("odom", "base", 0, (math.nan, 0, 0, 1), "unit quaternion"),
    ],
)
def test_a_bad_transform_is_refused(parent, child, x, rotation, fault):
    buffer = TransformBuffer()
    with pytest.raises(InputError, match=fault):
        put(buffer, 1, parent, child, x, rotation)
    assert len(buffer) == 0


def test_a_rounded_quaternion_does_not_scale():
    buffer = TransformBuffer()
    put(buffer, None, "odom", "base", rotation=(0, 0, 0.71, 0.71))
    put(buffer, None, "base", "lidar", 100)
    assert buffer.lookup("odom", "lidar", 0).translation == pytest.approx((0, 100, 0))


@pytest.mark.parametrize(("in_use", "oldest"), [(None, 89.9), (60, 49.9), (0, 39.9)])
def test_history_is_ten_seconds_or_what_lagging_scans_need(in_use, oldest):
    buffer = TransformBuffer()
    for time in ticks(1001):
        put(buffer, time, "odom", "base", time, in_use=in_use)
    assert x_of(buffer, oldest + 0.15) == pytest.approx(oldest + 0.15)
    with pytest.raises(NoTransformError):
        x_of(buffer, oldest - 0.15)


@pytest.mark.parametrize("error", [YEAR, -YEAR])
def test_one_wild_stamp_does_no_harm(error):
    buffer = TransformBuffer()
    for time in [*ticks(10), error]:
        put(buffer, time, "odom", "base", time)
    assert x_of(buffer, 0.55) == pytest.approx(0.55)
    with pytest.raises(NoTransformError):
        x_of(buffer, 0.95)
    put(buffer, 1.0, "odom", "base", 1.0)
    assert x_of(buffer, 0.95) == pytest.approx(0.95)


def test_frames_past_the_limit_take_the_place_of_stale_ones_only():
    buffer = TransformBuffer()
    put(buffer, None, "base", "lidar", 1)
    for index in range(limits.MAX_FRAMES - 1):
        put(buffer, 1, "lidar", f"object{index}")
    with pytest.raises(InputError, match="limit of 1000 frames"):
        put(buffer, 2, "odom", "base")
    put(buffer, 12, "odom", "base", 5)
    assert x_of(buffer, 12, source="lidar") == 6
    assert len(buffer) == limits.MAX_FRAMES


def test_a_flood_of_transforms_costs_the_flooded_frame_its_history(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRANSFORMS", 100)
    buffer = TransformBuffer()
    for time in (0, 1):
        put(buffer, time, "odom", "base", time)
    for time in ticks(1000, 0.001):
        put(buffer, time, "base", "wheel", time)
        assert len(buffer) <= 100
    assert x_of(buffer, 0.99, source="wheel") == pytest.approx(1.98)

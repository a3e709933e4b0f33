"""`~/obstacles`: its geometry, and what Nav2 makes of it with the parameters that we ship."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message
from scipy.spatial import KDTree
from sensor_msgs.msg import PointCloud2, PointField

from benchmarks.live.rig import TRACKER, points_of
from ntype_phd_ros import Config
from ntype_phd_ros.formats.configs.file import shipped_configs
from ntype_phd_ros.formats.messages.planners import ObstacleCloud
from ntype_phd_ros.formats.messages.tracks import encode_states
from support import nav2
from support.wire import TYPES, some_step

CONFIG = Config(types=TYPES)
ROBOT = (100.0, 50.0, 0.0)


def cloud_of(step, config=CONFIG, warn=lambda text: None):
    return deserialize_message(ObstacleCloud(warn).encode(step, config), PointCloud2)


def one(position=(0, 0, 0), velocity=(0, 0), size=(4, 2, 1.5), yaw=0.0):
    columns = {"positions": [position], "velocities": [velocity], "sizes": [size], "yaws": [yaw]}
    return some_step(1, type_probabilities=[[1, 0, 0]], **columns)


def places(cloud):
    points = points_of(cloud)
    return points["x"].astype(float) + 1j * points["y"]


def extent(cloud):
    return pytest.approx(np.ptp(nav2.read(cloud)[:, :2], axis=0), abs=1e-4)


def largest_gap(cloud, wanted):
    return KDTree(nav2.read(cloud)[:, :2]).query(np.c_[wanted.real, wanted.imag])[0].max()


def test_an_empty_cloud_still_has_its_fields():
    cloud = cloud_of(some_step(0))
    assert [(field.name, field.datatype) for field in cloud.fields] == [
        (name, PointField.FLOAT32) for name in ("x", "y", "z", "time_ahead")
    ]
    assert nav2.read(cloud).shape == (0, 3) and cloud.header.frame_id == "odom"


@given(
    st.complex_numbers(max_magnitude=8),
    st.floats(-math.pi, math.pi),
    st.tuples(st.floats(0.01, 5), st.floats(0.01, 2)),
    st.sampled_from([0.0, 0.5, 2.0]),
    st.sampled_from([0.1, 0.3]),
)
def test_it_fills_the_swept_footprint_and_nothing_else(velocity, yaw, size, horizon, spacing):
    config = CONFIG.replace(obstacle_horizon=horizon, obstacle_spacing=spacing)
    cloud = cloud_of(one((7, -3, 40), (velocity.real, velocity.imag), (*size, 1), yaw), config)
    times, half, turn = points_of(cloud)["time_ahead"], np.array(size) / 2, np.exp(1j * yaw)

    def outside(when):
        """How far each point is outside the box at that time."""
        offsets = (places(cloud) - (7 - 3j) - velocity * when) / turn
        return (np.abs([offsets.real, offsets.imag]).T - half).max(axis=1)

    assert outside(times).max() < 1e-4 and times.min() == 0 and times.max() <= horizon
    assert (outside(times)[times > 0] > -1e-4).all()  # it has only just got there
    x, y, t = np.random.default_rng(0).uniform(-1.3, 1.3, (3, 300)).clip(-1, 1)
    covered = 7 - 3j + (x * half[0] + 1j * y * half[1]) * turn + velocity * horizon * abs(t)
    assert largest_gap(cloud, covered) < 1.2 * spacing


def test_by_default_it_reaches_a_second_ahead():
    points = points_of(cloud_of(one(velocity=(10, 0))))
    assert (points["x"].min(), points["x"].max(), points["time_ahead"].max()) == (-2, 12, 1)
    assert len(points) == len(np.unique(points[["x", "y"]])) == 141 * 21


def test_a_track_with_no_size_has_that_of_its_type_or_of_a_person():
    car = CONFIG.replace({"type.car": {"length": 4.0, "width": 2.0}})
    assert extent(cloud_of(one(size=(0, 0, 0)))) == (0.5, 0.5)
    assert extent(cloud_of(one(size=(3, 0, 0), yaw=math.pi / 2), car)) == (2, 3)
    assert extent(cloud_of(one(size=(0, 0, 0), velocity=(0, 5)), car)) == (2, 9)
    assert extent(cloud_of(one(size=(0, 0, 0)), car)) == (4, 4)


@pytest.mark.parametrize(
    ("velocity", "size"), [((1e4, 3), (4, 2)), ((0, 0), (1e5, 1e5)), ((1e300, 1), (1e300, 1e-300))]
)
def test_an_absurd_track_is_thinned_and_the_person_beside_it_is_not(velocity, size):
    walker = {"positions": [(0, 9, 0)], "velocities": [(1, 0)], "sizes": [(1, 1, 2)], "yaws": [0]}
    wild = {"positions": [(0, 0, 0)], "velocities": [velocity], "sizes": [(*size, 1)], "yaws": [1]}
    step = some_step(2, **{name: walker[name] + wild[name] for name in walker})
    warnings = []
    encoder = ObstacleCloud(warnings.append)
    cloud, _ = (deserialize_message(encoder.encode(step, CONFIG), PointCloud2) for _ in range(2))
    assert 1000 < cloud.width <= CONFIG.obstacle_max_points and np.isfinite(nav2.read(cloud)).all()
    assert np.isin(places(cloud_of(some_step(1, **walker))), places(cloud)).all()
    assert len(warnings) == 1 and "obstacle_max_points" in warnings[0]


@pytest.mark.parametrize(("most", "bound"), [(12_000, 12_000), (3000, 3000), (100, 12 * 200)])
def test_a_crowd_is_thinned_but_every_track_keeps_its_corners(most, bound):
    step = some_step(200)
    cloud, tracks = cloud_of(step, CONFIG.replace(obstacle_max_points=most)), step.tracks
    assert bound / 2 < cloud.width <= bound
    for along, across in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        corners = tracks.sizes[:, :2] @ (along / 2, across / 2 * 1j) * np.exp(1j * tracks.yaws)
        assert largest_gap(cloud, tracks.positions[:, :2] @ (1, 1j) + corners) < 1e-4


@pytest.mark.parametrize(("north", "warns"), [(5e4, False), (5e6, True)])
def test_map_coordinates_are_rounded_only_once_and_it_is_said(north, warns):
    warnings = []
    far, near = cloud_of(one((0, north, 0), yaw=1), warn=warnings.append), cloud_of(one(yaw=1))
    assert abs(places(far) - 1j * north - places(near)).max() <= np.spacing(np.float32(north)) / 2
    assert ["float32" in text for text in warnings] == [True] * warns


@pytest.fixture(scope="module")
def walker():
    """Four metres ahead of a robot that is far from where it started, and seen at head height."""
    return one((104, 50, 1.6), (0, 1), (0.6, 0.6, 1.8))


@pytest.mark.parametrize(
    ("layer", "defaults", "trap"),
    [
        *(
            ("tracks_and_scan_layer", nav2.OBSTACLE_SOURCE, key)
            for key in ("sensor_frame", "obstacle_max_range", "max_obstacle_height", "data_type")
        ),
        *(("tracks_layer", nav2.VOXEL_SOURCE, key) for key in ("sensor_frame", "obstacle_range")),
    ],
)
def test_a_shipped_layer_marks_it_all_and_without_one_key_nothing(walker, layer, defaults, trap):
    cloud, source = cloud_of(walker), dict(nav2.COSTMAP[layer]["tracks"])
    assert source["topic"] == f"{TRACKER}/obstacles"
    assert len(nav2.marked(cloud, ROBOT, defaults, source)) == cloud.width > 100
    del source[trap]
    assert not len(nav2.marked(cloud, ROBOT, defaults, source))


def test_in_each_shipped_layer_marks_are_cleared_and_silence_is_noticed():
    voxels, rays = nav2.COSTMAP["tracks_layer"], nav2.COSTMAP["tracks_and_scan_layer"]
    assert nav2.COSTMAP["plugins"][-2:] == ["tracks_layer", "inflation_layer"]
    # Of the decay models, only the linear one ever falls below 0, where a mark is removed.
    assert voxels["decay_model"] == 0 and 1 / CONFIG.rate < voxels["voxel_decay"] < 1
    scan = nav2.declared(nav2.OBSTACLE_SOURCE, rays["scan"])
    assert scan["clearing"] and scan["inf_is_valid"] and scan["max_obstacle_height"] > 0
    assert scan["raytrace_max_range"] > rays["tracks"]["obstacle_max_range"]
    for layer in (voxels, rays):
        assert "tracks" in layer["observation_sources"].split() and not layer["tracks"]["clearing"]
        assert 2 / CONFIG.rate < layer["tracks"]["expected_update_rate"] <= 1


def test_the_monitor_keeps_it_by_default_and_with_our_heights_on_a_slope(walker):
    cloud, plain, tilted = cloud_of(walker), {"type": "pointcloud"}, (*ROBOT[:2], 0.1)
    kept = nav2.monitored(cloud, ROBOT, plain)
    assert len(kept) == cloud.width
    # Nav2's own example robot has this radius, and reacts to six points.
    assert np.count_nonzero(np.hypot(*(kept - (4, 1)).T) < 0.22) >= 6
    assert not len(nav2.monitored(cloud, tilted, plain))
    assert len(nav2.monitored(cloud, tilted, nav2.MONITOR["tracks"])) == cloud.width
    assert not len(
        nav2.monitored(cloud_of(walker, CONFIG.replace(obstacle_height=1)), ROBOT, plain)
    )
    assert nav2.MONITOR["tracks"]["topic"] == f"{TRACKER}/obstacles"
    assert nav2.MONITOR["source_timeout"] > 0  # 0 turns the stop on silence off


def test_nav2_misreads_the_states_as_the_manual_warns():
    states = deserialize_message(encode_states(one((104.5, 50.5, 0.25))), PointCloud2)
    assert not np.allclose(nav2.read(states), (104.5, 50.5, 0.25), atol=10)


def test_nav2s_parameters_are_not_offered_as_a_config():
    assert not [name for name in shipped_configs() if "nav2" in name]

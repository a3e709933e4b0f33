"""What Nav2 does with a cloud, as read in its source. Nav2 itself has not been run.

The defaults are those of navigation2's `humble`, `jazzy` and `kilted` branches, and of
spatio_temporal_voxel_layer at 4ad26f3. A robot is its x, y and pitch in the cloud's frame.
"""

from pathlib import Path

import numpy as np
import yaml

SHIPPED = yaml.safe_load((Path(__file__).parents[2] / "config/nav2/nav2_params.yaml").read_text())
COSTMAP = SHIPPED["local_costmap"]["local_costmap"]["ros__parameters"]
MONITOR = SHIPPED["collision_monitor"]["ros__parameters"]

_SOURCE = {
    "topic": "",
    "sensor_frame": "",
    "expected_update_rate": 0.0,
    "min_obstacle_height": 0.0,
    "marking": True,
    "clearing": False,
    "inf_is_valid": False,
}
OBSTACLE_SOURCE = {
    **_SOURCE,
    "data_type": "LaserScan",
    "max_obstacle_height": 0.0,
    "obstacle_max_range": 2.5,
    "raytrace_max_range": 3.0,
}
VOXEL_SOURCE = {
    **_SOURCE,
    "data_type": "PointCloud2",
    "max_obstacle_height": 3.0,
    "obstacle_range": 2.5,
    "clear_after_reading": False,
}
MONITOR_SOURCE = {"type": "scan", "topic": "scan", "min_height": 0.05, "max_height": 0.5}


def declared(defaults, given):
    """Nav2 ignores a key that it does not know, and refuses a whole number for a double."""
    for key, value in given.items():
        assert type(value) is type(defaults[key]), key
    return {**defaults, **given}


def read(cloud):
    """Return [n, 3] as its iterators do: by offset, and as float32 whatever the datatype."""
    offsets = {field.name: field.offset for field in cloud.fields}  # a missing one throws
    layout = {"names": list("xyz"), "formats": ["<f4"] * 3, "itemsize": cloud.point_step}
    points = np.frombuffer(cloud.data, np.dtype({**layout, "offsets": [offsets[a] for a in "xyz"]}))
    assert len(points) == cloud.width * cloud.height
    return np.column_stack([points[axis] for axis in "xyz"]).astype(float)


def marked(cloud, robot, defaults, given):
    """Return the points that a costmap layer's source marks."""
    source, points = declared(defaults, given), read(cloud)
    origin = (*robot[:2], 0.0) if source["sensor_frame"] else (0.0, 0.0, 0.0)
    reach = source.get("obstacle_range") or source["obstacle_max_range"]
    return points[
        (source["data_type"] == "PointCloud2" and source["marking"])
        & (points[:, 2] >= source["min_obstacle_height"])
        & (points[:, 2] <= source["max_obstacle_height"])
        & (np.linalg.norm(points - origin, axis=1) <= reach)
    ]


def monitored(cloud, robot, given):
    """Return the points that the collision monitor keeps, as x and y from the robot."""
    source, (x, y, pitch) = declared(MONITOR_SOURCE, given), robot
    points = read(cloud) - (x, y, 0.0)
    heights = points[:, 0] * np.sin(pitch) + points[:, 2] * np.cos(pitch)
    is_kept = (heights >= source["min_height"]) & (heights <= source["max_height"])
    return points[is_kept & (source["type"] == "pointcloud"), :2]

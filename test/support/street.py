"""A vehicle that drives down a street, as a CSV file or a bag, with the truth beside it."""

import math

import numpy as np

from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.csv.times import format_time
from ntype_phd_ros.pipeline.detections import DetectionMessage, Transform

MS = 1_000_000
START_NS = 1_700_000_000_123_456_789
UPRIGHT = (0.0, 0.0, 0.0, 1.0)
# Type, start and velocity in the fixed frame.
_OBJECTS = [
    ("car", (20, 4), (0, 0)),
    ("car", (35, -4), (0, 0)),
    ("car", (60, 0), (-8, 0)),
    ("pedestrian", (15, -8), (0, 1.2)),
    ("pedestrian", (40, 9), (1, 0)),
    ("cyclist", (10, 12), (4, 0)),
]
_SIZES = {"car": (4.0, 1.8, 1.5), "pedestrian": (0.8, 0.6, 1.7), "cyclist": (1.8, 0.6, 1.7)}
_NOISE = 0.1


def message(stamp_ns, frame, positions, class_ids=None, sizes=None, in_pose=False):
    positions = np.array(positions, dtype=float).reshape(-1, 3)
    count = len(positions)
    return DetectionMessage(
        stamp_ns=stamp_ns,
        frame=frame,
        class_ids=[""] * count if class_ids is None else class_ids,
        scores=np.full(count, 9.0),
        box_positions=positions * (not in_pose),
        box_orientations=np.tile(UPRIGHT, (count, 1)),
        sizes=np.ones((count, 3)) if sizes is None else np.reshape(sizes, (count, 3)),
        pose_positions=positions * in_pose,
        covariances=np.zeros((count, 3, 3)),
    )


class Street:
    """Three detectors that each see their own type nine times in ten, and some clutter.

    Lengths are multiplied by `unit`. The vehicle drives a curve at `speed`.
    """

    def __init__(self, steps=100, unit=1.0, speed=5.0):
        random = np.random.default_rng(0)
        self.types = [kind for kind, _, _ in _OBJECTS]
        self._unit = unit
        self._stamps = [START_NS + step * 100 * MS for step in range(steps)]
        starts, velocities = (np.array(column) for column in list(zip(*_OBJECTS, strict=True))[1:])
        self._places = [starts + velocities * step / 10 for step in range(steps)]
        self._poses, self._scans = [], []
        for step, places in enumerate(self._places):
            x, yaw = speed * step / 10, speed * step / 1000
            self._poses.append(
                ((x * unit, 0.0, 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))
            )
            turn = np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])
            seen = (places - [x, 0]) @ turn + random.normal(0, _NOISE, places.shape)
            hit = random.random(len(places)) < 0.9
            scans = {}
            for kind in _SIZES:
                clutter = random.uniform(-60, 60, (random.poisson(0.5), 2))
                xy = np.vstack([seen[hit & (np.array(self.types) == kind)], clutter])
                scans[kind] = np.column_stack([xy, np.ones(len(xy))]) * unit
            self._scans.append(scans)

    def truth(self, names=None):
        count, places = len(self.types), np.vstack(self._places) * self._unit
        return ObjectTable(
            np.repeat(self._stamps, count),
            [str(number) for number in range(count)] * len(self._stamps),
            [(names or {}).get(kind, kind) for kind in self.types] * len(self._stamps),
            {"x": places[:, 0], "y": places[:, 1]},
        )

    def write_csv(self, path, poses_path):
        with open(path, "w") as rows, open(poses_path, "w") as poses:
            print("time,detector,x,y,z,length,width,height,yaw,score", file=rows)
            print("time,x,y,z,qx,qy,qz,qw", file=poses)
            for stamp, pose, scans in zip(self._stamps, self._poses, self._scans, strict=True):
                print(format_time(stamp), *pose[0], *pose[1], sep=",", file=poses)
                for kind, points in scans.items():
                    for point in points:
                        cells = [kind, *point, *self._size(kind), 0, 9]
                        print(format_time(stamp), *cells, sep=",", file=rows)

    def write_bag(self, path, topics, classes=None, delays=None, kind="Detection3DArray", **how):
        """`topics` and `classes` are by type. `delays` are by type, or for "/tf"."""
        from ntype_phd_ros.formats.bags.writer import BagWriter

        classes, delays = classes or {}, delays or {}
        records = []
        for stamp, pose, scans in zip(self._stamps, self._poses, self._scans, strict=True):
            motion = [Transform(stamp, "odom", "base_link", *pose)]
            records.append((stamp + delays.get("/tf", 0), "/tf", motion))
            for topic in dict.fromkeys(topics.values()):
                own = [name for name in topics if topics[name] == topic]
                rows = [name for name in own for _ in scans[name]]
                points = np.vstack([scans[name] for name in own])
                class_ids = [classes.get(name, name) for name in rows]
                sizes = [self._size(name) for name in rows]
                content = message(stamp, "lidar", points, class_ids, sizes, **how)
                records.append((stamp + delays.get(own[0], 0), topic, content))
        fixed = [("map", "odom"), ("base_link", "lidar")]
        with BagWriter(path) as bag:
            mounts = [Transform(0, *frames, (0.0, 0.0, 0.0), UPRIGHT) for frames in fixed]
            bag.write_transforms(mounts, START_NS, static=True)
            for time, topic, content in sorted(records, key=lambda record: record[0]):
                if topic == "/tf":
                    bag.write_transforms(content, time)
                else:
                    bag.write_detections(topic, kind, content, time)

    def _size(self, kind):
        return [side * self._unit for side in _SIZES[kind]]

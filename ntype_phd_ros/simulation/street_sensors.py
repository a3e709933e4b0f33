"""What the lidar's and the camera's detectors report of the street, as a vehicle would send it.

The lidar sees all round, through anything, and misses more with range. It confuses cyclists with
pedestrians, and calls every post a pedestrian, scan after scan. The camera looks ahead, misses more
behind nearer objects, and never reports a post. It calls a cyclist a `person`, so it cannot tell
those two types apart. Two more such cameras, on the mirrors, are for tracking with no lidar.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.pipeline.detections import CameraInfo, DetectionMessage, Transform
from ntype_phd_ros.simulation.street import (
    POST,
    REACH,
    SIZES,
    TYPES,
    Thing,
    things_at,
    vehicle_pose,
)

LIDAR_TOPIC, CAMERA_TOPIC = "/lidar/detections", "/camera/detections"
CAMERA_INFO_TOPIC = "/camera/camera_info"
FIXED_FRAME, VEHICLE_FRAME = "odom", "base_link"
PERIOD_NS, _CAMERA_LEAD_NS = 100_000_000, 40_000_000

LIDAR_AT, _CAMERA_AT = (0.0, 0.0, 1.8), (1.0, 0.0, 1.5)
MOUNTS = (
    Transform(0, VEHICLE_FRAME, "lidar", LIDAR_AT, (0.0, 0.0, 0.0, 1.0)),
    Transform(0, VEHICLE_FRAME, "camera_optical", _CAMERA_AT, (-0.5, 0.5, -0.5, 0.5)),
)
_IMAGE, _FOCAL = (1280, 720), 640.0
CAMERA_INFO = CameraInfo(
    "camera_optical",
    _IMAGE,
    k=(_FOCAL, 0, _IMAGE[0] / 2, 0, _FOCAL, _IMAGE[1] / 2, 0, 0, 1),
    p=(_FOCAL, 0, _IMAGE[0] / 2, 0, 0, _FOCAL, _IMAGE[1] / 2, 0, 0, 0, 1, 0),
    d=(0.0,) * 5,
    distortion_model="plumb_bob",
)
_OPTICAL = Rotation.from_quat(MOUNTS[1].rotation)


class StreetCamera(NamedTuple):
    topic: str
    info_topic: str
    info: CameraInfo
    mount: Transform
    yaw: float


def _mirror_camera(side: str, y: float, yaw: float) -> StreetCamera:
    x, _, z = _CAMERA_AT
    frame, turn = f"{side}_optical", (Rotation.from_euler("z", yaw) * _OPTICAL).as_quat()
    mount = Transform(0, VEHICLE_FRAME, frame, (x, y, z), tuple(turn.tolist()))
    info = replace(CAMERA_INFO, frame=frame)
    return StreetCamera(f"/{side}/detections", f"/{side}/camera_info", info, mount, yaw)


CAMERAS = {
    "left": _mirror_camera("left", 1.0, math.pi / 4),
    "front": StreetCamera(CAMERA_TOPIC, CAMERA_INFO_TOPIC, CAMERA_INFO, MOUNTS[1], 0.0),
    "right": _mirror_camera("right", -1.0, -math.pi / 4),
}
ALL_MOUNTS = (*MOUNTS, CAMERAS["left"].mount, CAMERAS["right"].mount)

# Each kind's other class, and the most that one thing of that kind is reported as it.
_MISTAKES = {"pedestrian": ("cyclist", 0.4), "cyclist": ("pedestrian", 0.8)}
_FALSE_BOXES, _FALSE_IMAGE_BOXES = 1.0, 0.2  # in a scan
_CAMERA_CLASSES = {"car": "car", "pedestrian": "person", "cyclist": "person"}
_RIDER = (0.5, 1.0, 1.0)  # the share of a cyclist's box that the `person` fills
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))


@dataclass(frozen=True, eq=False)
class StreetFrame:
    """One period. `things` are as at `time_ns`, which is the lidar's stamp."""

    seed: int
    time_ns: int
    things: list[Thing]
    transforms: list[Transform]
    camera: DetectionMessage
    lidar: DetectionMessage

    def boxes_of(self, camera: StreetCamera) -> DetectionMessage:
        """Return what any of the cameras reports. They all have one trigger."""
        if camera.topic == CAMERA_TOPIC:
            return self.camera
        stamp = self.camera.stamp_ns
        random = np.random.default_rng([self.seed, stamp, camera.yaw > 0])
        boxes = _camera_boxes(things_at(self.seed, stamp / 1e9), stamp / 1e9, camera, random)
        return message_of(stamp, camera.info.frame, boxes)


class Box(NamedTuple):
    class_id: str
    score: float
    centre: Sequence[float] | Floats
    size: Sequence[float] | Floats
    yaw: float = 0.0


def street_frames(seed: int) -> Iterator[StreetFrame]:
    """Yield frames without end."""
    random = np.random.default_rng([seed, 0])
    for time_ns in count(PERIOD_NS, PERIOD_NS):
        shot_ns = time_ns - _CAMERA_LEAD_NS
        things = things_at(seed, time_ns / 1e9)
        shot = shot_ns / 1e9
        image_boxes = _camera_boxes(things_at(seed, shot), shot, CAMERAS["front"], random)
        yield StreetFrame(
            seed,
            time_ns,
            things,
            [_odometry(shot_ns), _odometry(time_ns)],
            message_of(shot_ns, CAMERA_INFO.frame, image_boxes),
            message_of(time_ns, MOUNTS[0].child, _lidar_boxes(things, time_ns / 1e9, random)),
        )


def _lidar_boxes(things: list[Thing], time: float, random: Generator) -> list[Box]:
    def box(class_id: str, score: float, centre: Floats, size: Floats, yaw: float) -> Box:
        return Box(
            class_id,
            float(np.clip(random.normal(score, 0.1), 0.05, 1.0)),
            centre + random.normal(0, (0.15, 0.15, 0.05)),
            size * random.lognormal(0, 0.08, 3),
            yaw + random.normal(0, 0.05 if class_id == "car" else 0.2),
        )

    boxes = []
    for thing in things:
        centre = from_sensor(thing.centre, time, LIDAR_AT)
        remoteness = math.hypot(*centre[:2]) / REACH
        if random.random() > 0.95 - 0.5 * remoteness**2:
            continue
        class_id, size, score = thing.kind, thing.size, 0.8 - 0.3 * remoteness
        if thing.kind == POST:
            # Some posts score as people do, and others plainly lower.
            class_id, score = "pedestrian", score - 0.25 * (1 - thing.look)
        elif thing.kind in _MISTAKES:
            other, most = _MISTAKES[thing.kind]
            if random.random() < most * thing.look:
                class_id, size, score = other, np.array(SIZES[other]), score - 0.1
        boxes.append(box(class_id, score, centre, size, thing.yaw - vehicle_pose(time)[2]))
    for _ in range(random.poisson(_FALSE_BOXES)):
        class_id = TYPES[random.integers(len(TYPES))]
        size = np.array(SIZES[class_id])
        x, y, yaw = random.uniform(-1, 1, 3) * (0.9 * REACH, 12.0, math.pi)
        boxes.append(box(class_id, 0.3, np.array([x, y, size[2] / 2 - LIDAR_AT[2]]), size, yaw))
    return boxes


def _camera_boxes(
    things: list[Thing], time: float, camera: StreetCamera, random: Generator
) -> list[Box]:
    def box(class_id: str, score: float, edges: Floats) -> Box:
        score = float(np.clip(random.normal(score, 0.1), 0.1, 1.0))
        low, high = edges.clip(0, _IMAGE)
        return Box(class_id, score, (*(low + high) / 2, 0), (*(high - low), 0))

    boxes: list[Box] = []
    nearer: list[Floats] = []
    for thing in sorted(things, key=lambda thing: thing.centre @ _turn(camera.yaw)[:, 0]):
        if thing.kind == POST or (edges := _image_edges(thing, time, camera)) is None:
            continue
        sides = edges[1] - edges[0]
        covered = max((_shared_area(edges, other) for other in nearer), default=0) / sides.prod()
        nearer.append(edges)
        if random.random() < 0.9 * (1 - covered):
            noisy = edges + random.normal(0, 0.04, (2, 2)) * sides
            boxes.append(box(_CAMERA_CLASSES[thing.kind], 0.8, noisy))
    for _ in range(random.poisson(_FALSE_IMAGE_BOXES)):
        centre, height = random.uniform((0, 340), (_IMAGE[0], 420)), random.uniform(20, 100)
        boxes.append(box("person", 0.3, centre + np.outer((-0.5, 0.5), (0.4 * height, height))))
    return boxes


def _image_edges(thing: Thing, time: float, camera: StreetCamera) -> Floats | None:
    """Return [2, 2] the top left and bottom right pixel, or None if it is out of view."""
    size = thing.size * (_RIDER if thing.kind == "cyclist" else 1.0)
    corners = thing.centre + (_CORNERS * size) @ _turn(thing.yaw).T
    ahead, left, up = (from_sensor(corners, time, camera.mount.translation) @ _turn(camera.yaw)).T
    if ahead.min() < 0.5:
        return None
    pixels = np.array(_IMAGE) / 2 - _FOCAL * np.column_stack([left, up]) / ahead[:, None]
    edges = np.array([pixels.min(axis=0), pixels.max(axis=0)]).clip(0, _IMAGE)
    return edges if (edges[1] - edges[0]).min() > 5 else None


def in_any_image(things: list[Thing], time: float) -> list[Thing]:
    cameras = CAMERAS.values()
    return [t for t in things if any(_image_edges(t, time, own) is not None for own in cameras)]


def _shared_area(one: Floats, other: Floats) -> float:
    return float((np.minimum(one[1], other[1]) - np.maximum(one[0], other[0])).clip(0).prod())


def from_sensor(points: Floats, time: float, mount: Sequence[float]) -> Floats:
    x, y, yaw = vehicle_pose(time)
    return (points - (x, y, 0)) @ _turn(yaw) - np.array(mount)


def _turn(yaw: float) -> Floats:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def quaternion(yaw: float) -> tuple[float, float, float, float]:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def _odometry(stamp_ns: int) -> Transform:
    x, y, yaw = vehicle_pose(stamp_ns / 1e9)
    return Transform(stamp_ns, FIXED_FRAME, VEHICLE_FRAME, (x, y, 0.0), quaternion(yaw))


def message_of(stamp_ns: int, frame: str, boxes: list[Box]) -> DetectionMessage:
    return DetectionMessage(
        stamp_ns=stamp_ns,
        frame=frame,
        class_ids=[box.class_id for box in boxes],
        scores=np.array([box.score for box in boxes]),
        box_positions=np.array([box.centre for box in boxes]).reshape(-1, 3),
        box_orientations=np.array([quaternion(box.yaw) for box in boxes]).reshape(-1, 4),
        sizes=np.array([box.size for box in boxes]).reshape(-1, 3),
        pose_positions=np.zeros((len(boxes), 3)),
        covariances=np.zeros((len(boxes), 3, 3)),
    )

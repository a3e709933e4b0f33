"""A vehicle with a lidar and a camera that drives past a few objects. Image boxes are exact."""

from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from ntype_phd_ros import Camera, Config, Scan
from ntype_phd_ros.pipeline.detections import CameraInfo, DetectionMessage, Transform

K, IMAGE = np.array([[700.0, 0, 640], [0, 700, 360], [0, 0, 1]]), (1280, 720)
OPTICAL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])
MOUNT = np.array([1.0, 0.2, 1.5])
SIZES = {"car": (4.2, 1.8, 1.5), "pedestrian": (0.6, 0.6, 1.7)}
OBJECTS = [
    ("car", 40.0, 6.0),
    ("car", 50.0, -7.0),
    ("pedestrian", 30.0, 1.5),
    ("pedestrian", 34.0, -2.0),
]
INFO = CameraInfo(
    "camera_optical", IMAGE, tuple(K.ravel()), tuple(np.column_stack([K, np.zeros(3)]).ravel())
)
START_NS, PERIOD_NS, SPEED = 1_700_000_000 * 10**9, 10**8, 2.0

_CAMERA = {
    "topic": "/camera/detections",
    "message": "Detection2DArray",
    "camera_info": "/camera/camera_info",
    "size_noise": 0.04,
}
CONFIG = Config(
    {
        "filter": "fused",
        "types": ["car", "pedestrian"],
        "detectors": ["car", "pedestrian", "camera_car", "camera_person"],
        "all_types": {"process_noise": 1.0, "birth_velocity_std": 2.0},
        "all_detectors": {"topic": "/lidar/objects", "measurement_noise": 0.3},
        "detector": {
            "camera_car": {**_CAMERA, "type": "car", "classes": ["car"]},
            "camera_person": {**_CAMERA, "type": "pedestrian", "classes": ["person"]},
        },
    }
)


def camera_at(x=0.0, turn=0.0, **lens):
    """`turn` is in degrees, to the left."""
    rotation = Rotation.from_euler("z", turn, degrees=True).as_matrix() @ OPTICAL
    return Camera(K, IMAGE, MOUNT + np.array([x, 0, 0]), rotation, **lens)


def centre(kind, x, y):
    return np.array([x, y, SIZES[kind][2] / 2])


def image_box(camera, kind, x, y, bend=lambda slopes: slopes):
    """Return the centre and the sides in pixels of an object that points along x."""
    corners = centre(kind, x, y) + np.array(list(product((-0.5, 0.5), repeat=3))) * SIZES[kind]
    seen = (corners - camera.position) @ camera.rotation
    pixels = bend(seen[:, :2] / seen[:, 2:]) * K.diagonal()[:2] + K[:2, 2]
    low, high = pixels.min(axis=0).clip(0, IMAGE), pixels.max(axis=0).clip(0, IMAGE)
    return (low + high) / 2, high - low


def lidar_scans(objects, random=None, score=None):
    scans = []
    for kind in SIZES:
        places = np.reshape([centre(*one) for one in objects if one[0] == kind], (-1, 3))
        if random:
            places[:, :2] += random.normal(0, 0.3, (len(places), 2))
        count = len(places)
        scores = None if score is None else [score] * count
        sizes = np.tile(SIZES[kind], (count, 1))
        scans.append(Scan(kind, places, sizes=sizes, yaws=np.zeros(count), scores=scores))
    return scans


def camera_scans(objects, camera, believed=None, **how):
    """The boxes are drawn by `camera`, and the tracker is told of `believed`."""
    scans = []
    for name, kind in (("camera_car", "car"), ("camera_person", "pedestrian")):
        boxes = [image_box(camera, *one, **how) for one in objects if one[0] == kind]
        centres, sizes = [c for c, _ in boxes], [(*sides, 0) for _, sides in boxes]
        scans.append(Scan(name, centres, sizes=sizes, camera=believed or camera))
    return scans


def message(stamp_ns, frame, scans, class_ids, shift=0.0):
    names = [name for scan, name in zip(scans, class_ids, strict=True) for _ in range(len(scan))]
    positions = np.nan_to_num(np.vstack([scan.positions for scan in scans])) - (shift, 0, 0)
    return DetectionMessage(
        stamp_ns=stamp_ns,
        frame=frame,
        class_ids=names,
        scores=np.full(len(names), 0.9),
        box_positions=positions,
        box_orientations=np.tile((0.0, 0.0, 0.0, 1.0), (len(names), 1)),
        sizes=np.nan_to_num(np.vstack([scan.sizes for scan in scans])),
        pose_positions=np.zeros_like(positions),
        covariances=np.zeros((len(names), 3, 3)),
    )


def write_bag(path, steps=60, turn=0.0, info=INFO, camera_until=np.inf):
    """The camera looks 40 ms after the lidar, and its boxes take another 30 ms."""
    from ntype_phd_ros.formats.bags.writer import BagWriter

    random, upright = np.random.default_rng(0), (0.0, 0.0, 0.0, 1.0)
    optical = tuple(Rotation.from_matrix(OPTICAL).as_quat())
    with BagWriter(path) as bag:
        mount = Transform(0, "base_link", "camera_optical", tuple(MOUNT), optical)
        bag.write_transforms([mount], START_NS, static=True)
        for step in range(steps):
            stamp, x = START_NS + step * PERIOD_NS, SPEED * step / 10
            later, further = stamp + 40_000_000, x + SPEED * 0.04
            bag.write_transforms([Transform(stamp, "odom", "base_link", (x, 0, 0), upright)], stamp)
            lidar = message(stamp, "base_link", lidar_scans(OBJECTS, random), SIZES, x)
            bag.write_detections("/lidar/objects", "Detection3DArray", lidar, stamp)
            moved = Transform(later, "odom", "base_link", (further, 0, 0), upright)
            bag.write_transforms([moved], later)
            if info:
                bag.write_camera_info("/camera/camera_info", info, later)
            if step < camera_until:
                scans = camera_scans(OBJECTS, camera_at(further, turn))
                boxes = message(later, "camera_optical", scans, ("car", "person"))
                bag.write_detections(
                    _CAMERA["topic"], _CAMERA["message"], boxes, later + 30_000_000
                )
    return path

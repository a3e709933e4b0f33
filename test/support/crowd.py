"""People on a square, and cameras round it. A person is a box of half a metre, unlike our model."""

from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from ntype_phd_ros import Camera, Config, Scan
from ntype_phd_ros.pipeline.detections import CameraInfo, Transform
from ntype_phd_ros.simulation.street_sensors import Box, message_of

IMAGE, K = (1280, 720), np.array([[800.0, 0, 640], [0, 800, 360], [0, 0, 1]])
START_NS, PERIOD = 100 * 10**9, 0.2
CORNERS = np.array(list(product((-0.25, 0.25), (-0.25, 0.25), (0, 1))))
HEIGHTS = (1.72, 1.55, 1.9, 1.65)


def camera_at(*position, towards=(0, 0, 0.5)):
    ahead = np.subtract(towards, position) / np.linalg.norm(np.subtract(towards, position))
    right = np.cross(ahead, (0, 0, 1)) / np.hypot(*ahead[:2])
    return Camera(K, IMAGE, position, np.column_stack([right, np.cross(ahead, right), ahead]))


CAMERAS = {"a": camera_at(-8, -6, 3), "b": camera_at(8, -5, 3.5), "c": camera_at(1, 9, 2.8)}


def people_at(time):
    """Return x, y and height. Two pass each other, one crosses their paths, and one stands."""
    places = [(-3 + time, -1), (3 - time, -0.2), (-1.5, 3.5 - 0.9 * time), (2, 2)]
    return np.column_stack([places, HEIGHTS])


def boxes_of(camera, people, random=None, shown=1.0):
    """Return centres and sides [n, 4]. Only the upper share `shown` of each box is reported."""
    boxes = []
    for x, y, height in people:
        seen = (CORNERS * (1, 1, height) + (x, y, 0) - camera.position) @ camera.rotation
        pixels = (seen / seen[:, 2:]) @ K[:2].T
        edges = np.array([pixels.min(axis=0), pixels.max(axis=0)])
        tall = edges[1, 1] - edges[0, 1]
        edges[1, 1] -= (1 - shown) * tall
        low, high = (edges + (random.normal(0, 0.015 * tall, (2, 2)) if random else 0)).clip(
            0, IMAGE
        )
        if seen[:, 2].min() > 0.3 and (high - low).min() > 8:
            boxes.append([*(low + high) / 2, *(high - low)])
    return np.reshape(boxes, (-1, 4))


def scan_of(name, camera, boxes):
    return Scan(name, boxes[:, :2], sizes=np.pad(boxes[:, 2:], ((0, 0), (0, 1))), camera=camera)


def config_for(names, **more):
    """As short a config as a user might write."""
    wiring = {f"detector.{name}.camera_info": f"/{name}/camera_info" for name in names}
    person = {"height": 1.72, "process_noise": 1.0, "birth_velocity_std": 1.0}
    return Config(
        {**wiring, **more},
        filter="fused",
        rate=1 / PERIOD,
        types=["person"],
        detectors=list(names),
        all_types=person,
        all_detectors={"type": "person", "message": "Detection2DArray"},
    )


def write_bag(path, cameras=CAMERAS, class_id="person", lag=0.0, ground=0.0, other=None, steps=30):
    """Each camera looks `lag` seconds after the last. `other` is a class of things in the air."""
    from ntype_phd_ros.formats.bags.writer import BagWriter

    random = np.random.default_rng(0)
    matrices = tuple(K.flat), tuple(np.column_stack([K, np.zeros(3)]).flat)
    with BagWriter(path) as bag:
        for name, camera in cameras.items():
            turn = tuple(Rotation.from_matrix(camera.rotation).as_quat())
            place = tuple(np.add(camera.position, (0, 0, ground)))
            mount = Transform(0, "map", f"{name}_optical", place, turn)
            bag.write_transforms([mount], START_NS - 10**9, static=True)
            info = CameraInfo(mount.child, IMAGE, *matrices)
            bag.write_camera_info(f"/{name}/camera_info", info, START_NS - 10**9)
        for step, (number, (name, camera)) in product(range(steps), enumerate(cameras.items())):
            time, frame = step * PERIOD + number * lag, f"{name}_optical"
            stamp = START_NS + round(time * 1e9)
            found = boxes_of(camera, people_at(time), random)
            boxes = [Box(class_id, 0.0, (x, y, 0), (w, h, 0)) for x, y, w, h in found]
            boxes += [Box(other, 0.0, (300, 200, 0), (30, 30, 0))] * bool(other)
            message = message_of(stamp, frame, boxes)
            bag.write_detections(f"/{name}/detections", "Detection2DArray", message, stamp)
    return str(path)


def errors_of(times, ids, places, people_at=people_at):
    """Return the distances to the truth, having checked that each person has just one id."""
    gaps = [np.hypot(*(people_at(t)[:, :2] - p[:2]).T) for t, p in zip(times, places, strict=True)]
    pairs = set(zip(np.argmin(gaps, axis=1), ids, strict=True))
    assert len(pairs) == len(set(ids)) == len(people_at(0))
    return np.min(gaps, axis=1)

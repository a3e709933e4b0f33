"""Record the simulated street: `python scripts/street_recording.py FOLDER_OR_MCAP`.

A bag holds what the vehicle would send, and is the manual's worked example. A folder holds the
lidar's detections with truth, from which the lidar's values in config/street.yaml were learned:

    ntype-phd init recorded/detections.csv --poses recorded/poses.csv --out first.yaml
    ntype-phd calibrate recorded --config first.yaml --out lidar.yaml
"""

import argparse
import csv
import math
from itertools import islice
from pathlib import Path

from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.simulation import street_sensors as sensors
from ntype_phd_ros.simulation.street import POST, vehicle_pose
from ntype_phd_ros.simulation.street_sensors import LIDAR_AT, from_sensor, quaternion, street_frames

SEED, FRAMES = 100, 1200  # not a seed that is shown or scored
BAG_FRAMES = 200
BOX = ["x", "y", "z", "length", "width", "height", "yaw"]


def record_bag(path: Path) -> None:
    with BagWriter(path) as bag:
        bag.write_transforms(sensors.MOUNTS, 0, static=True)
        for frame in islice(street_frames(SEED), BAG_FRAMES):
            now = frame.time_ns
            bag.write_transforms(frame.transforms, now)
            bag.write_camera_info(sensors.CAMERA_INFO_TOPIC, sensors.CAMERA_INFO, now)
            bag.write_detections(sensors.CAMERA_TOPIC, "Detection2DArray", frame.camera, now)
            bag.write_detections(sensors.LIDAR_TOPIC, "Detection3DArray", frame.lidar, now)


def record_folder(folder: Path) -> None:
    """Detections and truth are in the lidar's frame."""
    detections: list[list[object]] = [["time", "detector", "score", *BOX]]
    truth: list[list[object]] = [["time", "id", "type", *BOX]]
    poses: list[list[object]] = [["time", "x", "y", "z", "qx", "qy", "qz", "qw"]]
    for frame in islice(street_frames(SEED), FRAMES):
        time, scan = frame.time_ns / 1e9, frame.lidar
        x, y, yaw = vehicle_pose(time)
        poses.append([time, x, y, LIDAR_AT[2], *quaternion(yaw)])
        for row, class_id in enumerate(scan.class_ids):
            turn = 2 * math.atan2(*scan.box_orientations[row, 2:])
            box = [*scan.box_positions[row], *scan.sizes[row], turn]
            detections.append([time, class_id, scan.scores[row], *box])
        for thing in frame.things:
            if thing.kind != POST:
                box = [*from_sensor(thing.centre, time, LIDAR_AT), *thing.size, thing.yaw - yaw]
                truth.append([time, thing.id, thing.kind, *box])
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in (("detections", detections), ("truth", truth), ("poses", poses)):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Record the simulated street.")
    parser.add_argument(
        "out", type=Path, help="a file ending in .mcap, or a folder for detections, truth and poses"
    )
    out = parser.parse_args().out
    if out.suffix.lower() != ".mcap":
        record_folder(out)
    elif out.exists():
        parser.error(f"{out} exists already")
    else:
        record_bag(out)

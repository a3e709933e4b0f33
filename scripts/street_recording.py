"""Record the street's lidar with truth, for `calibrate`: `python scripts/street_recording.py`."""

import argparse
import csv
import math
from itertools import islice
from pathlib import Path

from ntype_phd_ros.simulation.street import POST, vehicle_pose
from ntype_phd_ros.simulation.street_sensors import LIDAR_AT, from_sensor, quaternion, street_frames

SEED, FRAMES = 100, 1200  # not a seed that is shown or scored
BOX = ["x", "y", "z", "length", "width", "height", "yaw"]


def record(folder: Path) -> None:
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="gets detections.csv, truth.csv and poses.csv")
    record(parser.parse_args().folder)

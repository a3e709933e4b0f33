"""The scoreboard's sequences, written again as the challenges' downloads have them."""

import csv
import shutil
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ntype_phd_ros.core.arrays import Floats

_KITTI_TYPES = {"car": "Car", "pedestrian": "Pedestrian", "person": "Pedestrian"}
_AB3DMOT_TYPES = {"pedestrian": 1, "car": 2, "cyclist": 3}
_TO_CAMERA = np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])
_NO_SOLID = "-1 -1 -1 -1000 -1000 -1000 -10"
_KARLSRUHE = (49.0, 8.4, 115.0)  # latitude, longitude and altitude
_EARTH_RADIUS = 6_378_137.0


def write_mot(sequence: Path, folder: Path) -> None:
    """Write det/det.txt, gt/gt.txt and seqinfo.ini."""
    (camera,) = _rows(sequence / "camera.csv")
    info = f"[Sequence]\nframeRate={camera['rate']}\nseqLength={camera['frames']}\n"
    _save(folder / "seqinfo.ini", [info])
    lines = []
    for row in _rows(sequence / "detections.csv"):
        frame = round(float(row["time"]) * float(camera["rate"])) + 1
        left, top, _, _ = _edges(row)
        box = f"{left:.2f},{top:.2f},{row['length']},{row['width']}"
        lines.append(f"{frame},-1,{box},{row['score']},-1,-1,-1")
    _save(folder / "det/det.txt", lines)
    _save(folder / "gt/gt.txt", (sequence / "gt.txt").read_text().splitlines())


def write_kitti(sequence: Path, folder: Path) -> int:
    """Write det_02/ and label_02/, and for 3D boxes ab3dmot/, calib/, oxts/ and odometry/.

    Return the number of frames.
    """
    name, rows = f"{sequence.name}.txt", _rows(sequence / "detections.csv")
    _save(folder / "label_02" / name, (sequence / "label.txt").read_text().splitlines())
    if (sequence / "camera.csv").exists():
        _save(folder / "det_02" / name, [_kitti_line(r, _edges(r), _NO_SOLID) for r in rows])
        return int(_rows(sequence / "camera.csv")[0]["frames"])
    _save(folder / "det_02" / name, [_kitti_line(r, (-1,) * 4, _solid(r)) for r in rows])
    # AB3DMOT has a file for each type, which a user joins.
    by_type = sorted(rows, key=lambda row: row["detector"])
    _save(folder / "ab3dmot" / name, list(map(_ab3dmot_line, by_type)))
    (folder / "calib").mkdir(exist_ok=True)
    shutil.copy(sequence / "calib.txt", folder / "calib" / name)
    poses = np.loadtxt(sequence / "poses.csv", delimiter=",", skiprows=1)
    rotations, places = Rotation.from_quat(poses[:, 4:]).as_matrix(), poses[:, 1:4]
    _save(folder / "odometry" / name, _odometry_lines(rotations, places))
    _save(folder / "oxts" / name, _oxts_lines(rotations, places, sequence / "calib.txt"))
    return len(poses)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _save(path: Path, lines: list[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(line + "\n" for line in lines))


def _edges(row: dict[str, str]) -> tuple[float, ...]:
    x, y, width, height = (float(row[key]) for key in ("x", "y", "length", "width"))
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2


def _solid(row: dict[str, str]) -> str:
    x, y, z, height, yaw = (float(row[key]) for key in ("x", "y", "z", "height", "yaw"))
    turn = (np.pi / 2 - yaw) % (2 * np.pi) - np.pi
    return f"{height} {row['width']} {row['length']} {-y} {height / 2 - z:.4f} {x} {turn:.6f}"


def _kitti_line(row: dict[str, str], edges: tuple[float, ...], solid: str) -> str:
    frame, kind = round(float(row["time"]) * 10), _KITTI_TYPES.get(row["detector"], "Cyclist")
    box = " ".join(f"{edge:.2f}" for edge in edges)
    return f"{frame} -1 {kind} -1 -1 -10 {box} {solid} {row['score']}"


def _ab3dmot_line(row: dict[str, str]) -> str:
    frame, kind = round(float(row["time"]) * 10), _AB3DMOT_TYPES[row["detector"]]
    return f"{frame},{kind},-1,-1,-1,-1,{row['score']},{_solid(row).replace(' ', ',')},-10"


def _odometry_lines(rotations: Floats, places: Floats) -> list[str]:
    turned, moved = _TO_CAMERA @ rotations @ _TO_CAMERA.T, places @ _TO_CAMERA.T
    matrices = np.dstack([turned, moved]).reshape(-1, 12)
    return [" ".join(f"{value:.9e}" for value in row) for row in matrices]


def _oxts_lines(rotations: Floats, places: Floats, calibration: Path) -> list[str]:
    """Return what an IMU would have said, had the odometry been exact and its x pointed east."""
    given = {
        line.split(":")[0]: np.array(line.split()[1:], float).reshape(3, -1)
        for line in calibration.read_text().splitlines()
    }
    lidar, imu = given["Tr_velo_to_cam"], given["Tr_imu_to_velo"]
    from_lidar = _TO_CAMERA.T @ given["R0_rect"]
    turn = from_lidar @ lidar[:, :3] @ imu[:, :3]
    shift = from_lidar @ (lidar[:, :3] @ imu[:, 3] + lidar[:, 3])
    angles = Rotation.from_matrix(rotations @ turn).as_euler("xyz")
    east, north, up = (places + rotations @ shift - shift).T
    first = np.radians(_KARLSRUHE[0])
    scale = _EARTH_RADIUS * np.cos(first)
    latitudes = np.degrees(np.arctan(np.sinh(np.arcsinh(np.tan(first)) + north / scale)))
    longitudes = _KARLSRUHE[1] + np.degrees(east / scale)
    values = np.column_stack([latitudes, longitudes, _KARLSRUHE[2] + up, angles])
    return [" ".join(f"{value:.12f}" for value in row) + " 0" * 24 for row in values]

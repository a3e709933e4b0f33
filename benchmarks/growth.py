"""What ten times the objects, at one density, costs each command. It should be ten times.

Cars and people move on a square for five seconds, before a lidar and a camera on a mast. Each
command runs in a process of its own, first on a tiny scene so that its start-up is left out.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from benchmarks.table import Row, print_table
from ntype_phd_ros.core.arrays import Floats

TINY, FEW, MANY, STEPS, RATE = 10, 500, 5000, 50, 10.0
AREA_EACH = 200.0  # m²
TYPES = np.array(["car", "person"])
SIZES, SPEEDS = np.array([(4.4, 1.8, 1.5), (0.6, 0.6, 1.7)]), np.array([4.0, 1.0])
SEEN, FALSE_SHARE, NOISE = 0.9, 0.05, 0.15
PITCH, PIXELS_PER_METRE = 0.8, 20.0  # of the camera, and at the middle of the square
CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))

TRACK = "track detections.csv --config lidar.yaml --out"
COMMANDS = {
    "track": f"{TRACK} tracks.csv",
    "links": f"{TRACK} linked.csv --links links.csv",
    "camera": "track with_camera.csv --config camera.yaml --out seen.csv",
    "evaluate": "evaluate tracks.csv truth.csv --gate 2 --cutoff 5",
    "calibrate": "calibrate . --config lidar.yaml --out calibrated.yaml",
}
TITLES = {"links": "`track --links`", "camera": "`track` with a camera"}

TIMED = """
import os, resource, sys, time
from ntype_phd_ros.cli import main
for folder in sys.argv[1:3]:
    os.chdir(folder)
    start = time.process_time()
    if main(sys.argv[3].split()):
        sys.exit(1)
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


class Cost(NamedTuple):
    seconds: float  # of CPU
    megabytes: float  # at the peak


def write_scene(folder: Path, objects: int, steps: int) -> None:
    random, side = np.random.default_rng(0), (AREA_EACH * objects) ** 0.5
    kinds = np.arange(objects) % len(TYPES)
    sizes = SIZES[kinds] * random.normal(1, 0.05, (objects, 1))
    yaws = random.uniform(-np.pi, np.pi, objects)
    speeds = SPEEDS[kinds] * random.uniform(0, 2, objects)
    velocities = speeds[:, None] * np.column_stack([np.cos(yaws), np.sin(yaws), 0 * yaws])
    starts = np.column_stack([random.uniform(-side / 2, side / 2, (objects, 2)), sizes[:, 2] / 2])
    write_configs(folder, side)
    with (
        (folder / "truth.csv").open("w") as truth,
        (folder / "detections.csv").open("w") as lidar,
        (folder / "with_camera.csv").open("w") as both,
    ):
        truth.write("time,id,type,x,y,z,length,width,height,yaw\n")
        for file in (lidar, both):
            file.write("time,detector,x,y,z,length,width,height,yaw,score\n")
        for time in np.arange(steps) / RATE:
            boxes = np.column_stack([starts + time * velocities, sizes, yaws])
            truth.writelines(lines(time, [f"{k},{t}" for k, t in enumerate(TYPES[kinds])], boxes))
            found = boxes + random.normal(0, (NOISE, NOISE, *[0.04] * 5), boxes.shape)
            is_false = random.random(objects) < FALSE_SHARE
            found[is_false, :2] = random.uniform(-side / 2, side / 2, (is_false.sum(), 2))
            found = np.column_stack([found, random.normal(0.8 - 0.4 * is_false, 0.1)])
            rows = random.random(objects) < SEEN
            for file in (lidar, both):
                file.writelines(lines(time, TYPES[kinds[rows]], found[rows]))
            rows = random.random(objects) < SEEN
            pixels = image_boxes(boxes[rows], side)
            pixels[:, :2] += random.normal(0, 1, (len(pixels), 2))
            both.writelines(lines(time, [f"camera_{t}" for t in TYPES[kinds[rows]]], pixels))


def lines(time: float, names: Sequence[str] | np.ndarray, values: Floats) -> Iterator[str]:
    for name, row in zip(names, values.round(3).tolist(), strict=True):
        yield f"{time:.1f},{name},{','.join(map(str, row)).replace('nan', '')}\n"


def camera_of(side: float) -> tuple[Floats, float, int]:
    """Return its position, its focal length and the side of its image, which holds the square."""
    distance = 1.5 * side
    position = distance * np.array([-np.cos(PITCH), 0.0, np.sin(PITCH)])
    return position, PIXELS_PER_METRE * distance, round(1.6 * side * PIXELS_PER_METRE)


def image_boxes(boxes: Floats, side: float) -> Floats:
    """Return the columns of a detections CSV for what the camera sees of boxes [n, 7]."""
    position, focal, pixels = camera_of(side)
    along, across, up = (CORNERS * boxes[:, None, 3:6]).T
    cos, sin = np.cos(boxes[:, 6]), np.sin(boxes[:, 6])
    x, y, z = (boxes[:, :3] - position).T[:, None] + [
        along * cos - across * sin,
        along * sin + across * cos,
        up,
    ]
    depth = x * np.cos(PITCH) - z * np.sin(PITCH)
    corners = pixels / 2 - focal * np.array([y, x * np.sin(PITCH) + z * np.cos(PITCH)]) / depth
    columns = np.full((len(boxes), 8), np.nan)
    columns[:, :2] = (corners.max(axis=1) + corners.min(axis=1)).T / 2
    columns[:, 3:5], columns[:, 7] = np.ptp(corners, axis=1).T, 0.8
    return columns


def write_configs(folder: Path, side: float) -> None:
    position, focal, pixels = camera_of(side)
    names, matrix = TYPES.tolist(), [focal, 0, pixels / 2, 0, focal, pixels / 2, 0, 0, 1]
    lidar = {"filter": "fused", "types": names, "rate": RATE}
    lidar["type"] = {
        name: dict(zip(("length", "width", "height"), size, strict=True))
        for name, size in zip(names, SIZES.tolist(), strict=True)
    }
    lidar["detector"] = own = {name: {"measurement_noise": 2 * NOISE} for name in names}
    camera = {
        "message": "Detection2DArray",
        "camera_calibration": str(folder / "lens.yaml"),
        "camera_pose": " ".join(map(str, [*position.tolist(), 0, PITCH, 0])),
    }
    own = {**own, **{f"camera_{name}": {"type": name, **camera} for name in names}}
    files = {
        "lens": {"image_width": pixels, "image_height": pixels, "camera_matrix": {"data": matrix}},
        "lidar": {"/**": {"ros__parameters": lidar}},
        "camera": {"/**": {"ros__parameters": {**lidar, "detector": own, "detectors": list(own)}}},
    }
    for name, content in files.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))


def cost(command: str, folder: Path) -> Cost:
    words = [sys.executable, "-c", TIMED, folder.parent / str(TINY), folder, COMMANDS[command]]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    return Cost(*map(float, done.stdout.split()[-2:]))


def costs(commands: Sequence[str], folder: Path, repeats: int) -> dict[str, Cost]:
    """Return the least of each. They take turns, so that load hits all alike."""
    runs = [{command: cost(command, folder) for command in commands} for _ in range(repeats)]
    return {command: min(run[command] for run in runs) for command in commands}


def rows(commands: Sequence[str], top: Path, repeats: int) -> Iterator[Row]:
    needs_tracks = {"links", "evaluate"} & set(commands)
    commands = [name for name in COMMANDS if name in commands or (name == "track" and needs_tracks)]
    for objects, steps in ((TINY, 6), (FEW, STEPS), (MANY, STEPS)):
        (folder := top / str(objects)).mkdir(parents=True, exist_ok=True)
        write_scene(folder, objects, steps)
    few, many = (costs(commands, top / str(objects), repeats) for objects in (FEW, MANY))
    for name in commands:
        yield Row(
            f"{TITLES.get(name, f'`{name}`')}, {MANY:,} objects against {FEW}",
            *(f"{own.seconds:.3g} s, {own.megabytes:.0f} MB" for own in (many[name], few[name])),
            f"{many[name].seconds / few[name].seconds:.1f} times the time",
        )
    for objects, scene in ((FEW, few), (MANY, many)) if "links" in commands else ():
        linked, plain = scene["links"].seconds, scene["track"].seconds
        work = f"`track --links` against `track`, {objects:,} objects"
        yield Row(work, f"{linked:.3g} s", f"{plain:.3g} s", f"{linked / plain:.2f} times the time")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=COMMANDS, default=list(COMMANDS))
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the scenes there")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        top = (arguments.keep or Path(scratch)).resolve()
        print_table(rows(arguments.only, top, arguments.repeats))

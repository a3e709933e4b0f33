"""The memory of `plot --video` and `view --out`, for ten times the length.

The scene is the simulated street, with a small picture that never changes for each camera scan.
"""

import csv
import io
import sys
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from PIL import Image

from benchmarks.bag import measure_command
from benchmarks.table import Row, print_table
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.formats.messages.cdr import Writer, header_bytes
from ntype_phd_ros.formats.messages.images import COMPRESSED_TYPE
from ntype_phd_ros.formats.video import write_video
from ntype_phd_ros.simulation import street_sensors as sensors

SHORT = 60  # seconds
PICTURE = Image.effect_mandelbrot((640, 360), (-2, -1, 1, 1), 50).convert("RGB")
COMMANDS = {
    "`plot --video` on a bag": "plot {0}/tracks.csv --video {0}/street.mcap --out {0}/bag.mp4",
    "`plot --video` on a file": "plot {0}/boxes.csv --video {0}/film.mp4 --out {0}/file.mp4",
    "`view --out` on a bag": "view {0}/street.mcap --config street --out {0}/bag.rrd",
    "`view --out` on a CSV": "view {0}/camera.csv --config camera --set rate=10 --out {0}/csv.rrd",
}


def record(folder: Path, seconds: int) -> None:
    count = seconds * 10**9 // sensors.PERIOD_NS
    PICTURE.save(jpeg := io.BytesIO(), "JPEG")
    with BagWriter(folder / "street.mcap") as bag, (folder / "camera.csv").open("w") as file:
        table = csv.writer(file)
        table.writerow(["time", "detector", "x", "y", "length", "width", "score"])
        bag.write_transforms(sensors.MOUNTS, 0, static=True)
        for frame in islice(sensors.street_frames(0), count):
            now, shot = frame.time_ns, frame.camera
            image = Writer(header_bytes(shot.stamp_ns, shot.frame))
            image.string("jpeg")
            image.length(jpeg.tell())
            bag.write("/camera/compressed", COMPRESSED_TYPE, now, image.message() + jpeg.getvalue())
            bag.write_transforms(frame.transforms, now)
            bag.write_camera_info(sensors.CAMERA_INFO_TOPIC, sensors.CAMERA_INFO, now)
            bag.write_detections(sensors.CAMERA_TOPIC, "Detection2DArray", shot, now)
            bag.write_detections(sensors.LIDAR_TOPIC, "Detection3DArray", frame.lidar, now)
            for row, name in enumerate(shot.class_ids):
                box = [*shot.box_positions[row, :2] / 2, *shot.sizes[row, :2] / 2]
                table.writerow([now / 1e9, name, *box, shot.scores[row]])
    write_video(folder / "film.mp4", ((n * sensors.PERIOD_NS, PICTURE) for n in range(count)))
    run("track {0}/street.mcap --config street --out {0}/tracks.csv", folder)
    run("track {0}/camera.csv --config camera --set rate=10 --out {0}/boxes.csv", folder)


def run(line: str, folder: Path) -> tuple[float, float]:
    return measure_command([word.format(folder) for word in line.split()])


def rows(short: int = SHORT) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as home:
        folders = {seconds: Path(home, str(seconds)) for seconds in (10 * short, short)}
        for seconds, folder in folders.items():
            folder.mkdir()
            record(folder, seconds)
        for name, line in COMMANDS.items():
            (cpu, long), (_, brief) = (run(line, folder) for folder in folders.values())
            work = f"{name}, {10 * short} s against {short} s: memory"
            ratio = f"{long / brief:.2f} times, in {cpu:.0f} s of CPU"
            yield Row(work, f"{long:.0f} MB", f"{brief:.0f} MB", ratio)


if __name__ == "__main__":
    print_table(rows(*map(int, sys.argv[1:])))

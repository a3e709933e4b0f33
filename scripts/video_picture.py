"""Film the simulated street, and draw its tracks on a frame: `python scripts/video_picture.py`.

The picture is the README's. `--bag street.mcap` keeps the recording, to try `plot --video` and
`view` on.
"""

import argparse
import io
import math
import tempfile
from contextlib import redirect_stdout
from itertools import islice, product
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from ntype_phd_ros.cli import main as ntype_phd
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.bags.writer import BagWriter
from ntype_phd_ros.formats.messages.cdr import Writer, header_bytes
from ntype_phd_ros.formats.messages.images import COMPRESSED_TYPE
from ntype_phd_ros.simulation import street_sensors as sensors
from ntype_phd_ros.simulation.street import KERB, POST, Thing, things_at, vehicle_pose

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "video.png"
IMAGE_TOPIC = "/camera/image_raw/compressed"
SEED, FRAMES, SHOWN = 0, 100, 7.76  # the last in seconds
NEAREST = 0.3  # m ahead of the camera
# Each kind's blocks: the centre and the size in shares of its box, and the colour.
SKIN, CLOTHES, TYRES = (205, 170, 145), (85, 90, 110), (45, 45, 48)
BLOCKS = {
    "car": [
        *(((x, y, -0.32), (0.15, 0.1, 0.36), TYRES) for x, y in product((-0.3, 0.3), (-0.4, 0.4))),
        ((0, 0, -0.12), (0.97, 0.95, 0.42), (175, 178, 185)),
        ((-0.06, 0, 0.28), (0.5, 0.85, 0.38), (95, 110, 125)),
    ],
    "pedestrian": [
        *(((0, y, -0.26), (0.25, 0.24, 0.48), TYRES) for y in (-0.17, 0.17)),
        ((0, 0, 0.15), (0.4, 0.75, 0.34), CLOTHES),
        ((0, 0, 0.41), (0.3, 0.33, 0.14), SKIN),
    ],
    "cyclist": [
        ((0, 0, -0.3), (0.95, 0.12, 0.4), TYRES),
        ((0, 0, -0.14), (0.16, 0.55, 0.3), TYRES),
        ((0, 0, 0.17), (0.2, 0.75, 0.3), CLOTHES),
        ((0.04, 0, 0.41), (0.12, 0.33, 0.14), SKIN),
    ],
    POST: [((0, 0, 0), (0.3, 0.3, 1), (130, 125, 115))],
}
SQUARE = np.array([(-0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0.5, -0.5)])
FACES = [(np.insert(SQUARE, a, side, axis=1), a) for a in range(3) for side in (-0.5, 0.5)]
SHADES = (0.8, 0.62, 1.0)  # of the faces across each axis


def photograph(time: float) -> Image.Image:
    """Paint what the camera sees, from far to near."""
    width, height = sensors.CAMERA_INFO.size
    picture = Image.new("RGB", (width, height), (205, 220, 232))
    draw, x = ImageDraw.Draw(picture), vehicle_pose(time)[0]
    draw.rectangle((0, height / 2, width, height), (150, 165, 135))

    def seen(points: Floats) -> Floats:
        return sensors.from_sensor(points, time, sensors.MOUNTS[1].translation)

    def paint(points: Floats, colour: tuple[int, ...]) -> None:
        ahead, left, up = seen(points).T
        if ahead.min() > NEAREST:
            slopes = np.column_stack([left, up]) / ahead[:, None]
            pixels = np.array([width, height]) / 2 - sensors.CAMERA_INFO.k[0] * slopes
            draw.polygon(pixels.ravel().tolist(), colour)

    def strip(start: float, end: float, half: float, grey: int) -> None:
        corners = [(start, -half), (start, half), (end, half), (end, -half)]
        paint(np.pad(corners, [(0, 0), (0, 1)]), (grey,) * 3)

    strip(x + 2, x + 2000, KERB + 4, 178)
    strip(x + 2, x + 2000, KERB, 105)
    for dash in range(math.floor(x / 6), math.floor(x / 6) + 25):
        strip(max(6 * dash, x + 2), max(6 * dash + 3, x + 2), 0.07, 225)
    for thing in sorted(
        things_at(SEED, time), key=lambda thing: -np.hypot(*seen(thing.centre)[:2])
    ):
        for centre, size, colour in BLOCKS[thing.kind]:
            faces = [(placed(centre + face * size, thing), axis) for face, axis in FACES]
            for face, axis in faces:
                outward = face.mean(axis=0) - placed(np.array([centre]), thing)[0]
                if seen(face.mean(axis=0)) @ (seen(outward) - seen(np.zeros(3))) < 0:
                    paint(face, tuple(round(level * SHADES[axis]) for level in colour))
    return picture


def placed(shares: Floats, thing: Thing) -> Floats:
    cos, sin = math.cos(thing.yaw), math.sin(thing.yaw)
    return thing.centre + (shares * thing.size) @ np.array(
        [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]
    )


def compressed_image(stamp_ns: int, picture: Image.Image) -> bytes:
    file, message = io.BytesIO(), Writer(header_bytes(stamp_ns, sensors.CAMERA_INFO.frame))
    picture.save(file, "PNG", compress_level=1)
    message.string("png")
    message.length(file.tell())
    return message.message() + file.getvalue()


def record(path: Path, frames: int) -> None:
    with BagWriter(path) as bag:
        bag.write_transforms(sensors.MOUNTS, 0, static=True)
        for frame in islice(sensors.street_frames(SEED), frames):
            now, shot_ns = frame.time_ns, frame.camera.stamp_ns
            bag.write_transforms(frame.transforms, now)
            bag.write_camera_info(sensors.CAMERA_INFO_TOPIC, sensors.CAMERA_INFO, now)
            image = compressed_image(shot_ns, photograph(shot_ns / 1e9))
            bag.write(IMAGE_TOPIC, COMPRESSED_TYPE, now, image)
            bag.write_detections(sensors.CAMERA_TOPIC, "Detection2DArray", frame.camera, now)
            bag.write_detections(sensors.LIDAR_TOPIC, "Detection3DArray", frame.lidar, now)


def main(out: Path, bag: Path | None, at: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        bag, tracks, frame = (
            bag or Path(folder, "street.mcap"),
            f"{folder}/a.csv",
            f"{folder}/a.png",
        )
        record(bag, FRAMES)
        for words in (
            ["track", bag, "--config", "street", "--out", tracks],
            ["plot", tracks, "--video", bag, "--config", "street", "--at", at, "--out", frame],
        ):
            with redirect_stdout(io.StringIO()):  # It would name the temporary files.
                if status := ntype_phd([*map(str, words)]):
                    raise SystemExit(status)
        with Image.open(frame) as picture:  # the part with objects in it
            picture.crop((130, 270, 1080, 600)).save(out, optimize=True)
    print(f"Wrote {out}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=PICTURE)
    parser.add_argument("--bag", type=Path, help="a new file that ends in .mcap")
    parser.add_argument("--at", type=float, default=SHOWN, metavar="SECONDS")
    main(**vars(parser.parse_args()))

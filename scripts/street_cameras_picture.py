"""Draw and score the street with cameras alone: `python scripts/street_cameras_picture.py`."""

import argparse
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.pipeline.detections import DetectionMessage
from ntype_phd_ros.plots.style import GREY, Legend, arrange, picture
from ntype_phd_ros.simulation.street import KERB, POST, things_at, vehicle_pose
from ntype_phd_ros.simulation.street_sensors import (
    CAMERAS,
    StreetFrame,
    in_any_image,
    street_frames,
)
from ntype_phd_ros.simulation.street_tracking import score_street, track_street

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "cameras.png"
FRAMES, SHOWN, TRAIL = 300, 120, 30
COLOURS = {"car": type_colour(0), "person": type_colour(1), "pedestrian": type_colour(1)}
TRUTH = {"marker": "o", "markersize": 11, "mfc": "none", "color": "black", "linestyle": ""}
LEGEND: Legend = [
    *((name, Line2D([], [], color=COLOURS[name], lw=3)) for name in ("car", "person")),
    ("truth, in view", Line2D([], [], **TRUTH)),
    ("vehicle", Line2D([], [], color=GREY, marker=">", linestyle="--")),
]


def draw_boxes(axes: Axes, side: str, boxes: DetectionMessage) -> None:
    for name, centre, sides in zip(boxes.class_ids, boxes.box_positions, boxes.sizes, strict=True):
        x, y = centre[:2] - sides[:2] / 2
        axes.add_patch(Rectangle((x, y), sides[0], sides[1], fill=False, color=COLOURS[name]))
    width, height = CAMERAS[side].info.size
    axes.set(xlim=(0, width), ylim=(height, 0), xticks=[], yticks=[], aspect="equal")
    axes.set_title(f"The {side} camera's boxes", loc="left")
    axes.spines[:].set_visible(True)


def draw_ground(axes: Axes, frames: list[StreetFrame], steps: dict[int, Tracks]) -> None:
    trail = [steps[frame.camera.stamp_ns] for frame in frames]
    for number, kind, place in zip(
        trail[-1].ids, trail[-1].types, trail[-1].positions, strict=True
    ):
        path = np.vstack([tracks.positions[tracks.ids == number, :2] for tracks in trail])
        axes.plot(*path.T, color=COLOURS[kind], marker="o", markevery=[-1])
        axes.annotate(str(number), place[:2], (8, 6), textcoords="offset points")
    time = frames[-1].camera.stamp_ns / 1e9
    things = in_any_image(things_at(frames[-1].seed, time), time)
    axes.plot(*np.transpose([thing.centre[:2] for thing in things if thing.kind != POST]), **TRUTH)
    path = np.array([vehicle_pose(frame.time_ns / 1e9)[:2] for frame in frames])
    axes.plot(*path.T, color=GREY, linestyle="--", marker=">", markersize=10, markevery=[-1])
    axes.axhspan(-KERB, KERB, color="0.94", linewidth=0, zorder=0)
    axes.set(xlim=path[-1, 0] + (-8, 52), ylim=(-12, 12), xlabel="x (m)", ylabel="y (m)")
    axes.set_title("Tracks on the ground, with their last three seconds", loc="left")
    axes.grid(False)


def main(out: Path) -> None:
    frames = list(islice(street_frames(0), FRAMES))
    steps = track_street(frames, camera=True, lidar=False)
    mot = score_street(frames, steps, cameras_alone=True)
    print(f"MOTA {mot.mota:.2f}, error {mot.mean_distance:.2f} m")
    with picture(out, 9.0, 5.6) as figure:
        panels = figure.subplot_mosaic([list(CAMERAS), ["ground"] * 3], height_ratios=(1, 2))
        for side, camera in CAMERAS.items():
            draw_boxes(panels[side], side, frames[SHOWN - 1].boxes_of(camera))
        draw_ground(panels["ground"], frames[SHOWN - TRAIL : SHOWN], steps)
        arrange(figure, LEGEND)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=PICTURE)
    main(**vars(parser.parse_args()))

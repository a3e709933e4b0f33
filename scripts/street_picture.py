"""Draw and score the street, with the camera and without: `python scripts/street_picture.py`."""

import argparse
from collections import defaultdict
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.plots.style import GREY, Legend, arrange, picture
from ntype_phd_ros.simulation.street import KERB, POST, TYPES, vehicle_pose
from ntype_phd_ros.simulation.street_sensors import PERIOD_NS, StreetFrame, street_frames
from ntype_phd_ros.simulation.street_tracking import GATE, score_street, track_street

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "street.png"
FRAMES, SHOWN = 600, 180.0  # m of the street
SETUPS = {"Lidar alone": False, "Lidar and camera": True}
RED = "#d00000"
GHOST = {"marker": "o", "markersize": 13, "mfc": "none", "color": RED, "linestyle": ""}
POSTS = {"marker": "x", "markersize": 5, "color": "black", "linestyle": ""}
LEGEND: Legend = [
    *((kind, Line2D([], [], color=type_colour(n), lw=3)) for n, kind in enumerate(TYPES)),
    ("vehicle", Line2D([], [], color=GREY, linestyle="--")),
    ("post", Line2D([], [], **POSTS)),
    ("false track, and for how long", Line2D([], [], **GHOST)),
]


def draw(axes: Axes, title: str, frames: list[StreetFrame], steps: dict[int, Tracks]) -> None:
    posts = {t.id: t.centre[:2] for frame in frames for t in frame.things if t.kind == POST}
    places = np.array(list(posts.values()))
    points, on_post = defaultdict(list), np.zeros(len(places), dtype=int)
    for frame in frames:
        tracks = steps[frame.time_ns]
        real = np.array([t.centre[:2] for t in frame.things if t.kind != POST])
        for kind, place in zip(tracks.types, tracks.positions[:, :2], strict=True):
            points[kind].append(place)
            if np.linalg.norm(real - place, axis=1).min() > GATE:
                on_post += np.linalg.norm(places - place, axis=1) < GATE
    path = np.array([vehicle_pose(frame.time_ns / 1e9)[:2] for frame in frames])
    axes.axhspan(-KERB, KERB, color="0.94", linewidth=0)
    axes.plot(*path.T, color=GREY, linestyle="--", linewidth=1)
    for kind, found in points.items():
        axes.plot(*np.transpose(found), ".", color=type_colour(TYPES.index(kind)), markersize=5)
    axes.plot(*places.T, **POSTS)
    seconds = on_post * PERIOD_NS / 1e9 * (places[:, 0] > 0) * (places[:, 0] < SHOWN)
    for (x, y), time in zip(places[seconds > 0], seconds[seconds > 0], strict=True):
        axes.plot(x, y, **{**GHOST, "markersize": 5 + 4 * time**0.5})
        axes.text(x, 14 * np.sign(y), f"{time:.1f} s", color=RED, ha="center", va="center")
    axes.set_title(f"{title}: {seconds.sum():.0f} s of false tracks on posts", loc="left")
    axes.set(xlim=(0, SHOWN), ylim=(-17, 17), xlabel="x (m)", yticks=[])
    axes.grid(False)
    axes.label_outer()


def main(out: Path, seeds: int) -> None:
    print("| Sensors | MOTA | Missed | False | Right type | Error (m) |\n|" + "---|" * 6)
    with picture(out, 9.0, 4.6) as figure:
        for axes, (title, camera) in zip(figure.subplots(2), SETUPS.items(), strict=True):
            rows = []
            for seed in range(seeds):
                frames = list(islice(street_frames(seed), FRAMES))
                steps = track_street(frames, camera)
                if seed == 0:
                    draw(axes, title, frames, steps)
                mot = score_street(frames, steps)
                errors = mot.missed / FRAMES, mot.false / FRAMES
                rows.append((mot.mota, *errors, mot.type_accuracy, mot.mean_distance))
            print("|", " | ".join([title, *(f"{mean:.2f}" for mean in np.mean(rows, 0))]), "|")
        arrange(figure, LEGEND)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=PICTURE)
    parser.add_argument("--seeds", type=int, choices=range(1, 101), default=5, metavar="N")
    main(**vars(parser.parse_args()))

"""Small drawn sequences, laid out as MOTChallenge's and KITTI's downloads are."""

from itertools import product
from pathlib import Path

import numpy as np

FRAMES = 30
CALIBRATION = """P2: 700 0 600 0 0 700 180 0 0 0 1 0
R_rect 1 0 0 0 1 0 0 0 1
Tr_velo_cam 0 -1 0 0 0 0 -1 -0.1 1 0 0 -0.3
Tr_imu_velo 1 0 0 -0.8 0 1 0 0 0 0 1 -0.8
"""


def save(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def draw_mot():
    """Two people and a static one in mot/walk/, at 14 Hz. The first two frames are empty."""
    detections, truth = "", ""
    for frame, number in product(range(3, FRAMES + 1), (1, 2, 3)):
        box = f"{300 * number + 4 * frame * (number < 3)},{100 * number},40,100"
        detections += f"{frame},-1,{box},0.95,-1,-1,-1\n"
        truth += f"{frame},{number},{box},{'1,1' if number < 3 else '0,7'},1\n"
    save("mot/walk/seqinfo.ini", f"[Sequence]\nframeRate=14\nseqLength={FRAMES}\n")
    save("mot/walk/det/det.txt", detections)
    save("mot/walk/gt/gt.txt", truth)


def draw_kitti():
    """A drive north at 3 m/s in kitti/, past a parked car and a pedestrian."""
    things = {"Car": ((1.5, 1.6, 3.9), 4.0, 25.0), "Pedestrian": ((1.7, 0.55, 0.6), -3.0, 20.0)}
    detections, labels, oxts = "", "", ""
    for frame in range(FRAMES):
        oxts += f"{np.degrees(0.3 * frame / 6378137):.12f} 8 100 0 0 {np.pi / 2}{' 0' * 24}\n"
        for number, (kind, ((height, width, length), x, start)) in enumerate(things.items()):
            z = start - 0.3 * frame  # Each faces away from the camera.
            sides = (x - width / 2, x + width / 2), (1.6 - height, 1.6), (-length / 2, length / 2)
            pixels = [
                (600 + 700 * u / (z + w), 180 + 700 * v / (z + w)) for u, v, w in product(*sides)
            ]
            edges = " ".join(f"{e:.3f}" for e in (*np.min(pixels, 0), *np.max(pixels, 0)))
            row = f"{kind} 0 0 0 {edges} {height} {width} {length} {x} 1.6 {z:.3f} -1.570796"
            labels += f"{frame} {number} {row}\n"
            detections += f"{frame} -1 {row} 8\n"
    files = {"det_02": detections, "label_02": labels, "oxts": oxts, "calib": CALIBRATION}
    for folder, text in files.items():
        save(f"kitti/{folder}/0000.txt", text)

"""One short video's boxes, as other programs save them. supervision's own writers are run."""

import csv
import json
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

RATE, EPOCH, IMAGE = 10, 1_700_000_000, 512


class Row(NamedTuple):
    frame: int
    track: int
    name: str
    number: int
    corners: tuple
    score: float

    def box(self, scale=1):
        x1, y1, x2, y2 = (value / scale for value in self.corners)
        return [(x1 + x2) / 2, (y1 + y2) / 2, x2 - x1, y2 - y1]


# Multiples of 8 pixels stay exact as shares of the image. Nothing is seen in frame 6.
ROWS = [
    Row(frame, track, name, number, (x + 8 * frame, y, x + 8 * frame + w, y + h), 0.875)
    for frame in (*range(6), *range(7, 14))
    for track, name, number, x, y, w, h in [
        (1, "person", 0, 16, 64, 48, 96),
        (2, "car", 2, 200, 320, 128, 64),
    ]
]


def write_table(path, header, cells):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *map(cells, ROWS)])


def write_clean(path, start=0, scale=1, scores=True, numbers=False, as_truth=False):
    def cells(row):
        time = f"{start + row.frame // RATE}.{row.frame % RATE}"
        name = row.number if numbers else row.name
        return [time, *[row.track] * as_truth, name, *row.box(scale), row.score if scores else ""]

    write_table(path, f"time,{'id,type' if as_truth else 'detector'},x,y,length,width,score", cells)


def write_sink(kind, path):
    import supervision as sv

    with getattr(sv, kind)(str(path)) as sink:
        for frame in range(ROWS[-1].frame + 1):
            rows = [row for row in ROWS if row.frame == frame]
            detections = sv.Detections(
                xyxy=np.array([row.corners for row in rows], np.float32).reshape(-1, 4),
                confidence=np.array([row.score for row in rows], np.float32),
                class_id=np.array([row.number for row in rows], int),
                tracker_id=np.array([row.track for row in rows], int),
                data={"class_name": np.array([row.name for row in rows])},
            )
            sink.append(detections, {"frame": frame})


def summary(row):
    """Ultralytics' record of a box, with the frame that its user must add."""
    box = dict(zip(("x1", "y1", "x2", "y2"), map(float, row.corners), strict=True))
    named = {"name": row.name, "class": row.number, "confidence": row.score}
    return {**named, "box": box, "track_id": row.track, "frame": row.frame}


def coco(row):
    box = [*row.corners[:2], *row.box()[2:]]
    return {"image_id": row.frame, "category_id": row.number + 1, "bbox": box, "score": row.score}


def write_labels(folder, scores=True, ids=False):
    folder.mkdir(parents=True)
    for row in ROWS:
        cells = [row.number, *row.box(IMAGE), *[row.score] * scores, *[row.track] * ids]
        with (folder / f"walk_{row.frame + 1}.txt").open("a") as file:
            print(*(f"{cell:g}" for cell in cells), file=file)


class Layout(NamedTuple):
    write: Callable
    clean: dict = {}  # noqa: RUF012  (the options of the clean file that says the same)


def table(header, cells, **clean):
    return Layout(partial(write_table, header=header, cells=cells), clean)


def labels(scores, ids):
    clean = {"scale": IMAGE, "scores": scores, "numbers": True}
    return Layout(partial(write_labels, scores=scores, ids=ids), clean)


def stamp(row):
    return EPOCH * 10**9 + row.frame * 10**9 // RATE


BOX = "class,x1,y1,x2,y2,conf"
LAYOUTS = {
    "sec and nanosec": table(
        f"sec,nanosec,{BOX}",
        lambda r: [*divmod(stamp(r), 10**9), r.name, *r.corners, r.score],
        start=EPOCH,
    ),
    "nanoseconds": table(
        f"timestamp,{BOX}", lambda r: [stamp(r), r.name, *r.corners, r.score], start=EPOCH
    ),
    "frames": table(f"frame,{BOX}", lambda r: [r.frame, r.name, *r.corners, r.score]),
    "x0": table(
        "time,label,x0,y0,x1,y1,width,height,score",
        lambda r: [r.frame / RATE, r.name, *r.corners, *r.box()[2:], r.score],
    ),
    "cls": table(
        "frame,x1,y1,x2,y2,conf,cls", lambda r: map(float, [r.frame, *r.corners, r.score, r.number])
    ),
    "CSVSink": Layout(partial(write_sink, "CSVSink")),
    "JSONSink": Layout(partial(write_sink, "JSONSink")),
    "box.x1": table(
        "name,class,confidence,box.x1,box.y1,box.x2,box.y2,track_id,frame",
        lambda r: [r.name, r.number, r.score, *r.corners, r.track, r.frame],
    ),
    "to_csv": table(",".join(summary(ROWS[0])), lambda r: summary(r).values()),
    "JSON lines": Layout(lambda p: p.write_text("\n".join(json.dumps(summary(r)) for r in ROWS))),
    "COCO": Layout(lambda path: path.write_text(json.dumps(list(map(coco, ROWS))))),
    "labels": labels(scores=True, ids=False),
    "labels alone": labels(scores=False, ids=False),
    "labels with id": labels(scores=False, ids=True),
    "labels with both": labels(scores=True, ids=True),
}

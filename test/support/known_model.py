"""Detections drawn from a known model, for checking what calibration learns."""

import numpy as np

TYPES = ("walker", "rider", "van")
TABLE = np.array([[0.85, 0.45, 0.05], [0.2, 0.75, 0.0], [0.0, 0.3, 0.95]])  # detector, type
NOISE, ACCELERATION, CLUTTER, SIDE, PERIOD = 0.3, 1.0, 2.0, 200.0, 0.2
SIZES = np.array([(0.7, 0.6, 1.7), (1.8, 0.7, 1.7), (5.0, 2.0, 2.2)])


def write_folder(folder, seed=0, steps=200, objects=18, detectors=TYPES, boxes=False):
    """Write detections.csv and truth.csv. With `boxes`, true detections score higher."""
    random = np.random.default_rng(seed)
    kinds = np.arange(objects) % len(TYPES)
    places, velocities = random.uniform(0, SIDE, (objects, 2)), random.normal(0, 1, (objects, 2))
    more = ",length,width,height" * boxes
    detections, truth = [f"time,detector,x,y{more}{',score' * boxes}"], [f"time,id,type,x,y{more}"]

    def row(*cells):
        return ",".join(f"{cell:.4f}" if isinstance(cell, float) else str(cell) for cell in cells)

    for time in np.arange(steps) * PERIOD:
        push = random.normal(0, ACCELERATION, (objects, 2))
        places = places + velocities * PERIOD + push * PERIOD**2 / 2
        velocities = velocities + push * PERIOD
        for label, (kind, place) in enumerate(zip(kinds, places, strict=True)):
            truth.append(row(time, label, TYPES[kind], *place, *SIZES[kind][: 3 * boxes]))
        for own, name in enumerate(detectors):
            seen = random.random(objects) < TABLE[own, kinds]
            found = [(random.normal(p, NOISE), k, 3.0) for p, k in zip(places[seen], kinds[seen])]  # noqa: B905
            found += [
                (random.uniform(0, SIDE, 2), own, 0.0) for _ in range(random.poisson(CLUTTER))
            ]
            for place, kind, score in found:
                box = (*SIZES[kind] * random.lognormal(0, 0.05, 3), random.normal(score, 1.5))
                detections.append(row(time, name, *place, *box[: 4 * boxes]))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "detections.csv").write_text("\n".join(detections) + "\n")
    (folder / "truth.csv").write_text("\n".join(truth) + "\n")
    return folder

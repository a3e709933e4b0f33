"""Whether a camera's boxes are in its network's pixels, by where the 3D detections appear."""

from collections.abc import Iterable
from itertools import islice, product

import numpy as np

from ntype_phd_ros.core import network_image
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.pipeline.pipeline import Step

_SIZES = (*(f"{n}x{n}" for n in (320, 416, 512, 608, 640, 800, 960, 1024, 1280)), "960x544")
_MOST_STEPS, _MOST_BOXES, _MOST_OBJECTS = 3000, 400, 100
_CLEARLY_BETTER, _LEAST_FIT = 2.0, 0.15
_NEAR = 0.3  # of a box's size

_Sight = tuple[Floats, Floats, Floats]  # a box's centre and sides, and where objects appear [n, 2]


def add_network_size(draft: Draft, steps: Iterable[Step], names: list[str]) -> None:
    """`names` are the detectors of one camera."""
    sights, latest, image = list[_Sight](), np.empty((0, 3)), np.ones(2)
    for step in islice(steps, _MOST_STEPS):
        if ranged := [scan.positions for scan in step.scans if scan.camera is None]:
            latest = np.nan_to_num(np.vstack(ranged)[:_MOST_OBJECTS])
        for scan in step.scans:
            if scan.detector in names and scan.camera and scan.sizes is not None:
                pixels, image = _pixels(scan, latest), scan.camera.size
                boxes = zip(scan.positions[:, :2], scan.sizes[:, :2], strict=True)
                sights += [(*box, pixels) for box in boxes if len(pixels) and box[1].min() > 0]
        if len(sights) > _MOST_BOXES:
            break
    if not sights:
        return
    fits = {
        (size, fit): _fit(sights, *network_image.to_image(network, fit, image))
        for size, fit in product(_SIZES, network_image.FITS)
        if (network := network_image.size_of(size)) is not None
    }
    size, fit = best = max(fits, key=fits.__getitem__)
    if fits[best] > max(_LEAST_FIT, _CLEARLY_BETTER * _fit(sights, np.ones(2), np.zeros(2))):
        draft.guesses.append(f"The boxes of {', '.join(names)} are in a network's {size} pixels.")
        for name in names:
            draft.set(f"detector.{name}.network_size", size, "only so do they lie on the objects")
            draft.set(f"detector.{name}.network_fit", fit)


def _pixels(scan: Scan, positions: Floats) -> Floats:
    assert scan.camera is not None
    local = (positions - scan.camera.position) @ scan.camera.rotation
    local = local[local[:, 2] > 0]
    return (local / local[:, 2:]) @ scan.camera.matrix[:2].T


def _fit(sights: list[_Sight], scale: Floats, shift: Floats) -> float:
    """Return about the share of boxes that have an object at their centre."""
    errors = ((pixels - shift) / scale - centre for centre, _, pixels in sights)
    squares = [
        ((error / (_NEAR * sight[1])) ** 2).sum(axis=1).min()
        for error, sight in zip(errors, sights, strict=True)
    ]
    return float(np.exp(-np.array(squares) / 2).mean())

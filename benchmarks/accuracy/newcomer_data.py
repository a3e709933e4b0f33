"""Any set's recordings as another detector might have given them."""

import shutil
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from benchmarks.accuracy.harder import Hardship, only, thinned, write_worse
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.csv.read import read_detections, read_poses
from ntype_phd_ros.formats.csv.tables import DetectionTable
from ntype_phd_ros.formats.csv.write import write_detections

_BOX_NOISE = 0.05  # of an image box's size, on each edge
_PLACE_NOISE, _SIZE_NOISE, _YAW_NOISE = 0.15, 0.05, 0.05  # m, a share, and rad
_CUT_PROBABILITY, _CUT_LOGIT = 0.35, 2.0


class Worsening(NamedTuple):
    rescored: Callable[[Floats], Floats] | None = None
    is_noisier: bool = False
    stride: int = 1  # one scan in so many is kept
    is_renamed: bool = False
    is_cut: bool = False  # the weak detections are not reported


def _are_probabilities(scores: Floats) -> bool:
    return bool(scores.min() >= 0 and scores.max() <= 1)


def _squashed(scores: Floats) -> Floats:
    """Logits become probabilities, and probabilities those of a detector that is never sure."""
    return 0.6 * scores if _are_probabilities(scores) else expit(scores)


def _shifted(scores: Floats) -> Floats:
    """Logits rise by 3, and the log-odds of probabilities by 1."""
    return np.e * scores / (1 + (np.e - 1) * scores) if _are_probabilities(scores) else scores + 3


WORSENINGS = {
    "squashed": Worsening(rescored=_squashed),
    "shifted": Worsening(rescored=_shifted),
    "noisy": Worsening(is_noisier=True),
    "half-rate": Worsening(stride=2),
    "renamed": Worsening(is_renamed=True),
    "cut": Worsening(is_cut=True),
}


def alias(name: str) -> str:
    """Return a name that says nothing of the class."""
    return f"k{zlib.crc32(name.encode()):08x}"


def write_worsened(worsening: Worsening, sequence: Path, copy: Path) -> None:
    """Copy a sequence's folder. A scan that is dropped has no truth, and so does not count."""
    if (sequence / "camera.csv").exists():
        noise = _BOX_NOISE * worsening.is_noisier
        write_worse(Hardship(stride=worsening.stride, noise=noise), sequence, copy)
        table = read_detections(copy / "detections.csv")
    else:
        table = _copied_ground(worsening, sequence, copy)
    if worsening.is_cut:
        floor = _CUT_PROBABILITY if _are_probabilities(table.scores) else _CUT_LOGIT
        table = only(table, table.scores >= floor)
    if worsening.rescored:
        table = replace(table, scores=worsening.rescored(table.scores))
    if worsening.is_renamed:
        table = replace(table, detectors=list(map(alias, table.detectors)))
    write_detections(copy / "detections.csv", table)


def _copied_ground(worsening: Worsening, sequence: Path, copy: Path) -> DetectionTable:
    shutil.copytree(sequence, copy, copy_function=shutil.copyfile)
    copy.chmod(0o755)
    rate = 1e9 / float(np.median(np.diff(read_poses(sequence / "poses.csv").times_ns)))
    header, *rows = (copy / "truth.csv").read_text().splitlines(keepends=True)
    kept = (row for row in rows if round(float(row.split(",")[0]) * rate) % worsening.stride == 0)
    (copy / "truth.csv").write_text(header + "".join(kept))
    if (labels := copy / "label.txt").exists():
        rows = labels.read_text().splitlines(keepends=True)
        labels.write_text("".join(r for r in rows if int(r.split()[0]) % worsening.stride == 0))
    table = thinned(read_detections(sequence / "detections.csv"), rate, worsening.stride)
    if not worsening.is_noisier:
        return table
    random = np.random.default_rng(zlib.crc32(sequence.name.encode()))
    return replace(
        table,
        positions=random.normal(table.positions, (_PLACE_NOISE, _PLACE_NOISE, _PLACE_NOISE / 3)),
        sizes=table.sizes * random.lognormal(0, _SIZE_NOISE, table.sizes.shape),
        yaws=random.normal(table.yaws, _YAW_NOISE),
    )

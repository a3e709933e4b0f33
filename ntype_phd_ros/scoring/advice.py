"""Signs that a score says more about how it was set up than about the tracker."""

import numpy as np
from scipy.spatial import cKDTree

from ntype_phd_ros.formats.csv.tables import ObjectTable, rows_by_time
from ntype_phd_ros.scoring.comparison import Comparison

_SAMPLED_INSTANTS = 200


def advice(comparison: Comparison, truth: ObjectTable, gate: float) -> list[str]:
    sentences = []
    counts = comparison.cardinality()
    if unlabelled := np.count_nonzero(counts.truth == 0):
        sentences.append(f"Instants with tracks but no truth, which count as false: {unlabelled}.")
    if (spacing := _usual_spacing(truth)) < gate:
        sentences.append(
            f"True objects are often only {spacing:.3g} apart, less than the gate of {gate:g}: "
            "lower --gate and --cutoff (2 and 5 suit road traffic)."
        )
    if comparison.clear_mot().matched < np.minimum(*counts).sum() / 2:
        sentences.append(
            "Most tracks match nothing. If the truth is in the vehicle's frame, give --poses."
        )
    return sentences


def _usual_spacing(truth: ObjectTable) -> float:
    """Return the median distance from an object to its nearest neighbour."""
    points = np.column_stack([truth.columns["x"], truth.columns["y"]])
    scenes = [points[rows] for _, rows in rows_by_time(truth.times_ns) if len(points[rows]) > 1]
    sampled = scenes[:: 1 + len(scenes) // _SAMPLED_INSTANTS]
    distances = [cKDTree(scene).query(scene, k=2)[0][:, 1] for scene in sampled]
    return float(np.median(np.concatenate(distances))) if distances else np.inf

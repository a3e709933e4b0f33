"""Signs that a score says more about how it was set up than about the tracker."""

import shlex
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.scoring.comparison import Comparison
from ntype_phd_ros.scoring.scene import Scene
from ntype_phd_ros.scoring.similarity import Nearness, area

_SAMPLED_INSTANTS = 200
# A gate fits from this share of a box's diagonal to this many diagonals.
_LEAST_DIAGONALS, _MOST_DIAGONALS = 0.2, 5.0


def advice(comparison: Comparison, gate_is_chosen: bool) -> list[str]:
    """Return warnings. A gate that the user chose is doubted only if it is far too wide."""
    scene, counts = comparison._scene, comparison.cardinality()
    sentences = list(_of_types(scene))
    if unlabelled := np.count_nonzero(counts.truth == 0):
        sentences.insert(
            0, f"Instants with tracks but no truth, which count as false: {unlabelled}."
        )
    if isinstance(scene.measure, Nearness) and len(scene.truth.ids):
        sentences += _of_gate(scene, scene.measure.gate, gate_is_chosen)
    if np.count_nonzero(comparison._matches.tracks >= 0) < np.minimum(*counts).sum() / 2:
        sentences.append(
            "Most tracks match nothing. If the truth is in the vehicle's frame, give --poses. "
            "If a file counts in frames, check its --rate."
        )
    return sentences


def _of_types(scene: Scene) -> Iterator[str]:
    true_types, reported = scene.types_in(scene.truth), scene.types_in(scene.tracks)
    lacking = [kind for kind in reported if kind not in true_types]
    if not (lacking and true_types):
        return
    if lacking == reported:
        yield (
            f"The tracks are of {', '.join(reported)} and the truth of {', '.join(true_types)}, so "
            "HOTA by type is 0. If these are names for the same things, read HOTA for any type."
        )
        return
    rows = np.bincount(scene.tracks.types)
    counts = ", ".join(f"{kind} ({rows[scene.type_names.index(kind)]} rows)" for kind in lacking)
    yield (
        f"The truth has no {counts}. The mean HOTA leaves such tracks out, but the other measures "
        f"count them. If only some types are labelled, add --types {shlex.join(true_types)}"
    )


def _of_gate(scene: Scene, gate: float, is_chosen: bool) -> list[str]:
    spacing, error = _usual_distances(scene)
    boxes = scene.truth.select(area(scene.truth) > 0)
    diagonal = _median([np.hypot(boxes.column("length"), boxes.column("width"))])
    extent = float(np.hypot(*np.ptp(scene.truth.points(), axis=0))) or np.inf
    fitting = min(spacing / 2, diagonal if len(boxes.ids) else extent / 10)
    if 0 < spacing < (gate / 2 if is_chosen else gate):
        cause = f"True objects are often only {spacing:.3g} apart"
    elif is_chosen:
        return []
    elif len(boxes.ids) and not _LEAST_DIAGONALS < gate / diagonal < _MOST_DIAGONALS:
        cause = f"True objects are about {diagonal:.3g} across"
    elif gate / 2 < error < fitting:
        cause = f"The nearest track is often {error:.3g} from a true object"
        fitting = min(4 * error, max(fitting, 2 * error))
    elif extent < gate and not len(boxes.ids):
        cause = f"The whole truth is only {extent:.3g} across"
    else:
        return []
    fitting = float(f"{fitting:.1g}")
    return [
        f"{cause}, which the gate of {gate:g} does not fit: "
        f"{'lower' if fitting < gate else 'raise'} --gate and --cutoff, such as to {fitting:g} and "
        f"{2.5 * fitting:g}{', or match boxes with --iou' if len(boxes.ids) else ''}."
    ]


def _usual_distances(scene: Scene) -> tuple[float, float]:
    """Return the median distance from a true object to the nearest other, and the nearest track."""
    count = len(scene.times_ns)
    instants = list(zip(scene.truth.spans(count), scene.tracks.spans(count), strict=True))
    true_points, track_points = scene.truth.points(), scene.tracks.points()
    spacings, errors = [], []
    for rows, others in instants[:: 1 + count // _SAMPLED_INSTANTS]:
        objects = true_points[rows]
        spacings.append(cKDTree(objects).query(objects, k=2)[0][:, 1])
        errors.append(cKDTree(track_points[others]).query(objects)[0])
    return _median(spacings), _median(errors)


def _median(parts: list[Floats]) -> float:
    values = np.concatenate(parts)
    values = values[np.isfinite(values)]  # A search that finds nothing gives infinity.
    return float(np.median(values)) if len(values) else np.inf

"""The same numbers as Stone Soup, py-motmetrics and TrackEval, on crowded scenes with faults."""

from datetime import datetime

import motmetrics
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from stonesoup.metricgenerator.ospametric import GOSPAMetric, OSPAMetric
from stonesoup.types.state import State
from trackeval.metrics import Identity

from ntype_phd_ros.tools.metrics import compare

GATE = 4.0


def faulty_run(seed):
    """Return tracks and truth as columns: with noise, misses, false tracks, swaps and new ids."""
    random = np.random.default_rng(seed)
    places, labels = random.uniform(0, 25, (8, 2)), np.arange(8)
    tracks, truth = [], []
    for time in range(40):
        places += random.normal(0, 1, places.shape)
        if random.random() < 0.2:
            labels[:2] = labels[1::-1]
        labels = np.where(random.random(8) < 0.04, labels + 8, labels)
        for k in range(8):
            if k <= time and time != 20:
                truth.append((time, k, *places[k]))
            if random.random() < 0.85 and time != 10:
                tracks.append((time, labels[k], *random.normal(places[k], 1.5)))
        if time % 3 == 0:
            tracks.append((time, 1000 + time, *random.uniform(0, 25, 2)))
    return [
        dict(
            zip(("time", "id", "x", "y"), np.transpose(rows), strict=True), type=["car"] * len(rows)
        )
        for rows in (tracks, truth)
    ]


def instants(columns):
    points = np.column_stack([columns["x"], columns["y"]])
    masks = [columns["time"] == time for time in range(40)]
    return [(columns["id"][mask].astype(int), points[mask]) for mask in masks]


def states(points):
    return [State(point, timestamp=datetime(2020, 1, 1)) for point in points]


@pytest.mark.parametrize(("order", "cutoff"), [(1, 100.0), (1, 3.0), (2, 5.0)])
def test_ospa_and_gospa_equal_stone_soups(order, cutoff):
    tracks, truth = faulty_run(order)
    ospa, gospa = [], []
    for (_, found), (_, real) in zip(instants(tracks), instants(truth), strict=True):
        sets = states(found), states(real)
        ospa.append(OSPAMetric(p=order, c=cutoff).compute_OSPA_distance(*sets).value)
        parts = GOSPAMetric(p=order, c=cutoff).compute_gospa_metric(*sets)[0].value
        gospa.append([parts[name] for name in ("distance", "localisation", "missed", "false")])
    ours = compare(tracks, truth)
    # Stone Soup's OSPA pairs by distance and not by its power, so above order 1 it can miss the
    # minimum that defines OSPA. test_metrics.py checks that against every permutation.
    excess = np.array(ospa) - ours.ospa(order=order, cutoff=cutoff)
    assert excess.min() > -1e-9
    assert np.mean(excess < 1e-9) >= (1.0 if order == 1 else 0.9)
    assert np.transpose(ours.gospa(order=order, cutoff=cutoff)) == pytest.approx(np.array(gospa))


@pytest.mark.parametrize("seed", range(6))
def test_clear_mot_and_idf1_equal_py_motmetrics(seed):
    tracks, truth = faulty_run(seed)
    events = motmetrics.MOTAccumulator(auto_id=True)
    for (labels, found), (objects, real) in zip(instants(tracks), instants(truth), strict=True):
        distances = cdist(real, found)
        events.update(objects, labels, np.where(distances <= GATE, distances, np.nan))
    counts = ["num_switches", "num_detections", "num_misses", "num_false_positives"]
    names = ["mota", *counts, "motp", "idf1"]
    theirs = motmetrics.metrics.create().compute(events, metrics=names).iloc[0].tolist()
    ours = compare(tracks, truth, gate=GATE)
    assert ours.clear_mot().id_switches > 10
    assert [*ours.clear_mot()[:6], ours.idf1()] == pytest.approx(theirs)


def test_idf1_equals_trackevals():
    tracks, truth = faulty_run(7)
    data = {}
    for name, side in (("tracker", tracks), ("gt", truth)):
        known, side["id"] = np.unique(side["id"], return_inverse=True)
        data[f"{name}_ids"] = [ids for ids, _ in instants(side)]
        data[f"num_{name}_ids"], data[f"num_{name}_dets"] = len(known), len(side["id"])
    data["similarity_scores"] = [
        1 - cdist(real, found) / (2 * GATE)
        for (_, found), (_, real) in zip(instants(tracks), instants(truth), strict=True)
    ]
    theirs = Identity({"THRESHOLD": 0.5, "PRINT_CONFIG": False}).eval_sequence(data)
    assert compare(tracks, truth, gate=GATE).idf1() == pytest.approx(theirs["IDF1"])

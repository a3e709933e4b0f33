"""HOTA against TrackEval's, and the searches behind it against plain dense ones."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial import ConvexHull, HalfspaceIntersection
from scipy.spatial.distance import cdist
from trackeval.datasets._base_dataset import _BaseDataset
from trackeval.metrics import CLEAR, HOTA, Identity

from benchmarks.trackeval_scores import kitti_hota, mot_hota
from ntype_phd_ros.scoring import scene
from ntype_phd_ros.scoring.alignment import Rows
from ntype_phd_ros.scoring.matching import best_pairs
from ntype_phd_ros.scoring.similarity import Overlap
from ntype_phd_ros.tools.metrics import compare
from support.challenges import save

GATE, FRAMES, OBJECTS = 30.0, 25, 16
TYPES = np.array(["car", "person"])
NAMES = "time", "id", "type", "x", "y", "length", "width"


def crowd(seed):
    """Return tracks and truth as rows: with misses, false tracks, new ids and wrong types."""
    random = np.random.default_rng(seed)
    boxes = random.uniform((100, 100, 15, 15), (250, 200, 70, 70), (OBJECTS, 4))
    labels, tracks, truth = np.arange(OBJECTS), [], []
    for time in range(FRAMES):
        boxes[:, :2] += random.normal(0, 4, (OBJECTS, 2))
        labels = np.where(random.random(OBJECTS) < 0.05, labels + OBJECTS, labels)
        for k, box in enumerate(boxes):
            if k <= 2 * time and time != 20:
                truth.append((time, k, k % 2, *box))
            if random.random() < 0.85 and time != 10:
                kind = (k + (random.random() < 0.1)) % 2
                tracks.append((time, labels[k], kind, *random.normal(box, 2.5)))
        tracks.append(
            (time, 1000 + time, 0, *random.uniform((100, 100, 15, 15), (250, 200, 70, 70)))
        )
    return np.array(tracks), np.array(truth)


def columns(rows):
    return dict(zip(NAMES, rows.T, strict=True), type=TYPES[rows[:, 2].astype(int)])


def corners(rows):
    return np.hstack([rows[:, 3:5] - rows[:, 5:] / 2, rows[:, 3:5] + rows[:, 5:] / 2])


def trackevals_data(tracks, truth, iou):
    data, frames = {"num_timesteps": FRAMES}, []
    for name, rows in (("gt", truth), ("tracker", tracks)):
        known, ids = np.unique(rows[:, 1], return_inverse=True)
        data[f"{name}_ids"] = [ids[rows[:, 0] == time] for time in range(FRAMES)]
        data[f"num_{name}_ids"], data[f"num_{name}_dets"] = len(known), len(rows)
        frames.append([rows[rows[:, 0] == time] for time in range(FRAMES)])
    data["similarity_scores"] = [
        _BaseDataset._calculate_box_ious(corners(real), corners(found), "x0y0x1y1")
        if iou
        else np.maximum(1 - cdist(real[:, 3:5], found[:, 3:5]) / GATE, 0)
        for real, found in zip(*frames, strict=True)
    ]
    return data


def trackevals(tracks, truth, iou):
    scores = HOTA().eval_sequence(trackevals_data(tracks, truth, iou))
    return [scores[name].mean() for name in ("HOTA", "DetA", "AssA")]


@pytest.mark.parametrize("iou", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_hota_equals_trackevals(seed, iou, monkeypatch):
    if seed:  # as in a scene that is too large to take at once
        monkeypatch.setattr(scene, "_BATCH", 40)
        monkeypatch.setattr(scene, "_HELD", 100)
    tracks, truth = crowd(seed)
    ours = compare(columns(tracks), columns(truth), gate=GATE, iou=iou)
    each = [trackevals(tracks[tracks[:, 2] == k], truth[truth[:, 2] == k], iou) for k in (0, 1)]
    found = ours.hota()
    assert 0.3 < found.hota < 0.8
    assert found[:3] == pytest.approx(np.mean(each, axis=0))
    assert np.array([list(found.by_type[k].values()) for k in TYPES]) == pytest.approx(
        np.array(each)
    )
    assert ours.hota(typed=False)[:3] == pytest.approx(trackevals(tracks, truth, iou))
    people = compare(columns(tracks), columns(truth), gate=GATE, iou=iou, types=["Person"])
    assert people.hota()[:3] == pytest.approx(each[1])


@pytest.mark.parametrize("seed", range(4))
def test_clear_mot_and_idf1_by_iou_equal_trackevals(seed):
    tracks, truth = crowd(seed)
    for rows in (tracks, truth):
        rows[:, 5:] += 60  # so that most boxes could match several
    data, quiet = trackevals_data(tracks, truth, iou=True), {"PRINT_CONFIG": False}
    theirs = CLEAR(dict(quiet)).eval_sequence(data) | Identity(quiet).eval_sequence(data)
    ours = compare(columns(tracks), columns(truth), iou=True)
    names = "MOTA", "IDSW", "CLR_TP", "CLR_FN", "CLR_FP", "IDF1"
    assert [*ours.clear_mot()[:5], ours.idf1()] == pytest.approx([theirs[name] for name in names])


def test_with_no_match_hota_is_zero_and_with_no_truth_undefined():
    tracks, truth = crowd(0)
    far = columns(tracks) | {"x": tracks[:, 3] + 1000}
    for iou in (False, True):
        for nothing_near in (far, []):
            assert compare(nothing_near, columns(truth), iou=iou).hota()[:3] == (0, 0, 0)
        assert np.isnan(compare(far, [], iou=iou).hota().hota)


def mot_text(rows, ending):
    boxes = np.hstack([corners(rows)[:, :2], rows[:, 5:]])
    return "".join(
        f"{row[0] + 1:.0f},{row[1]:.0f},{','.join(map(str, box))},{ending(int(row[1]))}\n"
        for row, box in zip(rows, boxes, strict=True)
    )


@pytest.mark.parametrize("every", [1, 2])
def test_mot_labels_are_scored_by_the_rules_of_their_edition(tmp_path, every):
    tracks, truth = crowd(3)
    tracks = tracks[tracks[:, 0] % every == 0]  # A challenge counts the skipped frames as misses.
    classes = ["1,1", "0,6", "1,1", "0,7", "1,1", "0,9", "0,1", "0,8"]
    scores = []
    for edition in ("MOT17", "MOT20"):
        top = tmp_path / str(len(scores))
        save(top / "a/seqinfo.ini", f"[Sequence]\nname={edition}-01\nframeRate=25\nseqLength=25\n")
        labels = save(top / "a/gt/gt.txt", mot_text(truth, lambda k: f"{classes[k % 8]},1"))
        results = save(top / "results/a.txt", mot_text(tracks, lambda _: "1,-1,-1,-1"))
        scores.append(100 * compare(results, labels, iou=True).hota().hota)
        assert scores[-1] == pytest.approx(mot_hota(top, results.parent, edition)["pedestrian"])
    assert scores[1] > scores[0] + 0.5


def test_kitti_labels_are_scored_by_its_rules(tmp_path):
    def text(rows, kinds, score):
        starts = (kinds[int(k) % len(kinds)].format(int(k)) for k in rows[:, 1])
        return "".join(
            f"{row[0]:.0f} {start} 0 {' '.join(map(str, box))} 1 1 1 0 0 9 0{score}\n"
            for row, start, box in zip(rows, starts, corners(rows), strict=True)
        )

    tracks, truth = crowd(4)
    kinds = ["Car 0 0", "Pedestrian 0 2", "Van 0 0", "Person 0 0", "Car 1 0", "Pedestrian 0 3"]
    kinds = [*(f"{{}} {kind}" for kind in (*kinds, "Truck 0 0")), "-1 DontCare -1 -1"]
    labels = save(tmp_path / "label_02/0000.txt", text(truth, kinds, ""))
    results = save(
        tmp_path / "results/0000.txt", text(tracks, ["{} Car -1 -1", "{} Pedestrian -1 -1"], " 1")
    )
    ours = compare(results, labels, iou=True).hota().by_type
    theirs = kitti_hota(tmp_path, Path(results).parent, {"0000": FRAMES})
    assert {kind: 100 * parts["hota"] for kind, parts in ours.items()} == pytest.approx(theirs)


def boxes(values):
    names = "x", "y", "z", "length", "width", "height", "yaw"
    numbers = np.arange(len(values))
    return Rows(numbers, numbers, 0 * numbers, dict(zip(names, values.T, strict=True)), [])


def test_iou_of_turned_boxes_equals_that_of_their_half_spaces():
    def half_spaces(box):
        cos, sin = np.cos(box[6]), np.sin(box[6])
        normals = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        normals = np.vstack([normals, -normals])
        return np.column_stack([normals, -normals @ box[:3] - np.tile(box[3:6], 2) / 2])

    low, high = (-0.3, -0.3, -0.3, 1, 1, 1, -4), (0.3, 0.3, 0.3, 6, 3, 2, 4)
    first, second = np.random.default_rng(0).uniform(low, high, (2, 40, 7))
    second[0], second[1, 6], first[2, 6], second[2, 6] = first[0], first[1, 6], 0, np.pi / 2
    pairs = Overlap().pairs(boxes(first), boxes(second))
    assert sorted(pairs.truth) == list(range(40)) and (pairs.truth == pairs.tracks).all()
    for a, b, iou in zip(first[pairs.truth], second[pairs.tracks], pairs.similarities, strict=True):
        both = HalfspaceIntersection(np.vstack([half_spaces(a), half_spaces(b)]), np.zeros(3))
        shared = ConvexHull(both.intersections).volume
        assert iou == pytest.approx(shared / (a[3:6].prod() + b[3:6].prod() - shared))


@pytest.mark.parametrize("ties", [False, True])
def test_best_pairs_gain_as_much_as_a_dense_assignment(ties):
    random = np.random.default_rng(0)
    for _ in range(200):
        shape = random.integers(1, 25, 2)
        gains = random.integers(1, 4, shape) if ties else random.random(shape)
        gains = gains * (random.random(shape) < random.random())
        rows, others = random.permutation(np.argwhere(gains)).T
        best = best_pairs(rows, others, gains[rows, others].astype(float))
        assert len(set(rows[best])) == len(set(others[best])) == len(best)
        most = gains[linear_sum_assignment(gains, maximize=True)].sum()
        assert gains[rows[best], others[best]].sum() == pytest.approx(most)


@pytest.mark.parametrize(("order", "cutoff"), [(1, 100.0), (1, 3.0), (2, 20.0), (16, 100.0)])
@pytest.mark.parametrize("digits", [0, 9])  # On a grid, many distances are equal.
def test_ospa_of_a_crowd_equals_the_dense_one(order, cutoff, digits):
    random = np.random.default_rng(order)
    real = random.uniform(0, 60, (260, 2))
    found = np.vstack([random.normal(real[:200], 0.5), random.uniform(0, 60, (55, 2))])
    real, found = real.round(digits), found.round(digits)
    costs = np.minimum(cdist(real, found), cutoff) ** order
    least = costs[linear_sum_assignment(costs)].sum()
    sides = [
        {"time": [0] * len(x), "id": range(len(x)), "type": ["car"] * len(x), "x": x, "y": y}
        for x, y in (found.T, real.T)
    ]
    ours = compare(*sides).gospa(order=order, cutoff=cutoff)
    paired = ours.localisation + 2 * ours.false
    assert paired == pytest.approx([least])

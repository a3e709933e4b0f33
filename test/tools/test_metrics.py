"""The measures on cases small enough to work out by hand."""

import math
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from ntype_phd_ros import Config, Tracker
from ntype_phd_ros.formats.csv.write import write_tracks
from ntype_phd_ros.pipeline.step.stepper import Step
from ntype_phd_ros.simulation.scenario import Scenario, truth_table
from ntype_phd_ros.tools.metrics import compare


def table(*rows, **more):
    names = ("time", "id", "type", "x", "y")
    return {name: [row[k] for row in rows] for k, name in enumerate(names)} | more


def mover(times, name="a"):
    """One car that drives along x at 10 m/s."""
    return table(*[(time, name, "car", 10.0 * time, 0.0) for time in times])


def test_ospa_by_order_cutoff_columns_and_type():
    truth = table((0, 1, "car", 0, 0), (0, 2, "car", 500, 0), vx=[0, 0])
    scores = compare(table((0, 7, "bus", 3, 4), vx=[12]), truth)
    assert scores.ospa() == pytest.approx([(5 + 100) / 2])
    assert scores.ospa(order=2, cutoff=10) == pytest.approx([math.sqrt((25 + 100) / 2)])
    assert scores.ospa(columns=["x", "y", "vx"]) == pytest.approx([(13 + 100) / 2])
    assert scores.ospa(typed=True) == pytest.approx([100])


@pytest.mark.parametrize("order", [1, 2, 5])
def test_ospa_is_the_minimum_over_every_permutation(order):
    for found, real in np.random.default_rng(order).uniform(0, 10, (20, 2, 5, 2)):
        least = min(
            (np.minimum(np.linalg.norm(found[:4] - chosen, axis=1), 6) ** order).sum()
            for chosen in permutations(real, 4)
        )
        sides = [table(*[(0, k, "car", *p) for k, p in enumerate(s)]) for s in (found[:4], real)]
        expected = ((least + 6**order) / 5) ** (1 / order)
        assert compare(*sides).ospa(order=order, cutoff=6) == pytest.approx([expected])


def test_gospa_parts():
    truth = table((0, 1, "car", 0, 0), (0, 2, "car", 500, 0), (0, 3, "car", 900, 0))
    tracks = table((0, 7, "car", 3, 4), (0, 8, "car", -500, 0))
    parts = compare(tracks, truth).gospa(order=2, cutoff=10)
    assert np.ravel(parts) == pytest.approx([math.sqrt(175), 25, 100, 50])


def test_type_accuracy_and_confusion_ignore_letter_case():
    truth = table((0, 1, "Car", 0, 0), (0, 2, "cyclist", 100, 0), (0, 3, "cyclist", 200, 0))
    tracks = table((0, 1, "car", 0, 0), (0, 2, "car", 100, 0))
    scores = compare(tracks, truth).clear_mot()
    assert scores.type_accuracy == 0.5
    assert scores.confusion == {
        "car": {"car": 1, "cyclist": 0},
        "cyclist": {"car": 1, "cyclist": 0},
    }


def test_a_switch_counts_across_a_gap_but_a_nearer_track_is_no_switch():
    truth = table(*[(time, "a", "car", 0, 0) for time in range(4)])
    tracks = table(
        (0, 1, "car", 9, 0), (1, 1, "car", 9, 0), (1, 2, "car", 0, 0), (3, 2, "car", 0, 0)
    )
    scores = compare(tracks, truth, gate=10)
    assert scores.clear_mot()[:6] == (0.25, 1, 3, 1, 1, 6.0)
    assert scores.idf1() == 0.5


def test_instants_with_only_truth_or_only_tracks_are_scored():
    scores = compare(mover([2, 3, 4, 5, 6]), mover([0, 1, 2, 3, 6]))
    assert scores.times.tolist() == [0, 1, 2, 3, 4, 5, 6]
    assert scores.ospa().tolist() == [100, 100, 0, 0, 100, 100, 0]
    assert scores.cardinality().tracks.tolist() == [0, 0, 1, 1, 1, 1, 1]
    assert scores.cardinality().truth.tolist() == [1, 1, 1, 1, 0, 0, 1]


@pytest.mark.parametrize("nothing", [[], table()])
def test_an_empty_side(nothing):
    no_tracks, no_truth = compare(nothing, mover(range(3))), compare(mover(range(3)), nothing)
    assert no_tracks.ospa().tolist() == no_truth.ospa().tolist() == [100] * 3
    assert (no_tracks.clear_mot().mota, no_tracks.idf1(), no_truth.clear_mot().false) == (0, 0, 3)
    assert math.isnan(no_truth.clear_mot().mota)
    assert len(compare(nothing, nothing).gospa().total) == 0


@pytest.mark.parametrize("start", [0, 1_700_000_000])
def test_times_that_differ_by_rounding_are_one_instant(start):
    times = np.arange(90) / 30
    tracks = mover(times) | {"time": start + times}
    scores = compare(tracks, mover(times) | {"time": start + times.round(3)})
    assert scores.ospa().tolist() == [0] * 90
    assert scores.notes == []


def test_faster_truth_is_interpolated_and_gaps_in_the_tracks_are_still_misses():
    times = np.delete(np.arange(30), [10, 11, 12]) / 10 + 0.004
    scores = compare(mover(times), mover(np.arange(292) / 100))
    assert scores.ospa() == pytest.approx([0] * 10 + [100] * 3 + [0] * 17)
    assert "rate of the tracks" in scores.notes[0]


def test_slower_truth_leaves_the_tracks_in_between_unscored():
    labelled = np.delete(np.arange(10), [4, 5]) / 2 + 0.03
    scores = compare(mover(np.arange(47) / 10), mover(labelled))
    assert scores.ospa() == pytest.approx([0] * 4 + [100] * 2 + [0] * 4)


@pytest.mark.parametrize("shift", [0.02, 0.05, -0.03])
def test_truth_at_the_same_rate_but_out_of_step(shift):
    times = np.arange(20) / 10
    assert compare(mover(times + shift), mover(times)).ospa()[1:-1] == pytest.approx([0] * 18)


def test_labels_at_the_trackers_own_instants_borrow_no_track_from_the_next():
    labelled = np.arange(20.0)
    stepped = np.sort([*labelled[1:], *(labelled + 0.1), *(labelled + 0.55)])
    assert compare(mover(stepped), mover(labelled)).cardinality().tracks.tolist() == [0] + [1] * 19


def test_tracks_that_flicker_do_not_pass_for_slower_ones():
    flickering = mover([0, 1, 3, 4, 7, 8, 11, 13, 14])
    assert compare(flickering, mover(range(15))).clear_mot().missed == 6
    blips = mover([0, 5, 10]) | {"id": [1, 2, 3]}
    assert compare(blips, mover(range(15))).clear_mot().missed == 12


def test_untracked_types_and_their_tracks_are_left_out():
    truth = table((0, 1, "car", 0, 0), (0, 2, "van", 5, 0), (0, 3, "van", 50, 0))
    tracks = table((0, 1, "car", 0, 0), (0, 2, "car", 5, 0), (0, 3, "car", 90, 0))

    def counts(tracks, **options):
        return compare(tracks, truth, gate=2, **options).clear_mot()[2:5]

    declared = tracks | {"p_car": [1, 1, 1]}
    assert counts(declared) == counts(tracks, ignore=["Van", "tram"]) == (1, 0, 1)
    assert counts(tracks) == counts(declared, ignore=[]) == (2, 1, 1)
    assert "2 rows of truth (van), and the 1 rows" in compare(declared, truth, gate=2).notes[0]


def test_a_tracked_type_that_is_never_reported_is_missed():
    truth = table((0, 1, "car", 0, 0), (0, 2, "cyclist", 500, 0))
    tracks = table((0, 1, "car", 0, 0), p_car=[1], p_cyclist=[0])
    assert compare(tracks, truth).clear_mot().missed == 1


def test_truth_in_the_vehicles_frame(tmp_path):
    poses = tmp_path / "poses.csv"
    poses.write_text("time,x,y,z,qx,qy,qz,qw\n0,0,0,0,0,0,0,1\n2,20,0,2,0,0,0.7071068,0.7071068\n")
    truth = table(*[(time, 1, "car", 2, 0) for time in range(3)])
    truth |= {"z": [1, 1, 1], "vx": [2, 2, 2], "vy": [0, 0, 0], "yaw": [0, 0, 0]}
    r = math.sqrt(2)
    tracks = table((0, 1, "car", 2, 0), (1, 1, "car", 10 + r, r), (2, 1, "car", 20, 2))
    tracks |= {"z": [1, 2, 3], "vx": [2, r, 0], "vy": [0, r, 2], "yaw": np.radians([0, 45, 90])}
    errors = compare(tracks, truth, poses=poses).ospa(columns=["x", "y", "z", "vx", "vy", "yaw"])
    assert errors == pytest.approx([0, 0, 0], abs=1e-6)
    with pytest.raises(ValueError, match=r"time 3\.0, but the poses run from 0\.0 to 2\.0"):
        compare(tracks, mover(range(4)), poses=poses)


def test_a_list_of_tracks_scores_like_its_file(tmp_path):
    frames = list(Scenario(duration=20).frames())
    tracker = Tracker(Config.load("quad"))
    history = [tracker.update(frame.time_ns / 1e9, frame.scans) for frame in frames]
    steps = [Step(f.time_ns, "map", tracks) for f, tracks in zip(frames, history, strict=True)]
    write_tracks(tmp_path / "tracks.csv", steps)
    truth = truth_table(frames)
    from_list, from_file = compare(history, truth), compare(tmp_path / "tracks.csv", truth)
    assert from_list.ospa() == pytest.approx(from_file.ospa(), abs=1e-3)
    assert from_list.ospa()[5:].mean() < 30
    assert from_list.clear_mot().confusion == from_file.clear_mot().confusion
    assert np.array_equal(compare(history[::-1] + history, truth).ospa(), from_list.ospa())


@pytest.mark.parametrize(
    ("tracks", "message"),
    [
        (mover([1, 1]), "id 'a' appears twice at time 1.0"),
        (mover([1]) | {"time": [1.7e9]}, "same clock"),
        (mover([1]) | {"time": [1.7e18]}, "must be in seconds"),
        (mover([1]) | {"x": [math.nan]}, r"x\[0\] is nan"),
        (mover([1]) | {"x": ["far"]}, "must be numbers"),
        (mover([1]) | {"y": [1, 2]}, "one value for each"),
        ({"time": [1]}, "no column 'id'"),
        (table((1, 1, "vehicle", 0, 0), p_vehicle=[1]), "none is among the tracked ones"),
    ],
)
def test_bad_tracks_are_named(tracks, message):
    with pytest.raises(ValueError, match=message):
        compare(tracks, mover(range(3)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 0.5}, "order is 0.5"),
        ({"cutoff": 0}, "cutoff is 0"),
        ({"columns": []}, "must name columns"),
        ({"columns": ["vx"]}, "no column 'vx' in the truth"),
        ({"columns": ["z"]}, "truth has no z at time 1.0"),
    ],
)
def test_bad_options_are_named(options, message):
    tracks, truth = mover([0, 1]) | {"z": [0, 0]}, mover([0, 1]) | {"z": [0, math.nan]}
    with pytest.raises(ValueError, match=message):
        compare(tracks, truth).ospa(**options)


def test_the_example_in_the_docs(capsys):
    page = (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8")
    page = page.partition("## Any detectors")[2]
    exec("".join(part.partition("```")[0] for part in page.split("```python")[1:]), {})
    ospa, switches, idf1 = map(float, capsys.readouterr().out.splitlines()[-1].split())
    assert ospa < 1.5 and switches == 0 and idf1 > 0.85

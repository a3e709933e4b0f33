"""What Baisa and Wallace claim for their filter, and the figures on their recorded run."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.offline import track_input
from ntype_phd_ros.simulation.scenario import Scenario, truth_table
from ntype_phd_ros.tools.metrics import compare


def run(config, frames, change=lambda scans: scans):
    tracker = Tracker(config)
    return [tracker.update(frame.time_ns / 1e9, change(frame.scans)) for frame in frames]


def scored(scenario, name):
    frames = list(scenario.frames())
    config = scenario.config(name, Config.load("paper"))
    return compare(run(config, frames), truth_table(frames))


def assert_same_tracks(first, second, shift=0.0, tolerance=1e-9):
    assert sum(map(len, first)) > 300
    for a, b in zip(first, second, strict=True):
        assert a.ids.tolist() == b.ids.tolist()
        assert a.types == b.types
        np.testing.assert_allclose(a.positions + shift, b.positions, rtol=0, atol=tolerance)
        for name in ("velocities", "covariances", "existence"):
            np.testing.assert_allclose(getattr(a, name), getattr(b, name), rtol=0, atol=tolerance)


def test_with_no_confusion_phd_equals_independent():
    scenario = Scenario(confusion=0, duration=40)
    frames = list(scenario.frames())
    assert_same_tracks(*(run(scenario.config(name), frames) for name in ("phd", "independent")))


@pytest.mark.parametrize("types", [2, 3, 4])
def test_for_any_n_confusion_harms_independent_filters_and_not_the_n_type_filter(types):
    scene = {"clutter": 3, "types": types, "targets": 4 * types, "duration": 80}
    floor = scored(Scenario(confusion=0, **scene), "phd").ospa().mean()
    joint, apart = (scored(Scenario(**scene), name) for name in ("phd", "independent"))
    assert joint.ospa().mean() < 1.05 * floor < 1.15 * floor < apart.ospa().mean()
    assert joint.clear_mot().false < 0.2 * apart.clear_mot().false
    assert joint.clear_mot().type_accuracy > 0.9


def test_the_error_is_almost_constant_in_the_confusion():
    def errors(name):
        scenarios = [Scenario(confusion=c, clutter=3, duration=80) for c in (0.3, 0.6, 0.9)]
        return [scored(scenario, name).ospa().mean() for scenario in scenarios]

    joint, apart = errors("phd"), errors("independent")
    assert np.ptp(joint) < 0.2 * np.ptp(apart)
    assert apart == sorted(apart)


@pytest.mark.parametrize("confusion", [0.0, 0.3])
def test_with_one_target_for_each_type_the_types_label_the_targets_through_a_crossing(confusion):
    config = Config.load("paper").replace(confusion=confusion)
    rng, tracker = np.random.default_rng(0), Tracker(config)
    velocities = np.array([[15, 0], [-15, 0], [0, 15], [0, -15]])
    for time in range(41):
        truth = velocities * (time - 20)  # all four are at the origin at 20 s
        seen = (rng.random((4, 4)) < confusion) | np.eye(4, dtype=bool)
        scans = [Scan(n, rng.normal(truth[s], 6)) for n, s in zip(config.types, seen, strict=True)]
        tracks = tracker.update(time, scans)
        if 10 <= time <= 15 or time >= 30:
            assert sorted(tracks.types) == list(config.types)
            own = truth[tracks.type_probabilities.argmax(axis=1)]
            assert np.linalg.norm(tracks.positions[:, :2] - own, axis=1).max() < 30


def test_the_order_of_types_detectors_and_detections_changes_nothing():
    frames, config = list(Scenario(duration=60).frames()), Config.load("quad")
    rng = np.random.default_rng(0)
    shuffled = config.replace(types=config.types[::-1], detectors=np.roll(config.detectors, 1))

    def shuffle(scans):
        return [Scan(scan.detector, rng.permutation(scan.positions)) for scan in scans[::-1]]

    assert_same_tracks(run(config, frames), run(shuffled, frames, shuffle))


def test_map_coordinates_give_the_same_tracks():
    frames, config = list(Scenario(duration=60).frames()), Config.load("quad")
    shift = np.array([5e6, -5e6, 0])
    far = run(config, frames, lambda scans: [Scan(s.detector, s.positions + shift) for s in scans])
    assert_same_tracks(run(config, frames), far, shift, tolerance=1e-5)


def test_a_scene_tiled_side_by_side_gives_each_tile_the_tracks_of_one():
    frames, config = list(Scenario(duration=25).frames()), Config.load("quad")
    shifts = np.arange(12)[:, None, None] * [1e4, 0, 0]

    def tile(scans):
        return [Scan(s.detector, (s.positions + shifts).reshape(-1, 3)) for s in scans]

    for one, many in zip(run(config, frames), run(config, frames, tile), strict=True):
        expected = (one.positions + shifts).reshape(-1, 3)
        np.testing.assert_allclose(np.sort(many.positions, 0), np.sort(expected, 0), atol=1e-6)
    assert many.ids.max() == 12 * one.ids.max()


def recorded_run(folder, config):
    return ObjectTable.from_steps(track_input(config, folder / "quad" / "detections.csv"))


@pytest.mark.parametrize(("name", "published"), [("phd", 28.70), ("independent", 46.47)])
def test_the_recorded_run_gives_the_authors_ospa(shared_data, name, published):
    tracks = recorded_run(shared_data, Config.load("paper", {"filter": name}))
    comparison = compare(tracks, shared_data / "quad" / "truth_as_published.csv")
    ospa = comparison.ospa(columns=("x", "y", "vx", "vy")).mean()
    assert ospa == pytest.approx(published, abs=0.5)


def test_coasting_labels_on_the_recorded_run(shared_data):
    tracks = recorded_run(shared_data, Config.load("quad"))
    comparison = compare(tracks, shared_data / "quad" / "truth.csv", gate=30)
    assert comparison.ospa().mean() <= 9.0
    assert comparison.clear_mot().id_switches <= 12
    assert len(set(zip(tracks.ids, tracks.types, strict=True))) == len(set(tracks.ids))

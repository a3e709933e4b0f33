import numpy as np
import pytest
from scipy.spatial.distance import cdist

from ntype_phd_ros import Config
from ntype_phd_ros.formats.csv.read import read_objects
from ntype_phd_ros.simulation.scenario import Scenario, truth_table


def points(frame):
    return {(scan.detector, *p) for scan in frame.scans for p in scan.positions[:, :2].tolist()}


def lives(table):
    rows = list(zip(table.ids, table.types, table.times_ns.tolist(), strict=True))
    return sorted(rows)


def first_states(table):
    states = np.column_stack([table.columns[name] for name in ("x", "y", "vx", "vy")])
    return {target: states[table.ids.index(target)].tolist() for target in set(table.ids)}


def velocity_changes(table):
    velocities = np.column_stack([table.columns["vx"], table.columns["vy"]])
    ids = np.array(table.ids)
    return np.vstack([np.diff(velocities[ids == target], axis=0) for target in set(table.ids)])


def test_targets_live_start_and_move_as_in_the_recorded_run(shared_data):
    recorded = read_objects(shared_data / "quad" / "truth_as_published.csv")
    ours = truth_table(Scenario().frames(), as_published=True)
    assert lives(ours) == lives(recorded)
    assert first_states(ours) == first_states(recorded)
    assert velocity_changes(ours).std() == pytest.approx(velocity_changes(recorded).std(), rel=0.06)


def test_published_truth_lags_only_for_targets_that_are_there_from_the_start():
    before, after = list(Scenario(duration=41).frames())[-2:]
    for row, target in enumerate(after.ids):
        expected = after if target in ("4", "8", "12", "16") else before
        assert np.array_equal(after.states_as_published[row], expected.states[row])


def test_the_twelve_confused_pairs_are_the_papers():
    table = Scenario(confusion=0.3).detection_probabilities()
    confused = [(np.flatnonzero(row == 0.3) + 1).tolist() for row in table]
    assert confused == [[5, 9, 13], [1, 10, 14], [2, 6, 15], [3, 7, 11]]
    assert table.max(axis=0).tolist() == [0.90] * 4 + [0.92] * 8 + [0.91] * 4
    assert np.count_nonzero(table) == 16 + 12


@pytest.mark.parametrize("types", [1, 2, 3, 5, 9])
def test_every_detector_is_confused_by_one_target_of_each_other_type(types):
    size = max(4, types)
    table = Scenario(types=types, targets=types * size).detection_probabilities()
    pairs = (table == 0.6).reshape(types, types, size).sum(axis=2)
    assert np.array_equal(pairs, 1 - np.eye(types))


def test_detections_follow_the_stated_probabilities_and_noise():
    scenario = Scenario(clutter=0, duration=1500)
    hits, chances, errors = np.zeros((4, 16)), np.zeros(16), []
    for frame in scenario.frames():
        targets = np.array(frame.ids, dtype=int) - 1
        chances[targets] += 1
        for detector, scan in enumerate(frame.scans):
            nearest = cdist(scan.positions[:, :2], frame.states[:, :2]).argmin(axis=1)
            hits[detector, targets[nearest]] += 1
            errors.append(scan.positions[:, :2] - frame.states[nearest, :2])
    lasting = chances > 1000
    expected = scenario.detection_probabilities()[:, lasting]
    assert (hits / chances)[:, lasting] == pytest.approx(expected, abs=0.04)
    assert np.vstack(errors).std() == pytest.approx(6.0, rel=0.02)


def test_clutter_has_the_density_that_the_config_states():
    scenario = Scenario(clutter=7.5, targets=0)
    detections, truth = scenario.tables()
    assert len(truth.ids) == 0
    area = np.ptp(detections.positions[:, :2], axis=0).prod()
    density = scenario.config().detector["type2"].clutter_density
    assert len(detections.detectors) / (120 * 4) / area == pytest.approx(density, rel=0.05)


def test_more_confusion_or_clutter_only_adds_detections():
    plain, confused, cluttered = (
        list(Scenario(confusion, clutter, seed=3, duration=35).frames())
        for confusion, clutter in [(0.0, 0), (0.6, 0), (0.9, 10)]
    )
    for first, second, third in zip(plain, confused, cluttered, strict=True):
        assert points(first) < points(second) < points(third)
        assert np.array_equal(first.states, third.states)


def test_the_seed_fixes_the_run():
    first, again, other = (next(Scenario(seed=seed).frames()) for seed in (1, 1, 2))
    assert points(first) == points(again)
    assert points(first).isdisjoint(points(other))


def test_the_default_config_is_quad():
    quad = Config.load("quad").to_dict()
    density = "all_detectors.clutter_density"
    fitted = Scenario().config(quad["filter"]).to_dict()
    assert fitted == quad | {density: pytest.approx(quad[density], rel=1e-12)}


@pytest.mark.parametrize(("types", "targets"), [(1, 1), (2, 8), (3, 10), (6, 4), (7, 200)])
def test_any_numbers_of_types_and_targets(types, targets):
    scenario = Scenario(confusion=0.25, types=types, targets=targets, duration=30)
    last = list(scenario.frames())[-1]
    config = scenario.config("independent")
    assert len(np.unique(last.states, axis=0)) == len(set(last.ids)) == targets
    assert np.ptp([last.types.count(kind) for kind in config.types]) <= 1
    assert tuple(scan.detector for scan in last.scans) == config.detectors
    stated = config.by_detector_and_type("detection_probability")
    assert stated.diagonal().min() >= 0.9
    assert (stated[~np.eye(types, dtype=bool)] == 0.25).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [("confusion", 1.5), ("clutter", -1), ("seed", -1), ("types", 0), ("targets", 2.5)],
)
def test_a_bad_value_is_named(name, value):
    with pytest.raises(ValueError, match=f"{name} is {value}, but must be"):
        Scenario(**{name: value})

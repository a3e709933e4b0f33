"""Accuracy must not get worse, on the paper's experiment and on samples of the data sets."""

import numpy as np
import pytest

from benchmarks.accuracy import images, nuscenes
from benchmarks.accuracy.drives import drives
from benchmarks.accuracy.kitti import score_config
from benchmarks.accuracy.kitti_folds import unlearned
from benchmarks.accuracy.scoring import mean_hota, sequences
from benchmarks.reliability import calibration_error, simulated_outcomes
from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.cli import main
from ntype_phd_ros.core.settings.resolve import leaves
from ntype_phd_ros.formats.configs.tidy import tidied
from ntype_phd_ros.learning.calibration import calibrate
from ntype_phd_ros.simulation.scenario import Scenario
from ntype_phd_ros.tools.metrics import compare


def test_the_recorded_run(shared_data, tmp_path):
    quad, tracks = shared_data / "quad", tmp_path / "tracks.csv"
    options = ["--config", "quad", "--set", "filter=fused", "--out", str(tracks)]
    assert main(["track", str(quad / "detections.csv"), *options]) == 0
    found = compare(tracks, quad / "truth.csv", gate=30)
    assert found.ospa().mean() <= 5.5
    assert found.ospa(typed=True).mean() <= 7.0
    assert found.clear_mot().id_switches <= 1


@pytest.mark.thorough
def test_fresh_simulations_are_a_quarter_better_than_with_phd():
    def ospa(filter_name, seed):
        scenario = Scenario(confusion=0.6, seed=seed)
        tracker = Tracker(scenario.config(filter_name))
        tracks = [tracker.update(frame.time_ns / 1e9, frame.scans) for frame in scenario.frames()]
        return compare(tracks, scenario.tables()[1]).ospa().mean()

    fused, phd = (np.mean([ospa(name, seed) for seed in range(6)]) for name in ("fused", "phd"))
    assert fused <= 0.75 * phd


@pytest.mark.thorough
def test_where_the_type_cannot_be_known_the_probabilities_say_so():
    outcomes = simulated_outcomes(confusion=0.9, runs=6)
    assert np.mean(outcomes["type"].came_true) < 0.75
    assert calibration_error(outcomes["type"]) < 0.15
    assert calibration_error(outcomes["existence"]) < 0.03


@pytest.fixture
def sample_of(shared_data, tmp_path, monkeypatch):
    """Leave every so many sequences of one data set. The benchmarks score the whole."""

    def keep(name, stride):
        pytest.importorskip("trackeval")
        if not (shared_data / name).is_dir():
            pytest.skip(f"{shared_data} has no {name}/")
        for folder in ("quad", "kitti", name):
            (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        scorer = shared_data / name.partition("/")[0] / "score.py"
        for path in (scorer, *sequences(shared_data / name)[::stride]):
            (tmp_path / path.relative_to(shared_data)).symlink_to(path)
        monkeypatch.setenv("NTYPE_PHD_DATA", str(tmp_path))

    return keep


def test_kitti(sample_of):
    sample_of("kitti", 4)
    assert mean_hota(score_config(Config.load("kitti"))) >= 63.3


@pytest.mark.parametrize(
    ("name", "stride", "least"), [("mot17", 1, 54.5), ("kitti_yolox", 4, 66.0)]
)
@pytest.mark.thorough(after=1)
def test_image_boxes(sample_of, name, stride, least):
    sample_of(f"images/{name}", stride)
    assert images.ours(name, "", {}).run()[0].value >= least


@pytest.mark.thorough
def test_nuscenes(sample_of):
    sample_of("nuscenes", 6)
    amota, hota, _ = nuscenes.ours("", {}).run()
    assert amota.value >= 66.5 and hota.value >= 58.4


@pytest.mark.usefixtures("shared_data")
@pytest.mark.thorough
def test_the_kitti_config_is_what_calibrate_gives():
    kitti = Config.load("kitti")
    learned = calibrate(list(drives(with_truth=True).values()), unlearned()).draft.config()
    for_phd = [f"type.{t}.birth_{key}" for t in kitti.types for key in ("weight", "position_std")]
    learned = Config(tidied(learned.to_dict(), {}, keep=for_phd)[0])
    shipped = {key: value for key, _, value in leaves(kitti)}
    for key, _, value in leaves(learned):
        if type(value) is float and key not in ("latency", "sensor_timeout"):
            # Room for one step of rounding, which another NumPy may take the other way.
            assert value == pytest.approx(shipped[key], rel=0.1), key


def test_a_car_at_motorway_speed_keeps_its_first_id():
    tracker, ids = Tracker(Config.load("kitti")), set()
    for step in range(10):
        car = Scan("car", [(2.5 * step, 3)], scores=[10.0])
        ids.update(tracker.update(step / 10, [car, Scan("pedestrian"), Scan("cyclist")]).ids)
    assert ids == {1}

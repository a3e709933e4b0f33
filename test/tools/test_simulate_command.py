from pathlib import Path

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.formats.csv.read import read_detections, read_objects
from ntype_phd_ros.simulation.scenario import Scenario


def test_the_folder_holds_the_scenario_and_its_config(ntype_phd):
    ntype_phd("simulate --out sim --types 6 --targets 20 --confusion 0.3 --seed 5 --duration 9")
    scenario = Scenario(confusion=0.3, seed=5, types=6, targets=20, duration=9)
    detections, truth = scenario.tables()
    written = read_detections("sim/detections.csv")
    assert written.detectors == detections.detectors
    assert np.array_equal(written.positions, detections.positions, equal_nan=True)
    assert np.array_equal(read_objects("sim/truth.csv").columns["vy"], truth.columns["vy"])
    assert read_objects("sim/truth_as_published.csv").columns["x"][0] == -100
    assert Config.load("sim/config.yaml") == scenario.config()


def test_the_bag_gives_the_same_tracks_as_the_folder(ntype_phd, simulated_bag):
    ntype_phd("track sim.mcap --config sim/config.yaml --out from_bag.csv")
    assert len(read_objects("tracks.csv")) > 100
    assert Path("from_bag.csv").read_text() == Path("tracks.csv").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out sim --confusion 60", "confusion is 60.0, but must be a number from 0 to 1"),
        ("--out sim --duration nan", "duration is nan"),
        ("--out sim --duration 86400 --targets 5000", "lower --duration"),
        ("--out detections.csv", "must be a folder or a file ending in .mcap"),
    ],
)
def test_a_refusal_leaves_nothing(ntype_phd, tmp_path, options, message):
    assert message in ntype_phd(f"simulate {options}", status=2)
    assert list(tmp_path.iterdir()) == []

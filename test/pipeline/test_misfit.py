"""The warnings for a config that was made for other data."""

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.formats.csv.tables import DetectionTable
from ntype_phd_ros.offline import track_table
from support.rig import Rig

METRES, PIXELS, UNIT = (4, 1.7, 1.5), (80, 50, np.nan), (0.08, 0.05, np.nan)
PROBABILITIES, LOGITS = (0.6, 1.0), (-1, 12)
BARE = {"types": ["car"]}


def run(config, size, scores, steps=30, jump=0.0, **options):
    """Return the warnings for two cars that stand still, or jump about."""
    config = Config(config) if isinstance(config, dict) else Config.load(config, {"rate": 10})
    random, count = np.random.default_rng(0), 2 * steps
    places = np.tile([[3.0, 1, 0.2], [6, 1, 0.2]], (steps, 1)) * size
    places[:, :2] += random.uniform(0, jump, (count, 2))
    table = DetectionTable(
        np.arange(count) // 2 * 10**8,
        ["car"] * count,
        places,
        np.tile(size, (count, 1)),
        np.zeros(count),
        random.uniform(*scores, count),
    )
    warnings = []
    list(track_table(config, table, warn=warnings.append, **options))
    return warnings


@pytest.mark.parametrize(
    ("config", "size", "scores", "words"),
    [
        ("kitti", METRES, PROBABILITIES, "made for a wider scale, such as logits"),
        ({**BARE, "all_detectors.min_score": 2}, METRES, PROBABILITIES, "Set min_score"),
        ("camera", PIXELS, LOGITS, "made for scores from 0 to 1"),
        ("camera", UNIT, (30, 100), "percentages"),
        ("kitti", PIXELS, LOGITS, "about 80 by 50, like pixels"),
        (BARE, PIXELS, PROBABILITIES, "use the config camera"),
        ("camera", METRES, PROBABILITIES, "like boxes in metres"),
    ],
)
@pytest.mark.parametrize("steps", [8, 30])
def test_a_misfit_gets_one_warning(config, size, scores, words, steps):
    (warning,) = run(config, size, scores, steps)
    assert words in warning and "ntype-phd init" in warning


@pytest.mark.parametrize(
    ("config", "size", "scores"),
    [
        ("kitti", METRES, LOGITS),
        ("kitti", (18, 2.5, 3), LOGITS),
        ("camera", PIXELS, PROBABILITIES),
        ("camera", UNIT, (0.8, 1.02)),
        (BARE, METRES, LOGITS),
        (BARE, (200, 30, 20), PROBABILITIES),
        ({**BARE, "all_detectors.measurement_noise": 3}, PIXELS, PROBABILITIES),
    ],
)
def test_a_config_that_fits_gets_none(config, size, scores):
    assert run(config, size, scores) == []


def test_a_run_that_publishes_almost_nothing_is_told_why():
    (warning,) = run({**BARE, "all_detectors.min_score": 0.5}, METRES, (0.1, 0.4))
    assert "60 detections gave 0 track positions. 60 were dropped: lower min_score" in warning
    (warning,) = run({**BARE, "confirmation_time": 0.3}, METRES, PROBABILITIES, jump=1e4)
    assert "almost nothing is published" in warning and "poses" in warning


def test_a_run_that_only_wants_the_scans_is_not_judged():
    assert run("kitti", PIXELS, PROBABILITIES, scans_only=True) == []


def test_a_live_pipeline_judges_its_output_as_it_runs():
    rig = Rig(Config({**BARE, "all_detectors.min_score": 0.95}), live=True)
    counts = []
    for step in range(150):
        rig.send("detections/car", step / 10, [(10, 0)])
        counts.append(sum("almost nothing" in warning for warning in rig.warnings))
    assert (counts[90], counts[110], counts[-1]) == (0, 1, 1)

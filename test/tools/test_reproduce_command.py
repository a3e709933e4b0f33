import csv
import json
from pathlib import Path

import matplotlib  # noqa: F401  (the figures need it, so these tests skip without it)
import numpy as np
import pytest
from scipy import stats

from ntype_phd_ros import Config
from ntype_phd_ros.reproduce.experiment import Experiment


def runs(folder):
    return list(csv.DictReader(Path(folder, "runs.csv").read_text().splitlines()))


@pytest.mark.thorough
def test_the_table_sums_up_the_runs_and_shows_the_papers_effect(ntype_phd):
    printed = ntype_phd("reproduce --runs 2 --types 3 --confusion 0 0.9 --jobs 2 --out out")
    assert Path("out/table.md").read_text() in printed
    assert len(list(Path("out").glob("*.png"))) == 3

    def scores(confusion, name):
        chosen = [r for r in runs("out") if (r["confusion"], r["filter"]) == (confusion, name)]
        return np.array([float(run["ospa_as_published"]) for run in chosen])

    assert np.array_equal(scores("0.0", "phd"), scores("0.0", "independent"))
    assert (scores("0.9", "independent") > scores("0.9", "phd") + 8).all()
    assert scores("0.9", "phd") == pytest.approx(scores("0.0", "phd"), abs=2.5)
    values = scores("0.9", "fused")
    low, high = stats.t.interval(0.95, 1, values.mean(), stats.sem(values))
    row = next(line for line in printed.splitlines() if "| 0.9 " in line and "fused" in line)
    shown = [float(number) for number in row.split("|")[3].split("±")]
    assert shown == pytest.approx([values.mean(), (high - low) / 2], abs=0.006)


def test_a_run_is_what_simulate_track_and_evaluate_give(ntype_phd):
    ntype_phd("reproduce --config quad --runs 1 --seed 7 --types 2 --confusion 0.3 --filters phd")
    ntype_phd("simulate --out sim --seed 7 --types 2 --targets 8 --confusion 0.3")
    ntype_phd("track sim/detections.csv --config sim/config.yaml --out tracks.csv")
    line = "evaluate --json tracks.csv"
    plain = json.loads(ntype_phd(line, "sim/truth.csv"))
    published = json.loads(ntype_phd(line, "sim/truth_as_published.csv", "--columns=x,y,vx,vy"))
    expected = [plain[key] for key in ("ospa", "typed_ospa", "count_error", "id_switches")]
    scores = [float(value) for value in list(runs("reproduction")[0].values())[4:]]
    assert scores == pytest.approx([published["ospa"], *expected], rel=1e-5)


def test_the_clutter_and_the_model_are_the_configs():
    paper = Config.load("paper")
    scenario = Experiment(paper, ["phd"], [4], [0.6], range(1)).scenario(4, 0.6, 0)
    assert (scenario.clutter, scenario.targets) == (pytest.approx(3), 16)
    assert scenario.config("phd", paper).coast_time == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--runs 0", "--runs: 0 must be a whole number from 1"),
        ("--confusion 0.3 2", "confusion is 2.0"),
        ("--set filter=fused", "use --filters"),
        ("--config kitti", "named type1, type2"),
    ],
)
def test_a_refusal_leaves_nothing(ntype_phd, tmp_path, options, message):
    assert message in ntype_phd(f"reproduce {options}", status=2)
    assert list(tmp_path.iterdir()) == []

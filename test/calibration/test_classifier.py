"""Calibration where a rare class is often taken for a common one, and where names disagree."""

from pathlib import Path

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from support.sketches import PERSON_BOX, seconds, seen, track, write

IMAGE = ("--config", "camera", "--set", "rate=10")
pytestmark = pytest.mark.usefixtures("in_tmp_path")


def recording(seed, names=("person", "bicycle")):
    """One in five is of the rare class, which gets the common label in six scans of ten."""
    random, rows, truth = np.random.default_rng(seed), [], ["time,id,type,x,y,length,width\n"]
    for number in range(60):
        times, is_rare = seconds(number / 2, number / 2 + 3), number % 5 == 0
        x, y = 100 + 150 * (number % 7) + 10 * (times - times[0]), 300
        truth += [
            f"{t},{number},{names[is_rare]},{a},{y},40,100\n" for t, a in zip(times, x, strict=True)
        ]
        for time, _, *box in seen("", times, PERSON_BOX, x=random.normal(x, 1), y=y):
            rows.append((time, "bicycle" if is_rare and random.random() < 0.4 else "person", *box))
    write(rows)
    Path("data").mkdir(exist_ok=True)
    Path("data/truth.csv").write_text("".join(truth))
    return Path("in.csv").rename("data/detections.csv")


@pytest.mark.thorough
def test_a_rare_class_survives_being_outvoted():
    recording(0)
    assert main(["calibrate", "data", *IMAGE, "--out", "c.yaml"]) == 0
    table = Config.load("c.yaml").detector
    assert table["person"].detection_probability["bicycle"] > 0.3
    assert table["bicycle"].detection_probability["person"] < 0.01
    unseen = recording(1)
    before, after = (
        np.mean(track(unseen, *c)["type"] == "bicycle") for c in (IMAGE, ("--config", "c.yaml"))
    )
    assert before < 0.12 and after == pytest.approx(0.2, abs=0.025)


def test_a_truth_with_other_types_is_refused_by_their_names(capsys):
    recording(0, names=("walker", "rider"))
    assert main(["calibrate", "data", *IMAGE, "--out", "c.yaml"]) != 0
    assert "the truth's types are rider, walker, but the config's" in capsys.readouterr().err
    assert not Path("c.yaml").exists()


@pytest.mark.thorough
def test_one_type_that_the_truth_names_otherwise_is_pointed_out(capsys):
    recording(0, names=("person", "rider"))
    assert main(["calibrate", "data", *IMAGE, "--out", "c.yaml"]) == 0
    assert "Its other types are rider" in capsys.readouterr().out

"""A fit is used only where it is better on data that it has not seen."""

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.learning.calibration.check import _taken_out, check, held_back
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.fit import fit
from ntype_phd_ros.learning.calibration.parts import NOISE, SCORES, SIZES
from ntype_phd_ros.learning.calibration.recording import Recording, find_sources, read_recordings
from ntype_phd_ros.learning.calibration.self_labelling import self_labelled
from ntype_phd_ros.learning.calibration.trial import Trial
from support import known_model as known
from support import scenes

START = Config(filter="fused", types=known.TYPES, rate=5.0)


@pytest.fixture(scope="module")
def halves(tmp_path_factory):
    folder = known.write_folder(tmp_path_factory.mktemp("known"), steps=120, boxes=True)
    (source,) = find_sources([str(folder)], None, use_truth=True)
    return held_back(read_recordings(source, START, print))


def empty(start_ns, steps):
    return Recording(start_ns, np.arange(steps) / 10, [[]] * steps)


def test_of_a_few_recordings_the_last_third_is_held_back():
    (seen,), (unseen,) = held_back([empty(0, 30)])
    assert (len(seen.times), len(unseen.times)) == (20, 10)
    assert seen.times[-1] < unseen.times[0]


def test_of_many_recordings_whole_ones_are_held_back():
    seen, unseen = held_back([empty(number, 30) for number in range(6)])
    assert [[r.start_ns for r in some] for some in (seen, unseen)] == [[0, 2, 3, 5], [1, 4]]


@pytest.mark.parametrize("has_truth", [True, False])
@pytest.mark.thorough(after=1)
def test_a_wrong_part_is_dropped_and_a_right_one_kept(halves, has_truth):
    start = START.replace({"all_detectors.measurement_noise": 0.8})
    seen, unseen = (
        Evidence(some, start, True) if has_truth else self_labelled(some, start, {})
        for some in halves
    )
    found = fit(seen, start, {})
    verdict = check(found, unseen, lambda: None)
    assert NOISE in verdict.better
    assert verdict.after.likelihood > verdict.before.likelihood
    assert verdict.needs_truth == (() if has_truth else (SIZES,))

    for key in found.learned.written:
        if found.learned.place(key).field == "measurement_noise":
            found.learned.values[key] = 0.02  # as broken tracks would teach it
    assert NOISE in check(found, unseen, lambda: None).not_better


def test_image_boxes_are_calibrated_in_their_own_model(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scene = scenes.in_an_image()
    first, before = scenes.tracked(scene, gate=20)
    words = ["in.csv", "--config", "config.yaml", "--out", "fitted.yaml", "--report", "fit.png"]
    assert main(["calibrate", *words]) == 0
    fitted, said = Config.load("fitted.yaml"), capsys.readouterr().out
    after = scene.score(scenes.track("in.csv", config="fitted.yaml"), gate=20)
    assert fitted.space == "image" and fitted != first
    assert after.mota >= before.mota - 0.01
    assert fitted.detector["car"].score_slope == first.detector["car"].score_slope
    assert f"no truth to learn from, so the starting values stay for: {SIZES.subject}" in said
    assert SCORES.subject in said and "Log-likelihood of a detection" in said
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("seconds", [0.3, 0.5, 1.0])
@pytest.mark.parametrize("draw", [scenes.on_the_ground, scenes.in_an_image])
def test_a_recording_too_short_for_a_confident_track_keeps_its_config(tmp_path, draw, seconds):
    long, short = (str(tmp_path / name) for name in ("long.csv", "short.csv"))
    first, out = (str(tmp_path / name) for name in ("first.yaml", "out.yaml"))
    assert main(["init", draw(seconds=5).write(long), "--out", first]) == 0
    draw(seconds=seconds).write(short)
    assert main(["calibrate", short, "--config", first, "--out", out]) == 0
    before, after = Config.load(first), Config.load(out)
    assert after.by_type("existence_offset") == pytest.approx(before.by_type("existence_offset"))


@pytest.mark.thorough
def test_several_inputs_are_surveyed_together(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lorries = scenes.Group("truck", (9.0, 2.5, 3.2), 5.0)
    scenes.on_the_ground([scenes.CARS], seconds=8).write("cars.csv")
    scenes.on_the_ground([scenes.CARS, lorries], seconds=8, seed=1).write("both.csv")
    assert main(["calibrate", "cars.csv", "both.csv", "--out", "out.yaml"]) == 0
    config = Config.load("out.yaml")
    assert config.types == ("car", "truck")
    assert config.by_type("length") == pytest.approx([4.3, 9.0], rel=0.1)


@pytest.mark.parametrize(
    ("part", "gain", "likelier", "in_image", "stays"),
    [
        (NOISE, 0.5, -0.1, False, True),
        (NOISE, 0.5, -0.1, True, False),
        (NOISE, 2.5, -0.1, True, True),
        (NOISE, -0.5, 0.1, True, True),
        (NOISE, -2.5, 0.1, True, False),
        (SCORES, 0.5, -0.1, True, False),
        (SCORES, 0.5, 0.1, True, True),
        (SCORES, -0.5, 0.1, True, False),
    ],
)
def test_in_images_a_lucky_gain_keeps_no_unlikelier_part(part, gain, likelier, in_image, stays):
    before, fitted = Trial(9, 1.0, 5.0, 0.0, 40.0), Trial(9, 1.0, 5 + likelier, 0.0, 40 + gain)
    kept, _ = _taken_out([part], lambda _: fitted, before, chance=2.0, in_image=in_image)
    assert kept == [part] * stays

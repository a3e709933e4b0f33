"""`init` finds the scale of the scores, whatever their zero and unit."""

import numpy as np
import pytest
from scipy.special import expit, logit

from support.scenes import CAR_BOXES, Group, in_an_image, init, on_the_ground, tracked

CLUTTER, OBJECT = -1.5, 2.5  # the scenes' mean scores, as logits
SCALES = {
    "logits": lambda s: s,
    "logits far from zero": lambda s: s + 1000,
    "negative": lambda s: s - 20,
    "probabilities": expit,
    "never sure": lambda s: 0.4 * expit(s),
    "always sure": lambda s: expit(s + 4),
    "percentages": lambda s: np.round(100 * expit(s)),
    "bytes": lambda s: np.round(255 * expit(s)),
}


@pytest.fixture(params=["ground", "image"])
def drawn(request):
    """A scene whose scores are logits, the gate for its tracks, and the MOTA to pass."""
    if request.param == "ground":
        return on_the_ground(seconds=6), 1.0, 0.93
    return in_an_image(seconds=6).changed(score=logit), 20.0, 0.84


def curve(config, name="car"):
    detector = config.detector[name]
    return detector.score_slope[name], detector.score_midpoint[name]


@pytest.mark.parametrize("scale", SCALES.values(), ids=SCALES)
@pytest.mark.thorough(after=4)
def test_the_curve_parts_clutter_from_objects(capsys, drawn, scale):
    scene, gate, least = drawn
    config, score = tracked(scene.changed(score=scale), gate)
    slope, midpoint = curve(config)
    assert scale(CLUTTER) < midpoint < scale(OBJECT)
    assert 2 < slope * (scale(OBJECT) - scale(CLUTTER)) < 10
    assert score.mota > least and capsys.readouterr().err == ""


@pytest.mark.parametrize("value", [None, 0, 1, 100])
@pytest.mark.thorough(after=3)
def test_scores_that_are_absent_or_constant_are_not_used(capsys, drawn, value):
    scene, gate, least = drawn
    constant = None if value is None else lambda scores: np.full(len(scores), value)
    config, score = tracked(scene.changed(score=constant), gate)
    said = capsys.readouterr()
    assert (curve(config)[0], config.detector["car"].min_score) == (0, -np.inf)
    assert score.mota > least and "Scores are not used" in said.out and said.err == ""


@pytest.mark.parametrize(
    ("scale", "stray"),
    [("probabilities", -1), ("probabilities", 255), ("logits", -9999), ("logits", np.nan)],
)
def test_a_few_stray_scores_do_not_move_the_curve(drawn, scale, stray):
    scene = drawn[0].changed(score=SCALES[scale])
    slope, midpoint = curve(init(scene))
    strayed = scene.changed(score=lambda s: np.where(np.arange(len(s)) % 100 == 7, stray, s))
    new_slope, new_midpoint = curve(init(strayed))
    assert new_slope == pytest.approx(slope, rel=0.1)
    assert new_midpoint == pytest.approx(midpoint, abs=0.2 / slope)


def test_scores_that_say_nothing_of_objects_on_the_ground_are_not_used():
    scene = on_the_ground(seconds=6).changed(score=np.random.default_rng(0).permutation)
    config, score = tracked(scene)
    assert curve(config)[0] == 0 and score.mota > 0.93


def test_a_class_with_only_clutter_shares_the_scale_of_the_others():
    scene = in_an_image([CAR_BOXES, Group("kite", (30, 30), 0.0, count=0)], seconds=6)
    is_kite = scene.names == "kite"
    config = init(scene.changed(score=lambda s: 100 * np.where(is_kite, s / 4, s)))
    assert curve(config, "kite") == curve(config, "car")


def test_detectors_on_two_scales_each_get_their_own():
    scene = on_the_ground(seconds=10)
    is_car = scene.names == "car"
    config, score = tracked(scene.changed(score=lambda s: np.where(is_car, s + 10, expit(s))))
    assert 9 < curve(config, "car")[1] < 12 and 0.2 < curve(config, "person")[1] < 0.8
    assert score.mota > 0.95

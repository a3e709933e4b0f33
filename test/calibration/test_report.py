"""The picture of a calibration, and the numbers behind it, on data from a known model."""

import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.learning.calibration.evidence import Evidence
from ntype_phd_ros.learning.calibration.recording import Objects, Recording
from ntype_phd_ros.learning.calibration.report import draw_report
from ntype_phd_ros.learning.calibration.report_curves import noise_curves, score_curve
from ntype_phd_ros.plots import style

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

NOISE, BOX_NOISE, DEPTH_NOISE = 0.2, 0.04, 1e-4
# Objects score N(2, 1) and clutter N(0, 1), so the log likelihood ratio is 2 (score - 1).
SCORES = {"all_detectors.score_slope": 2.0, "all_detectors.score_midpoint": 1.0}
IMAGE = {"all_detectors.message": "Detection2DArray", "space": "image"}


def config_of(types, more=()):
    values = {"filter": "fused", "types": types, "all_detectors.measurement_noise": NOISE}
    return Config({**values, **dict(more)})


def drawn(config, counts, steps=30, scores=True, pose=(0, 0, 0), truth=True, depth_noise=0.0):
    """Return the evidence of `counts` standing objects of each type, on a spiral."""
    rng, in_image = np.random.default_rng(0), config.space == "image"
    kinds = np.arange(len(counts)).repeat(counts)
    turns = np.arange(len(kinds))
    rays = np.linspace(30, 100, len(kinds)) * np.exp(2.4j * turns) * (30 if in_image else 1)
    boxes = np.full((len(kinds), 7), np.nan)
    boxes[:, 0], boxes[:, 1] = rays.real, rays.imag
    if in_image:
        boxes[:, 3:5] = rng.uniform(20, 30, (len(kinds), 1)) * (1, 2)

    def scan(kind):
        own = kinds == kind
        count, ranges = own.sum(), abs(rays[own])
        noise = BOX_NOISE * boxes[own, 3] / np.sqrt(2) if in_image else NOISE
        along = rng.normal(0, np.hypot(noise, depth_noise * ranges**2), count)
        seen = rays[own] * (1 + (along + 1j * rng.normal(0, noise, count)) / ranges)
        false = rng.uniform(30, 100, count) * np.exp(7j * rng.random(count))
        return Scan(
            config.detectors[kind],
            np.append(seen, false).view(float).reshape(-1, 2),
            sizes=np.tile(boxes[own, 3:6], (2, 1)),
            scores=rng.normal([2] * count + [0] * count) if scores else None,
            sensor_pose=pose,
        )

    objects = Objects(
        np.tile(np.arange(steps), len(kinds)),
        turns.repeat(steps),
        [config.types[kind] for kind in kinds],
        boxes.repeat(steps, axis=0),
    )
    scans = [[scan(kind) for kind in range(len(counts))] for _ in range(steps)]
    return Evidence([Recording(0, 0.1 * np.arange(steps), scans, objects)], config, truth)


@pytest.fixture
def texts(tmp_path, monkeypatch):
    """A function that draws a report and returns its words."""
    monkeypatch.setitem(style._STYLE, "svg.fonttype", "none")

    def draw(evidence, before=None, after=None):
        path = tmp_path / "report.svg"
        draw_report(path, evidence, before or evidence.settings, after or evidence.settings)
        return {text.strip() for text in ElementTree.parse(path).getroot().itertext()}

    return draw


def test_measured_scores_lie_on_the_true_line_and_not_on_a_wrong_one():
    right = config_of(["car"], SCORES)
    configs = {"right": right, "flat": config_of(["car"]), "phd": right.replace(filter="phd")}
    curve = score_curve(drawn(right, [80]), 0, configs)
    np.testing.assert_allclose(curve.expected["right"], 2 * (curve.x - 1), atol=0.1)
    middle = abs(curve.x - 1) < 1.2
    assert middle.sum() > 5 and not curve.bounds[middle].any()
    np.testing.assert_allclose(curve.measured[middle], curve.expected["right"][middle], atol=0.35)
    assert not curve.expected["flat"].any() and not curve.expected["phd"].any()


def test_scores_that_never_mix_are_marked_as_bounds():
    evidence = drawn(config_of(["car"]), [5])
    evidence.detection_score = 1.0 * (evidence.detection_owner >= 0)
    curve = score_curve(evidence, 0, {})
    assert curve.bounds.tolist() == [-1, 1] and curve.measured[0] < -4 and curve.measured[1] > 4


@pytest.mark.parametrize("truth", [True, False])
def test_a_stereo_cameras_noise_is_shown_along_and_across_the_ray(truth):
    config = config_of(["car"], {"all_detectors.depth_noise": DEPTH_NOISE})
    evidence = drawn(config, [60], truth=truth, depth_noise=DEPTH_NOISE)
    along, across = noise_curves(evidence, 0, {"right": config})
    true = np.hypot(NOISE, DEPTH_NOISE * along.x**2)
    np.testing.assert_allclose(along.expected["right"], true, rtol=0.02)
    np.testing.assert_allclose(along.measured, true, rtol=0.3)
    np.testing.assert_allclose(across.expected["right"], NOISE)
    np.testing.assert_allclose(across.measured, NOISE, rtol=0.3)


def test_in_an_image_noise_is_a_share_of_the_box():
    config = config_of(["car"], {**IMAGE, "all_detectors.box_noise": BOX_NOISE})
    (curve,) = noise_curves(drawn(config, [60], pose=None), 0, {"right": config})
    assert curve.x_label.startswith("box size") and 28 < curve.x.min() < curve.x.max() < 43
    np.testing.assert_allclose(curve.expected["right"], BOX_NOISE / np.sqrt(2))
    np.testing.assert_allclose(curve.measured, curve.expected["right"], rtol=0.25)


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ({}, "range (m)"),
        ({"pose": None}, "score (the range is not known)"),
        ({"pose": None, "scores": False}, "distance from the origin"),
    ],
)
def test_noise_is_drawn_against_what_there_is(texts, options, label):
    words = texts(drawn(config_of(["car"]), [6], **options))
    assert {label, "car: noise", "measured", "before", "after"} <= words
    assert ("car: scores" in words) == options.get("scores", True)


def test_the_table_shows_the_new_values_and_the_old_ones_that_differ(texts):
    before = config_of(["car", "bus"])
    after = before.replace({"detector.car.detection_probability.bus": 0.37})
    words = texts(drawn(before, [4, 3], truth=False), before, after)
    assert {"0.37", "was 0", "0.90", "car (4)", "bus (3)"} <= words and "was 0.90" not in words
    assert "Calibration against the tracker's own confident tracks" in words


def test_a_class_that_the_old_config_lacks_has_no_old_line(texts):
    evidence = drawn(config_of(["car", "bus"]), [4, 3])
    assert "bus: noise" in texts(evidence, before=Config(types=["car"]))


@pytest.mark.thorough
def test_of_eighty_classes_the_best_attested_are_shown(texts):
    counts = [0] * 60 + [1] * 17 + [3, 4, 5]
    words = texts(drawn(config_of([f"kind {n}" for n in range(80)]), counts, steps=20))
    assert "the best attested: 12 of 80 detectors, 12 of 80 types" in words
    assert {"kind 79: scores", "kind 77: noise", "kind 78 (4)"} <= words
    assert "kind 0" not in words and sum(word.endswith(": noise") for word in words) == 8


def test_of_many_classes_those_never_seen_are_left_out(texts):
    words = texts(drawn(config_of([f"kind {n}" for n in range(20)]), [0, 2, 2]))
    assert "the best attested: 2 of 20 detectors, 2 of 20 types" in words


@pytest.mark.parametrize("truth", [True, False])
@pytest.mark.parametrize("counts", [[0], [1]])
def test_too_little_data_is_said_in_words(texts, counts, truth):
    words = texts(drawn(config_of(["car"]), counts, steps=3, truth=truth))
    assert "too few detections to measure the noise" in words


def test_names_stay_plain_text(texts):
    names = ["$x^2$", r"$\nonsense{$", "_hidden", "<b>&"]
    words = texts(drawn(config_of(names), [1] * 4))
    assert {*names, *(f"{name}: noise" for name in names)} <= words


@pytest.mark.parametrize(("suffix", "start"), [(".PNG", b"\x89PNG"), (".pdf", b"%PDF")])
def test_the_suffix_chooses_the_format(tmp_path, suffix, start):
    config, path = config_of(["car"]), tmp_path / f"report{suffix}"
    draw_report(path, drawn(config, [2]), config, config)
    assert path.read_bytes().startswith(start)
    with pytest.raises(InputError, match=r"report.gif, but must end in .png, .svg, .pdf"):
        draw_report(path.with_suffix(".gif"), drawn(config, [2]), config, config)


def test_with_no_matplotlib_the_import_names_the_extra():
    code = f"import sys; sys.modules['matplotlib'] = None; import {draw_report.__module__}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert 'InputError: pictures need the extra "plot"' in done.stderr

"""`ntype-phd calibrate` on data from a known model."""

import shutil

import numpy as np
import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from support import known_model as known
from support.street import Street


@pytest.fixture(scope="module")
def points(tmp_path_factory):
    return known.write_folder(tmp_path_factory.mktemp("points"))


@pytest.fixture(scope="module")
def boxes(tmp_path_factory):
    return known.write_folder(tmp_path_factory.mktemp("boxes"), seed=1, boxes=True)


@pytest.fixture
def calibrated(tmp_path):
    def run(*words):
        assert main(["calibrate", *map(str, words), "--out", str(tmp_path / "out.yaml")]) == 0
        return Config.load(tmp_path / "out.yaml")

    return run


@pytest.fixture
def start(tmp_path):
    path = tmp_path / "start.yaml"
    path.write_text("/**:\n  ros__parameters:\n    rate: 5.0\n    types: [walker, rider, van]\n")
    return path


def in_known_order(config):
    return config.replace(types=known.TYPES, detectors=known.TYPES)


@pytest.mark.parametrize(("flags", "tolerance"), [((), 0.05), (("--no-truth",), 0.1)])
@pytest.mark.parametrize("data", ["points", "boxes"])
@pytest.mark.thorough(after=1)
def test_the_known_model_is_recovered(request, calibrated, data, flags, tolerance):
    config = in_known_order(calibrated(request.getfixturevalue(data), *flags))
    table = config.by_detector_and_type
    np.testing.assert_allclose(table("detection_probability"), known.TABLE, atol=tolerance)
    np.testing.assert_allclose(table("measurement_noise").diagonal(), known.NOISE, rtol=0.15)
    clutter = config.by_detector("clutter_density") * known.SIDE**2
    np.testing.assert_allclose(clutter, known.CLUTTER, rtol=0.25)
    assert config.filter == "fused"
    if data == "boxes":
        sizes = np.transpose([config.by_type(side) for side in ("length", "width", "height")])
        np.testing.assert_allclose(sizes, known.SIZES, rtol=0.05)
    if flags:
        return  # Without truth, the rest stays near the priors unless they track worse.
    np.testing.assert_allclose(config.by_type("process_noise"), known.ACCELERATION, rtol=0.6)
    assert config.occlusion_rate == 0
    if data == "boxes":
        # Two Gaussians 3 apart, with deviation 1.5, have a log ratio of (score - 1.5) * 3 / 1.5².
        np.testing.assert_allclose(table("score_slope").diagonal(), 4 / 3, atol=0.3)
        np.testing.assert_allclose(table("score_midpoint").diagonal(), 1.5, atol=0.3)


@pytest.mark.thorough
def test_where_single_objects_are_confused_no_truth_is_needed_either(tmp_path, calibrated):
    assert main(["simulate", "--out", str(tmp_path / "run")]) == 0
    told, untold = (
        calibrated(tmp_path / "run", *flags).by_detector_and_type("detection_probability")
        for flags in ((), ("--no-truth",))
    )
    np.testing.assert_allclose(untold, told, atol=0.05)


@pytest.mark.thorough
def test_the_table_is_printed_and_written_with_its_counts(points, calibrated, capsys, tmp_path):
    calibrated(points)
    rows = [line.strip("| ").split("|") for line in capsys.readouterr().out.splitlines()]
    table = {tuple(map(str.strip, row[:2])): row[2:] for row in rows}
    probability, error, hits, chances, objects = map(float, table["walker", "rider"])
    assert (chances, objects) == (1200, 6)
    assert probability == pytest.approx(hits / chances, abs=0.001)
    assert 0.01 < error < 0.04
    assert f"{hits:.0f} of 1200 chances, on 6 objects" in (tmp_path / "out.yaml").read_text()


@pytest.mark.parametrize("steps", [1, 4])
def test_with_too_little_data_it_says_so_and_keeps_the_old_values(
    steps, tmp_path, start, calibrated, capsys
):
    short = known.write_folder(tmp_path / "short", steps=steps, objects=3)
    config = calibrated(short, "--config", start)
    assert config.detector["walker"].detection_probability == {"walker": 0.9, "rider": 0, "van": 0}
    assert config.type["van"].process_noise == 3.0
    assert "Too little data" in (said := capsys.readouterr().out)
    assert "the type walker, the type rider, the type van" in said


def test_clutter_alone_teaches_nothing_of_objects(tmp_path, start, calibrated, capsys):
    folder = known.write_folder(tmp_path / "empty", steps=60, objects=0)
    config, before = calibrated(folder, "--no-truth", "--config", start), Config.load(start)
    assert config.type == before.type
    table = "detection_probability"
    assert (config.by_detector_and_type(table) == before.by_detector_and_type(table)).all()
    assert "No object was seen often enough" in capsys.readouterr().out


@pytest.mark.thorough
def test_a_value_given_with_set_is_not_learned(points, calibrated):
    config = calibrated(points, "--set", "type.van.process_noise=7", "--set", "frame=map")
    assert (config.type["van"].process_noise, config.frame) == (7, "map")


@pytest.mark.thorough
def test_without_truth_a_known_size_shows_the_detectors_bias(boxes, calibrated):
    config = calibrated(boxes, "--no-truth", "--set", "type.van.length=4")
    assert config.detector["van"].length_ratio["van"] == pytest.approx(5 / 4, rel=0.03)
    assert config.detector["van"].width_ratio["van"] == pytest.approx(1, rel=0.03)


@pytest.mark.thorough
def test_a_score_floor_is_lifted_unless_it_is_given_with_set(boxes, start, calibrated, capsys):
    start.write_text(start.read_text() + "    filter: fused\n    all_detectors: {min_score: 2.0}\n")
    config = calibrated(boxes, "--config", start, "--set", "detector.van.min_score=1")
    assert [own.min_score for own in config.detector.values()] == [-np.inf, -np.inf, 1]
    assert "min_score is lifted for walker, rider," in capsys.readouterr().out


def test_detectors_need_not_be_named_after_types(tmp_path, calibrated):
    folder = known.write_folder(tmp_path / "named", steps=60, detectors=("a", "b", "=1+1"))
    config = calibrated(folder)
    assert {name: own.type for name, own in config.detector.items()} == {
        "a": "walker",
        "b": "rider",
        "=1+1": "van",
    }


@pytest.mark.thorough
def test_truth_at_half_the_rate_gives_the_same_table(points, tmp_path, calibrated):
    folder = shutil.copytree(points, tmp_path / "sparse")
    header, *rows = (folder / "truth.csv").read_text().splitlines()
    kept = [row for row in rows if round(float(row.split(",")[0]) / known.PERIOD) % 2 == 0]
    (folder / "truth.csv").write_text("\n".join([header, *kept]))
    table = in_known_order(calibrated(folder)).by_detector_and_type("detection_probability")
    np.testing.assert_allclose(table, known.TABLE, atol=0.05)


def test_a_bag_from_a_moving_vehicle(tmp_path, calibrated):
    pytest.importorskip("rosbags")
    Street().write_bag(tmp_path / "bag", {n: f"/{n}s" for n in ("car", "pedestrian", "cyclist")})
    config = calibrated(tmp_path / "bag")
    own = config.detector[next(name for name in config.detectors if "car" in name)]
    assert own.detection_probability[own.type] == pytest.approx(0.9, abs=0.07)
    assert own.measurement_noise[own.type] == pytest.approx(0.1, rel=0.25)


@pytest.mark.parametrize(
    ("truth", "cause"),
    [
        ("time,id,type,x,y\n", "has no rows"),
        ("time,id,type,x,y\n9000,1,van,0,0\n", "do not overlap"),
        ("time,id,x,y\n0,1,0,0\n", "type"),
    ],
)
def test_useless_truth_is_refused_by_name(points, tmp_path, capsys, truth, cause):
    folder = shutil.copytree(points, tmp_path / "bad")
    (folder / "truth.csv").write_text(truth)
    assert main(["calibrate", str(folder), "--out", str(tmp_path / "out.yaml")]) == 2
    assert "truth.csv" in (message := capsys.readouterr().err)
    assert cause in message
    assert not (tmp_path / "out.yaml").exists()


def test_other_refusals(points, tmp_path, capsys):
    def refusal(*words):
        assert main(["calibrate", *map(str, words)]) == 2
        return capsys.readouterr().err

    out, before = ("--out", tmp_path / "out.yaml"), (points / "truth.csv").read_bytes()
    assert "has no detections.csv" in refusal(tmp_path, *out)
    assert "--no-truth" in refusal(points, points / "detections.csv", *out)
    assert "--poses is for one input" in refusal(points, points, "--poses", "poses.csv", *out)
    assert "input" in refusal(points, "--out", points / "truth.csv")
    assert (points / "truth.csv").read_bytes() == before

"""A long recording is calibrated from stretches all through it."""

import numpy as np
import pytest

from ntype_phd_ros import Config, Scan
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.csv import windows as csv_windows
from ntype_phd_ros.formats.csv.read import read_detections
from ntype_phd_ros.learning.calibration.sample import MAX_DETECTIONS, Sample
from support import known_model as known

SCAN = Scan("car", np.zeros((50, 2)))


def sampled(steps):
    sample = Sample()
    for stamp in range(steps):
        sample.add(stamp, [SCAN])
    return [stretch.stamps for stretch in sample.stretches()]


def test_a_short_recording_stays_whole():
    assert sampled(300) == [list(range(300))]


@pytest.mark.parametrize("steps", [1_000, 30_000])
def test_a_long_one_is_sampled_evenly_and_within_the_bound(steps):
    stretches = sampled(steps)
    assert MAX_DETECTIONS / 3 < len(SCAN) * sum(map(len, stretches)) <= MAX_DETECTIONS
    assert all((np.diff(stamps) == 1).all() for stamps in stretches)
    assert len(set(np.diff([stamps[0] for stamps in stretches]))) == 1
    assert stretches[0][0] == 0 and stretches[-1][-1] > 0.9 * steps


def test_a_large_csv_is_read_in_windows_and_keeps_a_rare_name(tmp_path, monkeypatch):
    path = tmp_path / "in.csv"
    rows = "".join(f"{time},{'bus' if time == 30 else 'car'},0,0\n" for time in range(100))
    path.write_text("time,detector,x,y\n" + rows)
    monkeypatch.setattr(csv_windows, "MAX_BYTES", path.stat().st_size // 2 + 1)
    table = read_detections(path, (), csv_windows.Windows(path).within_or_of_a_new_name())
    assert (table.times_ns // 10**9).tolist() == [*range(20), 30, *range(40, 60), *range(80, 100)]


@pytest.mark.thorough
def test_the_model_is_recovered_from_windows(tmp_path, monkeypatch, capsys):
    folder = known.write_folder(tmp_path / "long", steps=500)
    size = (folder / "detections.csv").stat().st_size
    monkeypatch.setattr(csv_windows, "MAX_BYTES", size // 2 + 1)
    assert main(["calibrate", str(folder), "--out", str(tmp_path / "out.yaml")]) == 0
    assert "60 s of it are used, in 3 stretches" in capsys.readouterr().err
    config = Config.load(tmp_path / "out.yaml").replace(types=known.TYPES, detectors=known.TYPES)
    table = config.by_detector_and_type("detection_probability")
    np.testing.assert_allclose(table, known.TABLE, atol=0.05)

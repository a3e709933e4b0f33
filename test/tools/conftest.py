from importlib import import_module

import pytest

from ntype_phd_ros.cli import main


@pytest.fixture
def ntype_phd(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more, status=0):
        assert main([*line.split(), *map(str, more)]) == status, capsys.readouterr().err
        printed = capsys.readouterr()
        return printed.out if status == 0 else printed.err

    return run


@pytest.fixture
def simulated_bag(ntype_phd, simulated):
    """The same run in sim.mcap."""
    import_module("rosbags")  # skips where it is not installed
    ntype_phd("simulate --out sim.mcap --duration 12")


@pytest.fixture
def simulated(ntype_phd):
    """Twelve seconds of the paper's scene in sim/, and its tracks in tracks.csv."""
    ntype_phd("simulate --out sim --duration 12")
    ntype_phd("track sim/detections.csv --config sim/config.yaml --out tracks.csv")

"""The demo as a user runs it."""

import os
import re
import signal
import sys
from pathlib import Path

import matplotlib.image
import pytest

from ntype_phd_ros import Tracker
from ntype_phd_ros.simulation.scenario import Scenario, truth_table
from ntype_phd_ros.tools.metrics import compare

DEMO = [sys.executable, "-m", "ntype_phd_ros.nodes.demo"]


def test_the_table_holds_the_librarys_scores_and_the_picture_is_drawn(ros, tmp_path):
    picture = tmp_path / "tracks.png"
    demo = ros.run("demo", [*DEMO, "--seed", "2", "--out", str(picture)])
    assert ros.wait_for_exit(demo, timeout=240) == 0, demo.output()

    scenario = Scenario(seed=2)
    frames = list(scenario.frames())
    for filter, title in {"independent": "Independent", "phd": "N-type", "fused": "Fused"}.items():
        tracker = Tracker(scenario.config(filter))
        tracks = [tracker.update(frame.time_ns / 1e9, frame.scans) for frame in frames]
        expected = compare(tracks, truth_table(frames))
        ospa, _, switches = re.search(rf"^{title}.*", demo.output(), re.M)[0].split()[-3:]
        assert float(ospa) == pytest.approx(expected.ospa().mean(), abs=0.05)
        assert int(switches) == expected.clear_mot().id_switches
    pixels = matplotlib.image.imread(picture)[..., :3]
    assert (pixels.std(axis=2) > 0.1).mean() > 0.01  # coloured tracks, not just grey axes


@pytest.mark.thorough
def test_an_interrupt_leaves_no_process_and_no_file(ros, tmp_path):
    demo = ros.run("demo", [*DEMO, "--out", str(tmp_path / "tracks.png")])
    ros.wait_for_output(demo, "20 of 120 s")
    children = [
        stat.parent.name for stat in Path("/proc").glob("[0-9]*/stat") if parent(stat) == demo.pid
    ]
    assert len(children) >= 4
    assert demo.stop(signal.SIGINT) == 130, demo.output()
    assert not [child for child in children if os.path.exists(f"/proc/{child}")]
    assert not list(tmp_path.iterdir())
    assert "Traceback" not in demo.output()


def test_an_output_that_cannot_be_written_is_refused_before_the_run(ros, tmp_path):
    demo = ros.run("demo", [*DEMO, "--out", str(tmp_path / "gone" / "tracks.png")])
    assert ros.wait_for_exit(demo) == 2
    assert demo.output().startswith("error: ")
    assert "there is no folder" in demo.output()


def parent(stat):
    try:
        return int(stat.read_text().rpartition(")")[2].split()[1])
    except OSError:  # it ended meanwhile
        return None

"""`ntype-phd track` as a user meets it."""

import os
import pty
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.csv.read import read_objects

COMMAND = [sys.executable, "-m", "ntype_phd_ros.cli"]
TRACK = ["track", "in.csv", "--config", "config.yaml", "--out", "out.csv"]
INPUTS = ["config.yaml", "in.csv", "poses.csv"]


def write_input(steps):
    with open("in.csv", "w") as file:
        file.write("time,detector,x,y,score\n")
        file.writelines(f"{step / 10},car,{step / 10},2,0.9\n" for step in range(steps))


@pytest.fixture(autouse=True)
def _inputs(tmp_path, _in_an_empty_folder):
    write_input(20)
    (tmp_path / "config.yaml").write_text("/**:\n  ros__parameters:\n    types: [car]\n")
    (tmp_path / "poses.csv").write_text("time,x,y,z,qx,qy,qz,qw\n0,0,5,0,0,0,0,1\n9,0,5,0,0,0,0,1")


@pytest.mark.parametrize("out", [["out.csv"], ["out.mcap"], ["out.csv", "--hindsight"]])
def test_each_track_counts_once_as_its_usual_type(capsys, out):
    with open("in.csv", "w") as file:
        file.write("time,detector,x,y\n")
        for step in range(60):
            names = ["car", "person", "person" if step > 7 else "car"]
            file.writelines(f"{step / 10},{name},{30 * n},2\n" for n, name in enumerate(names))
    settings = ["types=[car, bus, person]", "filter=fused", "confusion=0.2"]
    assert main([*TRACK[:-1], *out, *(f"--set={each}" for each in settings)]) == 0
    *_, by_type, wrote = capsys.readouterr().out.splitlines()
    assert wrote.startswith("Wrote 3 tracks") and by_type == "Tracks by type: person 2, car 1"


def test_it_writes_tracks_and_says_what_it_used(capsys):
    with open("in.csv", "a") as file:
        file.write("0.5,car,nan,2,0.9\n0.5,Car,50,50,0.1\n0.5,bus,1,1,1\n")
    assert main([*TRACK, "--poses", "poses.csv", "--set", "detector.car.min_score=0.5"]) == 0
    tracks = read_objects("out.csv")
    assert set(tracks.ids) == {"1"} and tracks.times_ns[-1] == 1_900_000_000
    last = [tracks.columns[name][-1] for name in ("x", "y", "vx")]
    np.testing.assert_allclose(last, [1.9, 7.0, 1.0], atol=0.05)
    assert capsys.readouterr().out.splitlines()[2:] == [
        "| car      |         20 |              20 |",
        "Dropped from car: 1 detections below min_score, 1 detections with a bad position",
        "Dropped: 1 rows of an unknown detector",
        "Tracks by type: car 1",
        "Wrote 1 tracks over 20 steps to out.csv",
    ]


@pytest.mark.parametrize(
    "change",
    ["types=[bus, car]", "types:=[bus, car]", 'types=["bus","car"]'],
)
def test_set_takes_lists_and_the_last_value_wins(change):
    assert main([*TRACK, "--set", "types=[x]", "--set", change, "--set", "rate=1e1"]) == 0
    assert {"p_bus", "p_car"} <= set(read_objects("out.csv").columns)


def test_a_file_with_no_rows_gives_a_header_and_a_warning(capsys):
    write_input(0)
    assert main(TRACK) == 0
    assert len(read_objects("out.csv")) == 0 and "no detection" in capsys.readouterr().err


def changed(old, new):
    return [new if word == old else word for word in TRACK]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required: COMMAND"),
        (["trak"], "invalid choice: 'trak'"),
        (TRACK[:-2], "required: --out (see ntype-phd track --help)"),
        (changed("in.csv", "gone.csv"), "gone.csv cannot be read: No such file"),
        (changed("config.yaml", "~$config.yaml"), "~$config.yaml is neither a file nor"),
        (changed("out.csv", "~old/out.csv"), "there is no folder"),
        (changed("in.csv", "poses.csv"), "poses.csv, line 1: no column named detector"),
        (changed("config.yaml", "kiti"), "neither a file nor a shipped config (autoware, camera"),
        (changed("config.yaml", "."), "neither a file nor"),
        (changed("config.yaml", "quad"), "in.csv: the config has no detector 'car'"),
        (changed("out.csv", "in.csv"), "is the input in.csv"),
        (changed("out.csv", "no/out.csv"), "no/out.csv cannot be written: there is no folder"),
        (changed("out.csv", "in.csv/out.csv"), "cannot be written"),
        (changed("out.csv", "a" * 300 + ".csv"), "cannot be written: File name too long"),
        (changed("out.csv", "."), "holds config.yaml, but a bag needs a folder of its own"),
        (changed("out.csv", "config.yaml"), "is the input config.yaml"),
        ([*changed("out.csv", "poses.csv"), "--poses", "poses.csv"], "is the input poses.csv"),
        ([*TRACK, "--poses", "."], "cannot be read: Is a directory"),
        ([*TRACK, "--set", "rate"], "KEY=VALUE"),
        ([*TRACK, "--set", "rat=1"], "the nearest one is rate"),
        ([*TRACK, "--set", "rate=1,5"], "rate is '1,5', but must be a number"),
        ([*TRACK, "--set", "types=[a"], "--set types: not YAML"),
    ],
)
def test_a_refusal_is_one_message_and_leaves_nothing(capsys, arguments, message):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and message in err
    assert sorted(os.listdir()) == INPUTS


@pytest.mark.parametrize("arguments", [changed("in.csv", "in.mcap"), changed("out.csv", "out")])
def test_a_missing_extra_names_its_install_command(capsys, monkeypatch, arguments):
    monkeypatch.setitem(sys.modules, "rosbags", None)
    assert main(arguments) == 2 and 'pip install ".[bags]"' in capsys.readouterr().err
    assert sorted(os.listdir()) == INPUTS


def test_a_folder_with_the_output_s_name_is_refused(capsys):
    os.mkdir("out.csv")
    assert main(TRACK) == 2 and "out.csv is a folder" in capsys.readouterr().err


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_a_read_only_folder_is_refused(capsys):
    os.mkdir("locked", 0o500)
    assert main(changed("out.csv", "locked/out.csv")) == 2
    assert "cannot be written: Permission denied" in capsys.readouterr().err


def test_a_full_disk_is_refused_and_leaves_nothing():
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    result = subprocess.run(
        [sys.executable, "-B", *COMMAND[1:], *TRACK],
        capture_output=True,
        text=True,
        preexec_fn=little_room,
    )
    assert result.returncode == 2
    assert result.stderr == "ntype-phd: error: out.csv cannot be written: File too large\n"
    assert sorted(os.listdir()) == INPUTS


def test_a_closed_pipe_gives_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    result = subprocess.run([*COMMAND, *TRACK], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert result.returncode == 2
    assert result.stderr == "ntype-phd: error: the output cannot be written: Broken pipe\n"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_an_interrupted_run_leaves_nothing(stop):
    write_input(20_000)
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, *TRACK],
        stderr=terminal,
        # A shell starts a job in the background with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    try:
        shown = b""
        while shown.count(b"tracking: ") < 2:
            shown += os.read(screen, 1000)
        assert len(os.listdir()) == len(INPUTS) + 1
        process.send_signal(stop)
        assert process.wait(timeout=60) == 128 + stop
    finally:
        process.kill()
        os.close(screen)
    assert sorted(os.listdir()) == INPUTS


@pytest.mark.parametrize(
    ("key", "is_idle"),
    [
        ("all_types.process_noise", True),
        ("detector.car.measurement_noise", True),
        ("confusion", True),
        ("all_detectors.min_score", False),
        ("type.car.process_noise", False),
    ],
)
def test_a_shorthand_that_the_config_overrules_is_warned_of(capsys, key, is_idle):
    spelt_out = Path(__file__).parents[1] / "fixtures/v1/config/kitti.yaml"
    assert main([*TRACK, "--config", str(spelt_out), "--set", f"{key}=0.5"]) == 0
    assert (f"--set {key} changes nothing" in capsys.readouterr().err) == is_idle

"""`ntype-phd batch` on this machine."""

import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from ntype_phd_ros import workers
from ntype_phd_ros.cli import main
from ntype_phd_ros.commands.batch import plan, records
from support.batches import OPTIONS, by_track, caught_writing, drive, scratch_folders, table

RELEASED = Path(__file__).parents[1] / "fixtures/v1"


@pytest.fixture
def batch(capsys, monkeypatch):
    """Runs the command and returns its results by name. To start no process saves a second."""

    def in_turn(work, items, _processes):
        return ((item, work(item)) for item in items)

    def run(*arguments, status=0):
        assert main(["batch", *OPTIONS, *arguments]) == status
        return {name: row[0] for name, row in table(capsys.readouterr().out).items()}

    monkeypatch.setattr(workers, "in_parallel", in_turn)
    return run


def test_each_output_is_that_of_track_and_a_broken_input_stops_no_other(capsys):
    shutil.copytree(RELEASED / "street", "day.1")
    shutil.copy("day.1/detections.mcap", "bag.v2.mcap")
    shutil.copy("day.1/init.yaml", "config.yaml")
    drive("odd")
    with open("odd/detections.csv", "a") as file:
        file.write("0.5,car,nan,2\n0.5,bus,1,1\n")
    Path("notes.csv").write_text("time,detector,x,y,mood\n0,car,1,1,good\n")
    Path("cut.mcap").write_bytes(b"not a bag")
    os.mkdir("empty")
    inputs = ["cut.mcap", "day.1/", "bag.v2.mcap", "empty", "gone", "odd", "notes.csv"]
    assert main(["batch", *inputs, *OPTIONS, "--jobs", "2"]) == 2
    out, err = capsys.readouterr()
    rows = table(out)
    assert list(rows) == ["cut", "day.1", "bag.v2", "empty", "gone", "odd", "notes"]
    assert rows["day.1"] == rows["bag.v2"] == ["tracked", "4.9", "4", "nothing"]
    assert rows["odd"][3] == "1 detections with a bad position, 1 rows of an unknown detector"
    assert "cut.mcap is not an MCAP file" in err and "has no detections.csv" in err
    assert "warning: notes: " in err and "columns that are not used: 'mood'" in err
    assert "[7/7]" in err and err.endswith(": cut, empty, gone\n")
    written = {path.name: path.read_bytes() for path in Path("out").glob("*.csv")}
    assert written == {
        "day.1.csv": by_track("day.1/detections.csv", "--poses", "day.1/poses.csv"),
        "bag.v2.csv": by_track("bag.v2.mcap"),
        "odd.csv": by_track("odd/detections.csv"),
        "notes.csv": by_track("notes.csv"),
    }


@pytest.mark.parametrize(
    "twin", ["b/run", "b/RUN", "run.csv", "run.mcap", "run.db3.zstd", "c/run/metadata.yaml", "run/"]
)
def test_two_inputs_with_one_name_are_refused_before_anything_starts(capsys, twin):
    assert main(["batch", drive("first"), drive("run"), twin, *OPTIONS]) == 2
    assert f"run and {twin} would both be written to" in capsys.readouterr().err
    assert not os.path.exists("out")


def edit_in_place(path, old, new):
    """Leave the size and the time as they were."""
    before = os.stat(path)
    Path(path).write_text(Path(path).read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


CHANGES = {
    "detections": lambda: edit_in_place("a/detections.csv", ",2.0", ",3.0"),
    "poses": lambda: Path("a/poses.csv").write_text("time,x,y,z,qx,qy,qz,qw\n0,0,5,0,0,0,0,1"),
    "output": lambda: os.remove("out/a.csv"),
    "record": lambda: Path("out", records.FOLDER, "a.json").write_text("[1,"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_rerun_does_only_what_has_changed(batch, change):
    assert batch(drive("a"), drive("b")) == {"a": "tracked", "b": "tracked"}
    CHANGES[change]()
    drive("b")  # written again, but the same
    assert batch("a", "b", "out") == {"a": "tracked", "b": "skipped"}
    assert batch("a", "b") == {"a": "skipped", "b": "skipped"}
    assert sorted(os.listdir("out")) == [records.FOLDER, "a.csv", "b.csv"]


def test_a_rerun_follows_the_config_s_values_and_our_code(batch, monkeypatch):
    batch(drive("a"))
    with open("config.yaml", "a") as file:
        file.write("# a comment\n")
    assert batch("a") == {"a": "skipped"}
    assert batch("a", "--set", "filter=fused") == {"a": "tracked"}
    with open("config.yaml", "a") as file:
        file.write("    filter: fused\n")
    assert batch("a") == {"a": "skipped"}
    edit_in_place("config.yaml", "fused", "phd  ")
    assert batch("a") == {"a": "tracked"}
    monkeypatch.setattr(plan, "code_checksum", lambda: "a later version")
    assert batch("a") == {"a": "tracked"}


def test_a_large_input_is_known_by_its_size_its_time_and_its_ends(tmp_path):
    bag = tmp_path / "large.mcap"
    with bag.open("wb") as file:
        file.truncate(records.LARGEST_READ_WHOLE + 1)
    known = records.Fingerprint.of(bag)
    bag.chmod(0o600)
    assert known.fits(bag)
    os.utime(bag, (0, 0))
    assert not known.fits(bag)


def test_an_edited_output_is_kept_and_a_recording_is_not_replaced(batch):
    batch(drive("a"), drive("b"))
    right = Path("out/a.csv").read_text()
    edit_in_place("out/a.csv", ",car,", ",van,")
    shutil.copy("b/detections.csv", "out/b.csv")
    assert batch("a", "b", status=2) == {"a": "tracked", "b": "failed"}
    assert Path("out/a.csv").read_text() == right
    assert Path("out/a.csv.bak").read_text() == right.replace(",car,", ",van,")
    assert Path("out/b.csv").read_text() == Path("b/detections.csv").read_text()


def test_the_result_of_another_input_of_the_same_name_is_kept(batch):
    os.mkdir("monday")
    os.mkdir("tuesday")
    batch(drive("monday/a"))
    monday = Path("out/a.csv").read_bytes()
    assert batch(drive("tuesday/a", 30)) == batch("tuesday/a", "--hindsight") == {"a": "tracked"}
    assert [path.read_bytes() for path in Path("out").glob("*.bak*")] == [monday]


@pytest.mark.thorough
def test_a_killed_worker_s_input_gets_one_more_try_and_the_others_go_on(capsys):
    killed = []

    def living():
        return [child for child in psutil.Process().children() if child not in killed]

    def kill_the_writers():
        for name in ("a.csv", "b.csv", "b.csv"):
            killed.append(caught_writing(living, name))
            killed[-1].kill()

    with ThreadPoolExecutor() as threads:
        killer = threads.submit(kill_the_writers)
        inputs = [drive("a", 1001), drive("b", 1000), drive("c")]
        assert main(["batch", *inputs, *OPTIONS, "--jobs", "1"]) == 2
        killer.result()
    out, err = capsys.readouterr()
    assert [row[0] for row in table(out).values()] == ["tracked", "failed", "tracked"]
    assert "b: failed: its process died again" in err
    assert Path("out/a.csv").read_bytes() == by_track("a/detections.csv")
    assert not os.path.exists("out/b.csv") and not scratch_folders()


@pytest.mark.parametrize(("send", "stop"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)])
def test_the_workers_end_with_the_command_and_leave_nothing(send, stop):
    with subprocess.Popen(
        [sys.executable, "-m", "ntype_phd_ros.cli", "batch", drive("a", 100_000), *OPTIONS],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        parent = psutil.Process(command.pid)
        worker = caught_writing(parent.children, "a.csv")
        sockets = [p.net_connections("inet") for p in (parent, worker)]
        send(command.pid, stop)
        said = command.communicate(timeout=60)[1]  # It returns once the workers have gone too.
    assert sockets == [[], []] and "Traceback" not in said
    assert stop == signal.SIGKILL or (command.returncode, said) == (130, "ntype-phd: interrupted\n")
    assert os.listdir("out") == [records.FOLDER]

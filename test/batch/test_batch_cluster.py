"""`ntype-phd batch --cluster`, on a real `dask scheduler` and real `dask worker`s on loopback."""

import gc
import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import distributed
import psutil
import pytest

from ntype_phd_ros.cli import main
from ntype_phd_ros.commands.batch import cluster
from ntype_phd_ros.formats.configs.file import write_config
from support import two_sensors
from support.batches import OPTIONS, by_track, caught_writing, drive, scratch_folders, table

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(folder, *words):
    """Run in a directory of its own, where a relative path finds nothing."""
    with (folder / "log").open("a") as log:
        command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.kill()
        process.wait()


@contextmanager
def scheduler(folder):
    note = folder / "scheduler.json"
    with dask(folder, "scheduler", "--port", 0, "--scheduler-file", note) as process:
        while not (note.exists() and note.read_text().endswith("}")):
            assert process.poll() is None, (folder / "log").read_text()
            time.sleep(0.05)
        yield process, json.loads(note.read_text())["address"]


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    """The scheduler's address, and the workers' processes. The last test kills one."""
    folder = tmp_path_factory.mktemp("cluster")
    with scheduler(folder) as (_, address):
        worker = ["worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", folder]
        with dask(folder, *worker) as first, dask(folder, *worker) as second:
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, [first, second]


def batch(address, *arguments):
    return main(["batch", *OPTIONS, "--cluster", address, *arguments])


def test_workers_find_the_files_that_a_config_names_and_a_change_there_counts(two_workers, capsys):
    write_config("config.yaml", two_sensors.CONFIG.to_dict(), {}, "")
    matrix = two_sensors.K.ravel().tolist()
    named = [f"--set=detector.camera_{n}.camera_calibration=lens.yaml" for n in ("car", "person")]
    bag = two_sensors.write_bag("bag", steps=10, info=None)
    for width, result in [(1280, "tracked"), (1280, "skipped"), (1300, "tracked")]:
        lens = f"{{image_width: {width}, image_height: 720, camera_matrix: {matrix}}}"
        Path("lens.yaml").write_text(lens)
        assert batch(two_workers[0], bag, *named) == 0
        assert table(capsys.readouterr().out)["bag"][0] == result
    assert Path("out/bag.csv").read_bytes() == by_track(bag, *named) != by_track(bag)


def test_workers_with_other_code_are_refused(two_workers, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "code_checksum", lambda: "later")
    assert batch(two_workers[0], drive("a")) == 2
    assert "runs another version of ntype_phd_ros" in capsys.readouterr().err
    assert not os.path.exists("out/a.csv")


def test_a_worker_needs_none_of_our_code_to_say_what_it_lacks(tmp_path):
    import cloudpickle

    function = cluster._on_worker()
    code = "import pickle, sys; sys.modules['ntype_phd_ros'] = None; "
    code += "print(pickle.load(sys.stdin.buffer)('', ''))"
    said = subprocess.check_output([sys.executable, "-c", code], input=cloudpickle.dumps(function))
    assert b"lacks this version of ntype_phd_ros" in said
    assert "does not see" in function(cluster.code_checksum(), str(tmp_path / "elsewhere"))


def test_an_address_with_no_scheduler_is_refused(capsys, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "tpc://127.0.0.1:x", ""):
            assert batch(address, drive("a")) == 2
            assert capsys.readouterr().err.count("\n") == 1 and not os.path.exists("out")
    gc.collect()  # A failed client's finaliser may block, so keep it out of a later test's loop.


def test_a_missing_extra_names_its_install_command(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert batch("", drive("a")) == 2 and 'pip install ".[cluster]"' in capsys.readouterr().err


def test_it_waits_for_workers_and_ends_when_the_scheduler_is_lost(
    tmp_path, capsys, caplog, monkeypatch
):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 1.0)
    with scheduler(tmp_path) as (process, address), ThreadPoolExecutor() as threads:
        status, said = threads.submit(batch, address, drive("a")), ""
        while "waiting for workers" not in said and not status.done():
            said += capsys.readouterr().err
            time.sleep(0.05)
        process.kill()
        assert status.result() == 2
    said = capsys.readouterr().err
    assert "a rerun does what is left" in said and "Traceback" not in said and not caplog.records


@pytest.mark.thorough
def test_every_output_is_right_though_a_worker_is_killed_in_mid_run(two_workers, capsys):
    address, workers = two_workers
    names = [drive(f"drive{n}", steps=1000 if n == 0 else 50, y=n) for n in range(8)]
    Path("broken.csv").write_text("no header")
    with ThreadPoolExecutor() as threads:
        killer = threads.submit(lambda: caught_writing(lambda: workers, "drive0.csv").kill())
        assert batch(address, *names, "broken.csv") == 2
        killer.result()
    assert {worker.poll() for worker in workers} == {None, -9}
    results = {name: row[0] for name, row in table(capsys.readouterr().out).items()}
    assert results == {**dict.fromkeys(names, "tracked"), "broken": "failed"}
    for name in names:
        assert Path(f"out/{name}.csv").read_bytes() == by_track(f"{name}/detections.csv")
    assert not scratch_folders()

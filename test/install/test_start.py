"""A program's first moments: its version, its extras, and a Ctrl-C while it loads."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ntype_phd_ros.cli import main

ROOT = Path(__file__).resolve().parents[2]
MANIFEST = ElementTree.parse(ROOT / "package.xml")
SIMULATE = ["simulate", "--out", "out.mcap"]

# Presses Ctrl-C in a finaliser when a module is first looked for. Python prints that and goes on.
INTERRUPTING = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Key:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            Key()
sys.meta_path.insert(0, Finder())
"""


def interrupted(module, code, *arguments):
    command = [sys.executable, "-c", INTERRUPTING.format(module=module) + code, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("module", ["argparse", "numpy", "rosbags"])
def test_ctrl_c_while_a_command_loads(tmp_path, module):
    code = "from ntype_phd_ros.cli import main; sys.exit(main())"
    arguments = ["simulate", "--duration", "80000", "--out", str(tmp_path / "out.mcap")]
    assert interrupted(module, code, *arguments) == (130, "ntype-phd: interrupted\n")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("node", ["tracker", "simulator", "street", "replay"])
@pytest.mark.thorough(after=1)
def test_ctrl_c_while_a_node_loads(ros, node):
    code = f"from ntype_phd_ros.nodes.{node} import main; sys.exit(main())"
    status, output = interrupted("numpy", code, "--ros-args", "-p", "types:=[car]")
    # It may come as far as to miss its bag.
    assert status in ((0, 2) if node == "replay" else (0,)) and "Traceback" not in output


HALF_MADE = """
import signal
from ntype_phd_ros import interrupts
interrupts.raise_on(signal.SIGINT)
class Task:
    def __init__(self):
        {event}
    def __del__(self):
        self.never_set
try:
    Task()
except KeyboardInterrupt:
    pass
"""


@pytest.mark.parametrize("event", ["signal.raise_signal(signal.SIGINT)", "pass"])
def test_a_failing_finaliser_is_shown_unless_ctrl_c_left_its_object_half_made(event):
    status, output = interrupted("", HALF_MADE.format(event=event))
    assert status == 0 and ("Traceback" in output) == (event == "pass")


def test_ctrl_c_while_a_launch_file_loads_is_left_to_launch():
    code = "try: import ntype_phd_ros.nodes.launching\nexcept KeyboardInterrupt: print('ours')"
    assert interrupted("numpy", code) == (0, "ours\n")


def test_a_ctrl_c_that_python_loses_is_raised_again_and_a_second_spares_the_clean_up():
    code = """
import time
from ntype_phd_ros import interrupts
interrupts.raise_on(signal.SIGINT)
try:
    Key()
    time.sleep(30)
except KeyboardInterrupt:
    signal.raise_signal(signal.SIGINT)
    print("clean")
"""
    assert interrupted("", code) == (0, "clean\n")


@pytest.mark.skipif(sys.platform != "linux", reason="it needs GNU env")
def test_ros2_run_holds_ctrl_c_back_until_the_node_can_take_it(tmp_path):
    (tmp_path / "bin").mkdir()
    shutil.copytree(ROOT / "resource/libexec", tmp_path / "lib/ntype_phd_ros")
    for forwarder in (tmp_path / "lib/ntype_phd_ros").iterdir():
        program = tmp_path / "bin" / forwarder.name
        program.write_text("#!/usr/bin/env -S grep -h ^SigBlk /proc/self/status\n")
        program.chmod(0o755)
        blocked = subprocess.run([forwarder], capture_output=True, text=True).stdout.split()[1]
        assert int(blocked, 16) & 1 << signal.SIGINT - 1


def test_the_version_is_the_manifest_s(capsys):
    with pytest.raises(SystemExit) as end:
        main(["--version"])
    assert not end.value.code
    assert capsys.readouterr().out == f"ntype-phd {MANIFEST.findtext('version')}\n"


def test_rosdep_brings_rosbags():
    assert "python3-rosbags-pip" in [key.text for key in MANIFEST.iter("exec_depend")]


@pytest.mark.parametrize(("version", "status"), [("0.9.23", 2), ("0.10.11", 2), ("0.11.10", 0)])
def test_an_old_rosbags_is_named(tmp_path, monkeypatch, capsys, version, status):
    record = tmp_path / f"rosbags-{version}.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Name: rosbags\nVersion: {version}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert main([*SIMULATE, "--duration", "2"]) == status
    advice = f"or newer, but {version} is installed: run pip install --upgrade rosbags"
    assert (advice in capsys.readouterr().err) == bool(status)


def test_a_missing_part_of_an_extra_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "lz4", None)
    monkeypatch.chdir(tmp_path)
    assert main(SIMULATE) == 2 and "pip install lz4" in capsys.readouterr().err

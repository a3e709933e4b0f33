"""What scripts/setup says on a machine that it cannot set up. Nothing here installs anything."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "setup"
pytestmark = pytest.mark.skipif(platform.system() != "Linux", reason="the messages are Linux's")


@pytest.mark.parametrize(
    ("machine", "variables", "arguments", "advice"),
    [
        ("aarch64", {}, [], "only for Linux x86_64, and this is Linux aarch64"),
        ("x86_64", {"CXX": "no-such-compiler"}, [], "sudo apt install g++"),
        ("x86_64", {"PYTHON": "no-such-python"}, [], "Python 3.10 or newer is needed"),
        ("x86_64", {"ROS_VERSION": "1"}, [], "ROS 1 is sourced"),
        ("x86_64", {}, ["tests"], "usage: scripts/setup [test] [benchmark]"),
    ],
)
def test_a_refusal_says_what_to_do_and_leaves_nothing(
    tmp_path, machine, variables, arguments, advice
):
    pytest.importorskip("ensurepip")
    scripts = tmp_path / "scripts"
    scripts.mkdir()
    shutil.copy(SCRIPT, scripts)
    (scripts / "uname").write_text(f"#!/bin/sh\necho Linux {machine}\n")
    (scripts / "uname").chmod(0o755)
    environment = {"PATH": f"{scripts}:{os.defpath}", "PYTHON": sys.executable, **variables}
    result = subprocess.run(
        [scripts / "setup", *arguments], env=environment, capture_output=True, text=True, timeout=60
    )
    assert result.returncode == 2
    assert advice in result.stderr
    assert not (tmp_path / ".venv").exists()

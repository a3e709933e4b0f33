"""A line of a gigabyte is refused, and never read into memory."""

import shutil
import tracemalloc
from pathlib import Path

import pytest

from ntype_phd_ros.cli import main
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.text import MAX_LINE_BYTES, is_plain, read_bytes

STREET = Path(__file__).parents[1] / "fixtures/v1/street"
CONFIG = ["--config", "kitti"]


@pytest.mark.parametrize(
    ("damaged", "command"),
    [
        ("detections.csv", ["track", "detections.csv", *CONFIG, "--out", "out.csv"]),
        ("poses.csv", ["track", "detections.csv", "--poses", "poses.csv", *CONFIG, "--out", "o"]),
        ("init.yaml", ["track", "detections.csv", "--config", "init.yaml", "--out", "out.csv"]),
        ("detections.csv", ["init", "detections.csv", "--out", "out.yaml"]),
        ("detections.csv", ["calibrate", ".", *CONFIG, "--out", "out.yaml"]),
        ("truth.csv", ["calibrate", ".", *CONFIG, "--out", "out.yaml"]),
        ("tracks.csv", ["evaluate", "tracks.csv", "truth.csv"]),
        ("truth.csv", ["plot", "tracks.csv", "--truth", "truth.csv", "--out", "out.png"]),
    ],
)
def test_every_command_refuses_it(capsys, damaged, command):
    shutil.copytree(STREET, ".", dirs_exist_ok=True)
    lines = Path(damaged).read_bytes().count(b"\n")
    with open(damaged, "ab") as file:
        file.write(b"7" * (MAX_LINE_BYTES + 1))
        file.truncate(1 << 30)  # The rest is a hole, which takes no room on the disk.
    assert main(command) == 2  # The first run also imports.
    assert f"{damaged}, line {lines + 1}: longer than 4 MB" in capsys.readouterr().err
    tracemalloc.start()
    try:
        assert main(command) == 2 and tracemalloc.get_traced_memory()[1] < 5 * MAX_LINE_BYTES
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("end", [b"\n", b"\r", b"\r\n"])
def test_the_limit_is_on_a_line_and_not_on_the_file(saved, end):
    longest = b"a" + end + b"b" * MAX_LINE_BYTES + end
    assert read_bytes(saved(longest * 2)) == longest * 2
    for read in (read_bytes, is_plain):
        with pytest.raises(InputError, match="line 3: longer"):
            read(saved(longest + b"c" * (MAX_LINE_BYTES + 1) + end))

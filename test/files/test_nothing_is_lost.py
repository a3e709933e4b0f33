"""What each command does with a file that is in its output's place."""

import errno
import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from PIL import Image

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats import marks
from ntype_phd_ros.formats.atomic import atomic_output
from ntype_phd_ros.formats.bags.reader import open_bag
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.guard import Guard
from ntype_phd_ros.formats.scratch import scratch_folder
from support.bag_formats import BOXES, some_entries, write_mcap, write_ros1, write_rosbag2

RELEASED = Path(__file__).parents[1] / "fixtures/v1"
TRACK = ["track", "street/detections.csv", "--config", "street/init.yaml", "--out"]
INIT = ["init", "street/detections.csv", "--out"]
SIMULATE = ["simulate", "--duration", "3", "--out"]
PLOT = ["plot", "street/tracks.csv", "--end", "0.2", "--out"]


@pytest.fixture(autouse=True)
def _released_files(_in_an_empty_folder):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)


def files():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def scratch_folders():
    return sorted(path for path in Path().rglob(".ntype-phd-*") if path.is_dir())


@pytest.mark.parametrize(
    "command",
    [
        [*TRACK, "image/tracks.csv"],
        [*TRACK, "tracks.mcap"],
        [*TRACK, "tracks_bag"],
        [*SIMULATE, "simulated.mcap"],
        [*SIMULATE, "simulated"],
    ],
)
def test_a_release_s_output_is_kept_once_as_nothing_tells_whether_it_was_edited(capsys, command):
    before = files()
    assert main(command) == 0 and "kept" in capsys.readouterr().err
    after = files()
    assert set(before.values()) <= set(after.values())
    assert main(command) == 0 and "kept" not in capsys.readouterr().err
    assert files().keys() == after.keys()


RECORDINGS = {
    "rec.mcap": lambda path: write_mcap(path, some_entries(2)),
    "cut.mcap": lambda path: path.write_bytes(b"\x89MC"),
    "sqlite": lambda path: write_rosbag2(path, some_entries(2)),
    "mcap": lambda path: write_rosbag2(path, some_entries(2), "MCAP"),
    "truth.csv": lambda path: shutil.copy("street/truth.csv", path),
    "poses.csv": lambda path: shutil.copy("street/poses.csv", path),
    "boxes.csv": lambda path: path.write_text("Run 3\nStamp;Class;cx;cy\n0;car;1;2", "utf-16"),
}


@pytest.mark.parametrize("name", RECORDINGS)
@pytest.mark.thorough(after=2)
def test_a_recording_is_replaced_only_by_force(capsys, name):
    RECORDINGS[name](Path(name))
    before = files()
    assert main([*TRACK, name]) == 2 and "add --force" in capsys.readouterr().err
    assert files() == before
    assert main([*TRACK, name, "--force"]) == 0
    assert not list(Path().rglob("*.bak")) and files() != before
    assert main([*TRACK, name]) == 0


def test_a_recording_is_known_by_a_header_that_comes_after_many_rows_of_numbers(capsys):
    calibration = "".join(f"gain,{number / 7:.3f},-{number}\n" for number in range(200))
    Path("boxes.csv").write_text(calibration + "frame,x1,y1,x2,y2\n0,1,2,3,4")
    assert main([*TRACK, "boxes.csv"]) == 2 and "add --force" in capsys.readouterr().err


def test_a_recording_of_the_node_s_own_topics_is_not_taken_for_our_output():
    (_, _, time_ns, data) = some_entries(1)[1]
    topics = [f"/ntype_phd_tracker/{name}" for name in ("tracks", "states", "markers")]
    write_mcap(Path("rec.mcap"), [(topic, BOXES, time_ns, data) for topic in topics])
    assert main([*TRACK, "rec.mcap"]) == 2


def test_force_replaces_a_split_bag_whole_but_not_a_folder_of_bags():
    os.mkdir("day")
    for name in ("day_0.mcap", "day_1.mcap", "other.mcap"):
        write_mcap(Path("day", name), some_entries(2))
    assert main([*TRACK, "day", "--force"]) == 2 and len(os.listdir("day")) == 3
    os.remove("day/other.mcap")
    onto_itself = ["track", "day/day_1.mcap", *TRACK[2:], "day", "--force"]
    assert main(onto_itself) == 2 and len(os.listdir("day")) == 2
    assert main([*TRACK, "day", "--force"]) == 0
    assert sorted(os.listdir("day")) == ["day.mcap", "metadata.yaml"]
    with open_bag("day", pytest.fail) as bag:
        assert "/ntype_phd_tracker/tracks" in bag.topics


@pytest.mark.parametrize(
    "command",
    [
        [*INIT, "old.bag"],
        [*INIT, "tracks_bag/metadata.yaml"],
        [*INIT, "street/truth.csv"],
        ["calibrate", "street", "--out", "image/detections.mcap"],
        [*SIMULATE, "street"],
        [*SIMULATE, "street/detections.mcap"],
        [*SIMULATE, "tracks.mcap"],
        [*TRACK, "simulated.mcap"],
        [*TRACK, "simulated/detections.csv"],
        [*PLOT, "misnamed.png"],
    ],
)
def test_no_command_replaces_a_recording(capsys, command):
    write_ros1(Path("old.bag"), some_entries(2))
    shutil.copy("old.bag", "misnamed.png")
    before = files()
    assert main(command) == 2 and "holds recorded data" in capsys.readouterr().err
    assert files() == before


def test_each_edited_config_is_kept_and_an_unedited_one_is_not(capsys):
    config, edits = Path("mine.yaml"), []
    assert main(["init", "image/detections.csv", "--out", "mine.yaml"]) == 0
    assert main([*INIT, "mine.yaml"]) == 0 and not list(Path().glob("*.bak*"))
    for edit in (lambda text: text + "    latency: 0.7\n", lambda text: "# Mine\n" + text):
        edits.append(edit(config.read_text()))
        config.write_text(edits[-1])
        assert main([*INIT, "mine.yaml"]) == 0
    assert [Path(name).read_text() for name in ("mine.yaml.bak", "mine.yaml.bak2")] == edits
    assert Config.load("mine.yaml.bak").latency == 0.7 != Config.load(config).latency
    assert "kept as mine.yaml.bak2" in capsys.readouterr().err


def test_any_other_file_is_kept_unless_it_is_empty():
    Path("costs.csv").write_text("item,price\nlidar,4000\n")
    Path("empty.csv").touch()
    assert main([*TRACK, "costs.csv"]) == main([*TRACK, "empty.csv"]) == 0
    assert [path.read_text() for path in Path().glob("*.bak*")] == ["item,price\nlidar,4000\n"]


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.gif", "a.svg", "a.pdf"])
@pytest.mark.thorough(after=2)
def test_another_s_picture_is_kept_and_ours_is_known(name):
    Image.new("RGB", (9, 9)).save(name) if name == "a.gif" else Figure().savefig(name, dpi=110)
    theirs = Path(name).read_bytes()
    assert main([*PLOT, name]) == main([*PLOT, name, "--end", "0.3"]) == 0
    assert [path.read_bytes() for path in Path().glob("*.bak*")] == [theirs]


def kept():
    return [path.read_bytes() for path in sorted(Path().rglob("*.bak*"))]


def correct(name):
    """Change one row in place, which leaves the file's attributes, its size and its time."""
    before = os.stat(name)
    Path(name).write_text(Path(name).read_text().replace(",car,", ",van,", 1))
    os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))
    return Path(name).read_bytes()


def test_corrected_labels_are_kept():
    command = [*TRACK, "labels.csv", "--hindsight"]
    assert main(command) == 0
    corrected = correct("labels.csv")
    assert main(command) == 0 and kept() == [corrected]


def test_a_calibration_is_kept_under_init_and_replaced_under_calibrate():
    calibrate = ["calibrate", "image", "--config", "camera", "--out", "my.yaml"]
    assert main(calibrate) == main([*calibrate, "--set", "rate=11"]) == 0 and not kept()
    calibration = Path("my.yaml").read_bytes()
    assert main(["init", "image/detections.csv", "--out", "my.yaml"]) == 0
    assert kept() == [calibration]


def test_links_are_kept_under_the_same_command_s_tracks():
    assert main([*TRACK, "a.csv", "--links", "b.csv"]) == 0
    links = Path("b.csv").read_bytes()
    assert main([*TRACK, "b.csv"]) == 0 and kept() == [links]


@pytest.mark.parametrize("lack", ["setxattr", "support"])
def test_with_no_extended_attributes_a_hidden_folder_holds_the_marks(monkeypatch, lack):
    def refuse(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    for name in ("setxattr", "getxattr"):
        monkeypatch.delattr(os, name) if lack == "setxattr" else monkeypatch.setattr(
            os, name, refuse
        )
    before = files()
    for name in ("a.csv", "bag"):
        assert main([*TRACK, name]) == main([*TRACK, name, "--set", "keep_threshold=0.01"]) == 0
    assert {name for name in files().keys() - before.keys() if marks.FOLDER not in name} == {
        *("a.csv", "bag/bag.mcap", "bag/metadata.yaml")
    }
    corrected = correct("a.csv")
    assert main([*TRACK, "a.csv"]) == 0 and kept() == [corrected]


@pytest.mark.parametrize("name", ["seen.mp4", "seen.rrd", "errors.csv"])
def test_a_copy_without_its_mark_is_kept_only_if_it_differs(name):
    def write(path, content):
        with atomic_output(path, guard=Guard("any", print)) as temporary:
            temporary.write_bytes(content)

    write(name, b"first")
    write(name, b"second")
    for copy, content in (("same", b"second"), ("other", b"third")):
        shutil.copyfile(name, copy)
        write(copy, content)
    assert kept() == [b"second"] and Path("other.bak").exists()


@pytest.mark.parametrize(
    "command",
    [
        ["calibrate", "street", "--out"],
        ["track", "street/detections.csv", "--out", "a.csv", "--links"],
    ],
)
@pytest.mark.parametrize("by_set", [False, True])
def test_no_output_replaces_the_camera_s_calibration(capsys, command, by_set):
    key, values = "detector.cam.camera_calibration", {"types": ["car"], "detectors": ["car", "cam"]}
    values |= {"filter": "fused", "detector.cam.type": "car"}
    values["detector.cam.message"] = "Detection2DArray"
    write_config("rig.yaml", values if by_set else {**values, key: "camera.yaml"}, {}, "")
    Path("camera.yaml").write_text("image_width: 640\n")
    before, given = files(), ["--config", "rig.yaml", *["--set", f"{key}=camera.yaml"] * by_set]
    assert main([*command, "camera.yaml", *given, "--force"]) == 2
    assert "is the input camera.yaml" in capsys.readouterr().err and files() == before


def test_no_output_replaces_a_file_that_is_read_beside_an_input(capsys):
    Path("det.txt").write_text("1,-1,10,10,20,40,0.9\n")
    Path("seqinfo.ini").write_text("frameRate=10\n")
    assert main(["init", "det.txt", "--out", "seqinfo.ini"]) == 2
    assert "is the input" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command",
    [
        [*TRACK, "tracks.json"],
        [*TRACK, "tracks.XLSX"],
        [*SIMULATE, "scene.json"],
        ["batch", *TRACK[1:], "all.csv"],
    ],
)
def test_a_file_s_name_makes_no_folder(command):
    assert main(command) == 2 and not os.path.exists(command[-1])


def test_a_dot_may_be_in_a_folder_s_name():
    for name in ("day.1", "tracks.json/"):
        assert main([*TRACK, name]) == 0 and Path(name, "metadata.yaml").is_file()


WRITER = """
import sys
from ntype_phd_ros.formats.atomic import atomic_output
with atomic_output(sys.argv[1]) as path:
    path.write_text("whole")
    print(flush=True)
    input()
"""


def writing(name):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-c", WRITER, name], **pipes)
    process.stdout.readline()
    return process


def test_a_rerun_clears_up_after_a_kill_but_spares_a_run_that_goes_on():
    with writing("out.csv") as killed, writing("out.csv") as running:
        killed.kill()
        killed.wait()
        assert len(scratch_folders()) == 2
        assert main([*TRACK, "out.csv"]) == 0 and len(scratch_folders()) == 1
        running.communicate(b"\n")
    assert Path("out.csv").read_text() == "whole" and not scratch_folders()


def interrupted_at(moment, work):
    """Raise Ctrl-C at one of the calls and returns where Python looks for signals, if it comes."""
    moments = itertools.count()

    def press(_frame, event, _argument):
        if event in ("call", "c_return") and next(moments) == moment:
            raise KeyboardInterrupt

    try:
        sys.setprofile(press)
        work()
    except KeyboardInterrupt:
        return True
    except OSError as error:  # An interrupted `rmtree` may close its folder twice.
        assert isinstance(error.__context__, KeyboardInterrupt)
        return True
    finally:
        sys.setprofile(None)
    return next(moments) > moment  # A finaliser swallowed it.


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_ctrl_c_at_any_moment_leaves_no_scratch_folder():
    def work():
        with scratch_folder(Path(), "out.csv") as folder:
            (folder / "out.csv").touch()

    work()  # Its imports are not to be interrupted.
    moment = 0
    while interrupted_at(moment, work):
        assert not scratch_folders(), moment
        moment += 1
    assert moment > 50


def test_a_folder_with_no_lock_to_trust_is_removed_by_its_rerun_or_after_a_day():
    for name in ("rerun___", "old_____", "busy____", "far_away"):
        os.mkdir(f".ntype-phd-{name}")
    Path(".ntype-phd-rerun___/out.csv").touch()
    Path(".ntype-phd-far_away/.ntype-phd-lock").write_text("another machine/other.csv")
    os.utime(".ntype-phd-old_____", (0, 0))
    with atomic_output("out.csv") as path:
        path.touch()
    assert [path.name[-8:] for path in scratch_folders()] == ["busy____", "far_away"]
    with scratch_folder(Path(), "other.csv"):
        pass
    assert [path.name[-8:] for path in scratch_folders()] == ["busy____"]

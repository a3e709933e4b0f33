"""The manual's links lead somewhere, and its commands and configs work."""

import ast
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.commands.dispatch import _parser
from support import challenges, other_programs

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Yield the file and the anchor of each relative link."""
    for link in re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_resolves(page):
    broken = [
        (target, anchor)
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_every_page_and_picture_is_linked_to():
    linked = {target for page in PAGES for target, _ in links(page) if target != page}
    assert {path for path in (ROOT / "docs").rglob("*") if path.is_file()} - linked == set()


def blocks(language, pages=PAGES):
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    return re.findall(rf"```(?:{language})\n(.*?)```", text, re.S)


def commands(start, pages=PAGES):
    """The words after `start` in each line of a shell that begins so."""
    lines = re.findall(rf"^(?:\$ )?{start} (.*)", "".join(blocks("sh|console", pages)), re.M)
    assert lines
    return [shlex.split(line, comments=True) for line in lines]


def run_page(name):
    for words in commands("ntype-phd", [ROOT / name]):
        assert main(words) == 0, words


def test_every_command_has_only_flags_that_exist():
    for words in commands("ntype-phd"):
        assert _parser(words).parse_args(words).run_command


def test_every_launch_file_has_the_arguments_that_it_is_given():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    launches = re.findall(r"ros2 launch ntype_phd_ros (\S+\.py)([^`\n]*)", text)
    assert {name for name, _ in launches} == {path.name for path in ROOT.glob("launch/*.py")}
    for name, given in launches:
        declared = {
            call.args[0].value
            for call in ast.walk(ast.parse((ROOT / "launch" / name).read_text()))
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "DeclareLaunchArgument"
        }
        assert set(re.findall(r"(\w+):=", given)) <= declared, name


def test_every_config_loads(tmp_path):
    configs = [text for text in blocks("yaml") if "ros__parameters" in text]
    assert configs
    for text in configs:
        (tmp_path / "my.yaml").write_text(text, encoding="utf-8")
        assert Config.load(tmp_path / "my.yaml").types


def test_the_commands_for_a_bag_with_images_run(tmp_path, monkeypatch):
    for extra in ("rosbags", "matplotlib", "av", "rerun"):
        pytest.importorskip(extra)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "scripts" / "video_picture.py"))["record"](Path("short.mcap"), 12)
    Path("short.mcap").rename("my_bag")
    run_page("README.md")
    run_page("docs/seeing.md")
    assert {"tracks.png", "seen.mp4", "seen.rrd"} <= {path.name for path in tmp_path.iterdir()}


def test_the_commands_for_scoring_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page("docs/scoring.md")
    assert ",miss," in Path("errors.csv").read_text()


def test_the_commands_for_other_programs_files_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    other_programs.write_labels(Path("runs/detect/predict/labels"))
    other_programs.LAYOUTS["COCO"].write(Path("results.json"))
    challenges.draw_mot()
    challenges.draw_kitti()
    for folder in ("train", "results/ours/data"):
        Path(folder).mkdir(parents=True)
    Path("mot/walk").rename("train/MOT17-05")
    for path in list(Path("kitti").rename("training").glob("*/0000.txt")):
        path.rename(path.with_stem("0017"))
    run_page("docs/files.md")
    for name in ("tracks.csv", "mot/MOT17-05.txt", "results/ours/data/0017.txt"):
        assert len(Path(name).read_text().splitlines()) > 10, name


def test_the_worked_example_prints_what_the_page_shows(tmp_path, monkeypatch, capsys):
    pytest.importorskip("rosbags")
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    session = "".join(blocks("console", [ROOT / "docs" / "bags.md"]))
    for exchange in re.split(r"^\$ ", session, flags=re.M)[1:]:
        command, *shown = exchange.splitlines()
        program, *arguments = shlex.split(command)
        if program == "python":
            monkeypatch.setattr(sys, "argv", arguments)
            runpy.run_path(str(ROOT / arguments[0]), run_name="__main__")
        else:
            assert main(arguments) == 0
        printed = capsys.readouterr().out.splitlines()
        assert [line for line in shown if line != "..." and line not in printed] == [], command
    assert (tmp_path / "example.png").exists()

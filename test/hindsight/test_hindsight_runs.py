"""`--hindsight` on tables and in `batch`, its memory, and what holds without it."""

import tracemalloc
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from benchmarks.accuracy.hindsight import IDEAS
from benchmarks.accuracy.track_files import write_ours
from ntype_phd_ros import Config, Scan
from ntype_phd_ros.cli import main
from ntype_phd_ros.hindsight.moments import MomentReader
from ntype_phd_ros.hindsight.review import Review
from ntype_phd_ros.pipeline.step.stepper import Stepper
from ntype_phd_ros.tools.metrics import compare
from support import scenes
from support.sketches import GROUND, IMAGE, seconds, seen, track, tracked

HINDSIGHT = "--hindsight"
FILTERS = ["fused", "phd", "independent"]


def drawn(space):
    if space == "image":
        return scenes.in_an_image(seconds=4), IMAGE
    groups = scenes.CARS, scenes.PEOPLE._replace(name="pedestrian")
    return scenes.on_the_ground(groups, seconds=4).changed(score=lambda s: 3 * s), GROUND


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("space", ["ground", "image"])
@pytest.mark.thorough(after=2)
def test_only_with_the_flag_does_a_row_depend_on_later_input(space, name):
    scene, config = drawn(space)
    header, *rows = Path(scene.write()).read_text().splitlines(keepends=True)
    Path("start.csv").write_text("".join([header, *rows[: np.count_nonzero(scene.times < 2)]]))

    def starts_alike(*words):
        texts = []
        for source in ("start.csv", "in.csv"):
            assert len(track(source, *config, "--set", f"filter={name}", *words)["id"]) > 50
            texts.append(Path("out.csv").read_text())
        return texts[1].startswith(texts[0])

    assert starts_alike() and not starts_alike(HINDSIGHT)


def test_too_little_input_gives_a_file_with_no_rows():
    assert not len(tracked(seen("car", [0.0], x=1.0, y=1.0), *GROUND, HINDSIGHT)["id"])
    assert not len(tracked([], *GROUND, HINDSIGHT)["id"])


def test_batch_gives_the_same_and_runs_again_when_the_flag_changes():
    times = seconds(0, 1)
    tracked(seen("car", times, x=10 + times, y=0.0), *GROUND, HINDSIGHT)
    for words, is_same in (([], False), ([HINDSIGHT], True)):
        assert main(["batch", "in.csv", *GROUND, "--out", "all", "--jobs", "1", *words]) == 0
        assert (Path("all/in.csv").read_text() == Path("out.csv").read_text()) == is_same


def peak_memory(steps):
    """One object lasts throughout, and others come and go."""
    config = Config(types=["car"], filter="fused", rate=0.5, forget_time=1.0)
    review = Review(config, None)
    stepper, reader = Stepper(config, runs_filter=True), MomentReader(config, keeps_scans=False)
    for step in range(steps):
        places = [(0.0, 0.0), *((100.0 * lane, 1000.0 * (step // 5)) for lane in range(1, 9))]
        review.add(reader.read(stepper.run(step * 2 * 10**9, "", [Scan("car", places)], [], 0.0)))
    tracemalloc.start()
    list(review.link())
    lasting = sum(1 in record.tracks.ids for _, record in review.tracks())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    review.close()
    assert lasting == steps
    return peak


def test_memory_does_not_grow_with_the_input():
    assert peak_memory(200) < 1.5 * peak_memory(20)


def test_each_ablation_names_what_there_is():
    for _, patches in IDEAS.values():
        for target in patches:
            module, name = target.split(".")
            assert hasattr(import_module(f"ntype_phd_ros.hindsight.{module}"), name), target


def test_the_recorded_run_beats_kalman_filters_that_are_told_the_association(shared_data):
    write_ours(
        Config.load("quad", {"filter": "fused"}), shared_data / "quad", Path("out.csv"), True
    )
    assert compare("out.csv", shared_data / "quad/truth.csv").ospa().mean() < 3.2

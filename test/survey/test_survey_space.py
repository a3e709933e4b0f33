"""`init` tells image boxes from boxes on the ground, and finds the rate."""

from dataclasses import replace

import numpy as np
import pytest

from support.scenes import IMAGE, Group, in_an_image, init, on_the_ground, track, tracked

FLAT = {"z": None, "height": None, "yaw": None}


@pytest.mark.parametrize(
    ("factor", "words"), [(1, "in pixels"), (3, "in pixels"), (1 / IMAGE[0], "from 0 to 1")]
)
def test_flat_upright_boxes_are_in_an_image(capsys, factor, words):
    config, score = tracked(in_an_image(seconds=5).scaled(factor), gate=20 * factor)
    assert config.space == "image" and words in capsys.readouterr().out
    # A box that is missed is not published, and one in ten is.
    assert score.mota > 0.85 and score.id_switches == 0


def test_columns_of_zeros_do_not_make_image_boxes_solid():
    scene = in_an_image(seconds=5)
    zeros = dict.fromkeys(FLAT, np.zeros(len(scene.times)))
    assert init(replace(scene, columns={**scene.columns, **zeros})).space == "image"


def test_rows_with_no_position_do_not_hide_the_image():
    scene = in_an_image(seconds=5)
    scene = scene.changed(x=lambda x: np.where(np.arange(len(x)) % 5, x, np.nan))
    assert init(scene).space == "image"


@pytest.mark.parametrize(
    "changes",
    [{}, FLAT, {**FLAT, "length": None, "width": None}],
    ids=["solid", "flat", "points"],
)
def test_metres_are_on_the_ground(changes):
    config, score = tracked(on_the_ground(seconds=5).changed(**changes))
    assert (config.space, config.type["car"].motion) == ("ground", "drives")
    assert score.mota > 0.95


def test_flat_lorries_are_no_pixels_even_where_all_places_are_positive():
    scene = on_the_ground([Group("truck", (12, 2.5, 3), 8.0)], seconds=5)
    assert init(scene.changed(**FLAT, x=lambda x: x + 500, y=lambda y: y + 500)).space == "ground"


def test_boxes_that_come_with_poses_are_on_the_ground():
    scene = in_an_image(seconds=5)
    with open("poses.csv", "w") as file:
        print("time,x,y,z,qx,qy,qz,qw", file=file)
        for time in np.unique(scene.truth.times_ns) / 1e9:
            print(f"{time:.5f},0,0,0,0,0,0,1", file=file)
    assert init(scene, "--poses", "poses.csv").space == "ground"


@pytest.mark.parametrize("rate", [2, 12.5, 29.97])
@pytest.mark.parametrize(("draw", "gate"), [(on_the_ground, 1), (in_an_image, 20)])
def test_the_rate_is_found(draw, gate, rate):
    config, score = tracked(draw(rate=rate, seconds=40 / rate), gate)
    assert config.rate == pytest.approx(rate, rel=1e-3) and score.mota > 0.85


def test_a_rare_class_does_not_lower_the_rate():
    groups = [Group("car", (4.3, 1.8, 1.5), 8.0), Group("bus", (11, 2.8, 3.4), 8.0, count=0)]
    assert init(on_the_ground(groups, rate=20, seconds=5, clutter=0.3)).rate == 20


@pytest.mark.parametrize(
    ("draw", "gate", "least"), [(on_the_ground, 1, 0.97), (in_an_image, 20, 0.87)]
)
def test_twenty_seconds_give_a_config_for_another_recording(capsys, draw, gate, least):
    init(draw(seconds=20))
    later = draw(seconds=20, seed=1)
    score = later.score(track(later), gate)
    assert score.mota > least and score.type_accuracy > 0.99
    assert capsys.readouterr().err == ""

"""From `init` to `track`, nothing is misread in silence."""

import pytest
from scipy.special import expit, logit

from support.scenes import CARS, PEOPLE, in_an_image, init, on_the_ground, track, tracked


def test_columns_under_other_names_give_the_same_config(capsys):
    scene = on_the_ground(seconds=5)
    titles = {"length": "l", "width": "w", "height": "h", "yaw": "heading", "score": "conf"}
    assert init(scene.write(detector="label", **titles)) == init(scene)
    assert capsys.readouterr().err == ""


def test_image_boxes_by_their_corners_give_the_same_config():
    scene = in_an_image(seconds=5)
    x, y, length, width = (scene.columns[name] for name in ("x", "y", "length", "width"))
    corners = scene.changed(
        x=lambda _: x - length / 2,
        y=lambda _: y - width / 2,
        length=lambda _: x + length / 2,
        width=lambda _: y + width / 2,
    )
    path = corners.write(detector="class", x="x1", y="y1", length="x2", width="y2")
    assert init(path) == init(scene)


def test_a_column_that_is_not_used_is_named_once(capsys):
    init(on_the_ground(seconds=2).write(yaw="colour"))
    assert capsys.readouterr().err.count("columns that are not used: 'colour'") == 1


@pytest.mark.parametrize(
    ("made_for", "given", "words"),
    [
        ("logits", "probabilities", "made for a wider scale, such as logits"),
        ("probabilities", "logits", "made for scores from 0 to 1"),
        ("image logits", "image", "made for a wider scale, such as logits"),
        ("image", "image logits", "made for scores from 0 to 1"),
        ("probabilities", "image", "like pixels, but the config is in metres"),
        ("image", "probabilities", "like boxes in metres"),
    ],
)
def test_a_config_made_for_other_data_gets_one_warning(capsys, made_for, given, words):
    ground, image = on_the_ground(seconds=5), in_an_image(seconds=5)
    scenes = {
        "logits": ground,
        "probabilities": ground.changed(score=expit),
        "image": image,
        "image logits": image.changed(score=logit),
    }
    init(scenes[made_for])
    track(scenes[given])
    (warning,) = capsys.readouterr().err.splitlines()
    assert words in warning and "ntype-phd init" in warning


def test_class_names_with_dots_and_spaces_are_kept():
    names = ("traffic light", "vehicle", "vehicle.car")
    groups = [group._replace(name=n) for group, n in zip((PEOPLE, CARS, CARS), names, strict=True)]
    config, score = tracked(on_the_ground(groups, seconds=5))
    assert config.types == names and score.mota > 0.95 and score.type_accuracy > 0.99

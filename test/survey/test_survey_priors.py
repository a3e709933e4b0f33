"""`init` starts from what is known of common objects, by their name or by their size."""

import os

import numpy as np
import pytest

from ntype_phd_ros.learning.survey import kinds
from support.coco import COCO
from support.scenes import CARS, PEOPLE, Group, in_an_image, init, on_the_ground, tracked

NO_SIZES = dict.fromkeys(("length", "width", "height"))
# As COCO, KITTI, nuScenes and Autoware spell them.
NAMES = {
    kinds.PEDESTRIAN: "person Pedestrian Person_sitting human.pedestrian.police_officer PEDESTRIAN",
    kinds.CYCLIST: "Cyclist",
    kinds.BICYCLE: "bicycle vehicle.bicycle BICYCLE",
    kinds.MOTORCYCLE: "motorcycle vehicle.motorcycle MOTORCYCLE",
    kinds.CAR: "car Car vehicle.car vehicle.emergency.police CAR",
    kinds.VAN: "Van vehicle.emergency.ambulance",
    kinds.TRUCK: "truck Truck vehicle.construction construction_vehicle TRUCK",
    kinds.BUS: "bus vehicle.bus.bendy BUS",
    kinds.TRAILER: "vehicle.trailer TRAILER",
    kinds.TRAIN: "train Tram",
    kinds.ANIMAL: "dog animal ANIMAL",
    kinds.CONE: "movable_object.trafficcone traffic_cone",
    kinds.BARRIER: "movable_object.barrier",
    None: "carrot Misc movable_object.debris UNKNOWN 7",
}


@pytest.mark.parametrize(("kind", "names"), NAMES.items(), ids=[n[:12] for n in NAMES.values()])
def test_the_usual_names_are_known(kind, names):
    assert {name: kinds.kind_named(name) for name in names.split()} == dict.fromkeys(
        names.split(), kind
    )


def test_a_name_alone_gives_the_size_and_the_motion():
    groups = [CARS._replace(name="vehicle.car"), PEOPLE._replace(name="PEDESTRIAN")]
    config = init(on_the_ground(groups, seconds=5).changed(**NO_SIZES))
    car, person = config.type["vehicle.car"], config.type["PEDESTRIAN"]
    assert (car.motion, car.length) == ("drives", kinds.CAR.size[0])
    assert (person.motion, person.length) == ("walks", kinds.PEDESTRIAN.size[0])


def test_an_unknown_name_is_taken_by_its_size(capsys):
    groups = [CARS._replace(name="a"), PEOPLE._replace(name="b")]
    config, score = tracked(on_the_ground(groups, seconds=5))
    assert "takes a as car, b as pedestrian" in capsys.readouterr().out
    assert (config.type["a"].motion, config.type["b"].motion) == ("drives", "walks")
    assert config.type["a"].length == pytest.approx(CARS.size[0], rel=0.05) and score.mota > 0.95


def test_a_known_name_in_another_unit_gets_no_priors_in_metres(capsys):
    config, score = tracked(on_the_ground(seconds=10).scaled(100), gate=100)
    assert "no unit is assumed" in capsys.readouterr().out
    assert config.type["car"].birth_velocity_std > 300 and score.mota > 0.95


def test_a_thing_like_no_other_keeps_its_own_size_and_speed():
    config, score = tracked(on_the_ground([CARS, Group("ball", (0.1, 0.1, 0.1), 6.0, count=2)]))
    ball = config.type["ball"]
    assert ball.length == 0.1 and 3 < ball.birth_velocity_std < 8 and score.mota > 0.95


def test_the_data_raises_a_speed_but_never_lowers_it():
    config = init(on_the_ground([CARS._replace(speed=0.0), PEOPLE._replace(speed=6.0)], seconds=5))
    assert config.type["car"].speed == kinds.CAR.speed
    assert config.type["person"].speed > 2 * kinds.PEDESTRIAN.speed


def test_only_the_pairs_that_are_confused_are_listed():
    groups = [CARS._replace(also_as="van"), Group("van", (5.2, 2.0, 2.2), 8.0), PEOPLE]
    config, score = tracked(on_the_ground(groups))
    by_van = config.detector["van"].detection_probability
    assert 0.3 < by_van["car"] < 0.6 and by_van["person"] == config.confusion
    assert score.mota > 0.95 and score.type_accuracy > 0.99


@pytest.mark.parametrize("source", ["csv", "bag"])
@pytest.mark.parametrize(
    ("draw", "sides", "message"),
    [
        (on_the_ground, ([0.3] * 3, [3] * 3), "Detection3DArray"),
        (in_an_image, ([20] * 2, [150] * 2), "Detection2DArray"),
    ],
    ids=["ground", "image"],
)
@pytest.mark.thorough(after=1)
def test_eighty_classes_give_a_config_that_a_person_can_read(source, draw, sides, message):
    random = np.random.default_rng(0)
    groups = [
        Group(name, tuple(random.uniform(*sides)), 1.3, 2, COCO[place - 1] * (place % 3 == 0))
        for place, name in enumerate(COCO)
    ]
    scene = draw(groups, seconds=4, clutter=20)
    config = init(scene if source == "csv" else scene.write_bag(message))
    assert sorted(config.types) == sorted(COCO) and config.in_pixels == (draw is in_an_image)
    assert os.path.getsize("config.yaml") < 20_000

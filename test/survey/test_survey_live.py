"""The node runs on what `init` writes."""

from benchmarks.live.rig import Rig
from support.live import PERIOD, START, places, scan
from support.scenes import CARS, PEOPLE, init, on_the_ground


def test_the_node_takes_a_config_whose_classes_have_dots_and_spaces(ros, tmp_path):
    car = CARS._replace(name="vehicle.car", also_as="vehicle")
    groups = [car, CARS._replace(name="vehicle"), PEOPLE._replace(name="traffic light")]
    init(on_the_ground(groups, seconds=5).write_bag("Detection3DArray"))
    ros.start("tracker_node", {"use_sim_time": True}, config=tmp_path / "config.yaml")
    rig = Rig(ros).with_clock()
    publisher = rig.publisher("/objects", qos=100)
    rig.connect()
    for now in range(START, START + 8 * PERIOD, PERIOD):
        rig.set_clock(now)
        rig.settle()
        message = scan(now, [(10, 0)], "map", "vehicle.car", 3.0, CARS.size)
        light = scan(now, [(0, 20)], "map", "traffic light", 3.0, PEOPLE.size)
        message.detections += light.detections
        publisher.publish(message)
        tracks = rig.tracks(now)
    assert places(tracks) == [("traffic light", 0, 20), ("vehicle.car", 10, 0)]

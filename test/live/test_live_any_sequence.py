"""No sequence of transitions and parameter changes ends the node, or leaves it in a false state."""

import random

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.msg import Parameter as ParameterMessage
from rcl_interfaces.msg import ParameterValue
from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python

from benchmarks.live.rig import TRACKER
from ntype_phd_ros import Config
from ntype_phd_ros.formats.configs.file import is_ros_parameter
from support.live import PLAIN, Scene, places

MANY = ["car", "bike", *(f"class{number}" for number in range(15))]  # too many to list in full
# Some of these are wrong, or wrong beside others.
VALUES = {
    "types": [["car"], ["car", "bike"], ["bus", "bike", "car"], ["a.b", "car"], MANY, [], 0.5],
    "detectors": [[], ["car"], ["car", "bike", "radar"]],
    "filter": ["phd", "fused", "independent", "best"],
    "rate": [5.0, 10, 1000.0, 0.0],
    "latency": [0.0, 0.05, "soon"],
    "sensor_timeout": [0.001, 1.0],
    "use_sim_time": [True, False, 1],
    "predict_to_current_time": [True, False],
    "publish_objects": [True, False],
    "type.bike.survival": [0.5, 2.0],
    "all_detectors.type": ["", "car"],
    "all_detectors.message": ["Detection3DArray", "Detection2DArray"],
    "all_detectors.measurement_noise": [0.1, 0.2],
    "all_detectors.measurement_noise.bike": [0.1, 0.3],
    "all_detectors.silence_is_empty": [True, False],
    "detector.car.topic": ["", "/front", "a b"],
    "detector.car.classes": [[], ["2"]],
    "detector.car.enabled": [True, False],
    "detector.car.ignore_regions": [[], ["0,0 1,0 1,1"], ["0,0"]],
    "detector.bike.detection_probability": [0.8],
    "detector.bike.detection_probability.car": [0.0, 0.2],
}
NEXT_STATE = {
    ("unconfigured", "configure"): "inactive",
    ("inactive", "activate"): "active",
    ("inactive", "cleanup"): "unconfigured",
    ("active", "deactivate"): "inactive",
}
TRANSITIONS = [label for _, label in NEXT_STATE]


class Manager:
    """Keeps its clients, since finding a service takes longer than calling it."""

    def __init__(self, ros):
        self._ros, self._clients = ros, {}

    def call(self, kind, name, **fields):
        if name not in self._clients:
            self._clients[name] = self._ros.node.create_client(kind, f"{TRACKER}/{name}")
            self._ros.wait_for(self._clients[name].service_is_ready, name)
        answer = self._clients[name].call_async(kind.Request(**fields))
        self._ros.wait_for(answer.done, f"an answer from {name}")
        return answer.result()

    def state(self):
        return self.call(GetState, "get_state").current_state.label

    def change(self, label):
        return self.call(ChangeState, "change_state", transition=Transition(label=label)).success

    def clean_up(self):
        self.change("deactivate"), self.change("cleanup")
        assert self.state() == "unconfigured"

    def send(self, parameters):
        name = "set_parameters_atomically"
        return self.call(SetParametersAtomically, name, parameters=parameters).result

    def set(self, values):
        return self.send([Parameter(k, value=v).to_parameter_msg() for k, v in values.items()])

    def get(self, names):
        values = self.call(GetParameters, "get_parameters", names=list(names)).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))

    def values(self):
        return self.get(self.call(ListParameters, "list_parameters").result.names)


def try_a_transition(manager, choose):
    before = manager.state()
    possible = [label for state, label in NEXT_STATE if state == before]
    label = choose.choice(possible if choose.random() < 0.8 else TRANSITIONS)
    if manager.change(label):
        assert manager.state() == NEXT_STATE[before, label]
    else:
        assert manager.state() == before
        assert label == "configure" or label not in possible  # which a bad topic may fail


def try_a_change(manager, choose, before):
    """Return whether it was taken, and the parameters after it."""
    keys = choose.sample(list(VALUES), choose.choice([1, 1, 2]))
    if choose.random() < 0.3:
        keys.append("types")
    asked = {key: choose.choice(VALUES[key]) for key in keys}
    result, after = manager.set(asked), manager.values()
    if not result.successful:
        assert result.reason and after == before, asked
        return False, after
    config = Config({key: value for key, value in after.items() if not is_ros_parameter(key)})
    assert list(config.types) == after["types"]
    for key in asked.keys() & after.keys():
        assert after[key] == asked[key] or asked[key] in ("", []), asked  # these mean "derive it"
    if manager.state() != "unconfigured":
        assert all(after[key] == before[key] for key in ("types", "rate", "filter")), asked
    return True, after


@pytest.mark.parametrize("seed", range(20))
def test_any_sequence_leaves_a_node_that_answers_truly_and_can_track(ros, seed):
    scene, manager, choose = Scene(ros), Manager(ros), random.Random(seed)
    first = values = manager.values()
    taken = []
    for _ in range(80):
        if choose.random() < 0.4:
            try_a_transition(manager, choose)
        else:
            was_taken, values = try_a_change(manager, choose, values)
            taken.append(was_taken)
    assert 0.2 < sum(taken) / len(taken) < 0.8

    manager.clean_up()
    first.pop("start_type_description_service", None)  # ROS's own, and read-only
    assert manager.set(first).successful
    assert manager.change("configure") and manager.change("activate")
    scene.connect()
    assert places(scene.step([(10, 0)], count=8)) == [("car", 10, 0)]
    assert "Traceback" not in scene.process.output()


def test_after_cleanup_names_can_come_and_go(ros):
    scene, manager = Scene(ros, {"type.bike.survival": 0.5}), Manager(ros)
    assert not manager.set({"types": ["car"]}).successful
    manager.clean_up()
    assert manager.set({"types": [*PLAIN["types"], "bus"]}).successful
    survivals = manager.get(["type.bike.survival", "type.bus.survival"])
    assert list(survivals.values()) == [0.5, 0.99]
    assert manager.set({"types": ["car"]}).successful
    assert not any("bike" in name for name in manager.values())
    ros.wait_for_output(scene.process, "names that are gone: type.bike.survival")

    of_no_kind = ParameterMessage(name="rate", value=ParameterValue(type=99))
    assert not manager.send([of_no_kind]).successful
    assert manager.change("configure")

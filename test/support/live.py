"""A tracker in its own process, and scenes for it made of real rclpy messages."""

import os
import signal
import sys
from contextlib import contextmanager

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose

from benchmarks.live.rig import SECOND, TRACKER, Rig
from ntype_phd_ros.core.settings.resolve import flatten

PERIOD = SECOND // 10
START = 5000 * SECOND
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# One good scan makes a track within a few steps, whatever the filter.
PLAIN = {
    "types": ["car", "bike"],
    "latency": 0.05,
    "all_types": {"birth_weight": 0.01},
    "all_detectors": {"measurement_noise": 0.1, "clutter_density": 1e-6},
    "use_sim_time": True,
}


def stamp(stamp_ns):
    return Time(sec=stamp_ns // SECOND, nanosec=stamp_ns % SECOND)


def assign(vector, values):
    for axis, value in zip("xyzw", values, strict=False):
        setattr(vector, axis, float(value))


def hypothesis(class_id, score=0.9):
    result = ObjectHypothesisWithPose()
    result.hypothesis.class_id, result.hypothesis.score = class_id, float(score)
    return result


def scan(stamp_ns, points=(), frame="odom", class_id="", score=0.9, size=(4, 2, 1.5)):
    message = Detection3DArray()
    message.header.stamp, message.header.frame_id = stamp(stamp_ns), frame
    for point in points:
        detection = Detection3D(results=[hypothesis(class_id, score)])
        assign(detection.bbox.center.position, point)
        assign(detection.bbox.size, size)
        message.detections.append(detection)
    return message


def transform(stamp_ns, parent, child, translation, rotation=(0, 0, 0, 1)):
    link = TransformStamped(child_frame_id=child)
    link.header.stamp, link.header.frame_id = stamp(stamp_ns), parent
    assign(link.transform.translation, translation)
    assign(link.transform.rotation, rotation)
    return TFMessage(transforms=[link])


def start_tracker(ros, parameters, prelude=None):
    """`prelude` is Python code that runs first in the tracker's process."""
    if prelude is None:
        return ros.start("tracker_node", parameters)
    code = f"{prelude}\nfrom ntype_phd_ros.nodes.tracker import main\nraise SystemExit(main())"
    settings = (f"{key}:={value}" for key, value in flatten(parameters).items())
    arguments = [word for setting in settings for word in ("-p", setting)]
    return ros.run("tracker", [sys.executable, "-c", code, "--ros-args", *arguments])


@contextmanager
def frozen(process):
    os.kill(process.pid, signal.SIGSTOP)
    try:
        os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)  # `kill` only asks
        yield
    finally:
        os.kill(process.pid, signal.SIGCONT)


class Scene(Rig):
    """A tracker with the detectors `car` and `bike`, on a clock that the test moves."""

    def __init__(self, ros, parameters=None, prelude=None):
        self.process = start_tracker(ros, {**PLAIN, **(parameters or {})}, prelude)
        super().__init__(ros)
        self.with_clock()
        self.car = self.publisher("/detections/car")
        self.bike = self.publisher("/detections/bike", qos=100)  # reliable
        self.now = START
        self.connect()

    def move_clock(self, by=PERIOD):
        self.now += by
        self.set_clock(self.now)
        self.settle()

    def step(self, cars=(), bikes=(), count=1, **details):
        """Send both detectors' scans for some periods, and return the last tracks."""
        for _ in range(count):
            self.move_clock()
            self.car.publish(scan(self.now, cars, **details))
            self.bike.publish(scan(self.now, bikes, **details))
            tracks = self.tracks(self.now)
        return tracks

    def set(self, **values):
        """Set parameters at once; `__` in a name stands for a dot."""
        parameters = [
            Parameter(name.replace("__", "."), value=value).to_parameter_msg()
            for name, value in values.items()
        ]
        request = SetParametersAtomically.Request(parameters=parameters)
        name = f"{TRACKER}/set_parameters_atomically"
        return self.graph.call(SetParametersAtomically, name, request).result

    def get(self, *names):
        return get_parameters(self.graph, names)


def get_parameters(ros, names, node=TRACKER):
    request = GetParameters.Request(names=list(names))
    values = ros.call(GetParameters, f"{node}/get_parameters", request).values
    return [parameter_value_to_python(value) for value in values]


def places(tracks, digits=1):
    """Return each track's type and rounded position, in a fixed order."""
    return sorted((t.type, round(t.x, digits), round(t.y, digits)) for t in tracks.values())

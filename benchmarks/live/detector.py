"""A process that publishes one topic of a KITTI drive, and so can be killed or put on another host.

python -m benchmarks.live.detector FOLDER TOPIC            a frame for each instant of /clock
python -m benchmarks.live.detector FOLDER TOPIC START_NS   on the system clock, from that time
"""

import sys
import time

import rclpy
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from benchmarks.live.drive import PERIOD, START, Drive, publishers_of
from benchmarks.live.rig import BEST_EFFORT, SECOND, TRACKER
from ntype_phd_ros.nodes.spin import run_node


class Detector(Node):
    def __init__(self, folder, topic, start_ns=None):
        super().__init__(topic.strip("/").replace("/", "_"))
        self._drive, self._topic = Drive(folder), topic
        self._publisher = publishers_of(self, [topic])[topic]
        if start_ns is None:
            self.create_subscription(Clock, "/clock", self._on_clock, BEST_EFFORT)
            self._await_discovery()
        else:
            self._play(int(start_ns))

    def _await_discovery(self):
        # A node that answers has discovered the endpoints that were made before the client.
        for node in (TRACKER, "/listener"):
            client = self.create_client(GetParameters, f"{node}/get_parameters")
            while not (client.service_is_ready() and self.count_publishers("/clock")):
                time.sleep(0.01)
            rclpy.spin_until_future_complete(self, client.call_async(GetParameters.Request()))
        # Both made their subscriptions after that service, so the answers say nothing of them.
        while self._publisher.get_subscription_count() < 2:
            time.sleep(0.01)
        print("ready", flush=True)

    def _on_clock(self, message):
        stamp_ns = Time.from_msg(message.clock).nanoseconds
        self._publish((stamp_ns - START) // PERIOD, stamp_ns)

    def _play(self, start_ns):
        for number in range(len(self._drive)):
            stamp_ns = start_ns + number * PERIOD
            time.sleep(max(0, stamp_ns - time.time_ns()) / SECOND)
            self._publish(number, stamp_ns)
        rclpy.try_shutdown()

    def _publish(self, number, stamp_ns):
        self._publisher.publish(self._drive.message(self._topic, number, stamp_ns))


if __name__ == "__main__":
    sys.exit(run_node(lambda: Detector(*sys.argv[1:])))

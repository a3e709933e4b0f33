"""A private ROS graph: nodes in their own processes, and one node here that listens to them."""

import json
import os
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from shutil import which
from sysconfig import get_path
from typing import Any, TypeVar

import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger

from ntype_phd_ros.nodes.demo.loopback import private_loopback
from ntype_phd_ros.nodes.demo.process import Process

Result = TypeVar("Result")
Self = TypeVar("Self", bound="Graph")


class GraphError(RuntimeError):
    """A node failed, or what was awaited did not happen."""


class Graph:
    """A context manager. Leaving it ends every process that it started."""

    def __init__(self, interrupted: Callable[[], bool] = lambda: False) -> None:
        """`wait_for` raises `KeyboardInterrupt` once `interrupted()` is true."""
        self._interrupted = interrupted

    def __enter__(self: Self) -> Self:
        self._processes: list[Process] = []
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            domain_id = stack.enter_context(private_loopback())
            os.environ["ROS_LOG_DIR"] = str(self._folder)  # restored with the rest
            context = rclpy.Context()
            context.init(args=[], domain_id=domain_id)
            stack.callback(context.try_shutdown)
            self.node = rclpy.create_node("listener", context=context)
            stack.callback(self.node.destroy_node)
            self._executor = SingleThreadedExecutor(context=context)
            self._executor.add_node(self.node)
            stack.callback(self._executor.shutdown)
            stack.callback(self._stop_processes)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def run(self, name: str, command: Sequence[str]) -> Process:
        """Starts any command inside this graph."""
        process = Process(name, command, self._folder / f"{len(self._processes)}.log")
        self._processes.append(process)
        return process

    def start(
        self,
        executable: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        config: Path | str | None = None,
        ros_args: Sequence[str] = (),
    ) -> Process:
        """Starts one of our nodes with a parameter file, and `parameters` on top of it."""
        folders = os.pathsep.join([get_path("scripts"), *os.get_exec_path()])
        command = [which(executable, path=folders) or executable, "--ros-args"]
        if config is not None:
            command += ["--params-file", str(config)]
        if parameters:
            overrides = self._folder / f"{len(self._processes)}.yaml"
            # The round trip through JSON turns tuples into lists, and unties shared lists.
            values = json.loads(json.dumps(parameters))
            overrides.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
            command += ["--params-file", str(overrides)]
        return self.run(executable, [*command, *ros_args])

    def record(self, message_type: type, topic: str, qos: Any = 1000, raw: bool = False) -> list:
        """Returns a list that fills with the topic's messages during `wait_for`."""
        messages: list = []
        self.node.create_subscription(message_type, topic, messages.append, qos, raw=raw)
        return messages

    def call(self, service_type: Any, name: str, request: Any = None) -> Any:
        """Returns a service's answer.

        DDS announces a node's endpoints in the order they were made, and the client is new. So the
        server has by then matched all that this node has made, and this node all that the server
        made before the service.
        """
        client = self.node.create_client(service_type, name)
        self.wait_for(client.service_is_ready, f"the service {name}")
        answer = client.call_async(request or service_type.Request())
        self.wait_for(answer.done, f"an answer from {name}")
        self.node.destroy_client(client)
        return answer.result()

    def connect(self, tracker: str) -> None:
        """Resets a tracker, and returns once it and this node have matched all of their topics.

        Each end matches by itself, and what is sent before both have is lost. `~/reset` is the
        last endpoint that a tracker makes.
        """
        self.call(Trigger, f"{tracker}/reset")

    def wait_for(self, condition: Callable[[], Result], what: str, timeout: float = 60.0) -> Result:
        """Handles messages until the condition gives something true, and returns that."""
        deadline = time.monotonic() + timeout
        while True:
            # Looked at before the condition, which may be waiting for that very exit.
            failed = [each for each in self._processes if each.status() and not each.told_to_stop]
            if self._interrupted():
                raise KeyboardInterrupt
            if result := condition():
                return result
            if failed:
                problem = f"{failed[0].name} ended with status {failed[0].status()}"
                raise GraphError(f"{problem} while waiting for {what}{_logs(failed)}")
            if time.monotonic() > deadline:
                raise GraphError(f"waited {timeout:g} s for {what}{_logs(self._processes)}")
            self._executor.spin_once(timeout_sec=0.02)

    def _stop_processes(self) -> None:
        for process in self._processes:
            process.send_stop()
        for process in self._processes:
            process.stop()


def _logs(processes: Sequence[Process]) -> str:
    return "".join(f"\n--- {each.name} said:\n{each.output()[-3000:]}" for each in processes)

"""Run a node as a process: start, spin, and end without a traceback."""

import sys
from collections.abc import Callable
from contextlib import suppress

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from ntype_phd_ros import interrupts
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.interrupts import STOP_SIGNALS

REFUSED = 2


def run_node(factory: Callable[[], Node]) -> int:
    """Spin the node that `factory` makes, and return the exit status.

    Ctrl-C and SIGTERM give 0, and so does a node that ends itself with `rclpy.try_shutdown()`.
    An `InputError` is printed as one message and gives 2.
    """
    # rclpy's own handlers, installed after these, shut the context down and then call them.
    interrupts.raise_on(*STOP_SIGNALS)
    try:
        try:
            _init()
            _spin(factory)
        finally:
            interrupts.ignore(*STOP_SIGNALS)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        pass
    finally:
        with suppress(RuntimeError):  # rclpy's signal thread may be doing the same
            rclpy.try_shutdown()
    return 0


def _init() -> None:
    try:
        rclpy.init()
    except RuntimeError as error:  # rcl's errors, such as a parameter file that it cannot parse
        raise InputError(f"ROS cannot start with these arguments: {error}") from None


def _spin(factory: Callable[[], Node]) -> None:
    try:
        executor = SingleThreadedExecutor()
        node = factory()
        try:
            executor.add_node(node)
            executor.spin()
        finally:
            interrupts.ignore(*STOP_SIGNALS)
            node.destroy_node()
    except InputError:
        raise
    except Exception:
        # A signal ends the context from another thread, so any ROS call may fail after it.
        if rclpy.ok() and not interrupts.requested:
            raise

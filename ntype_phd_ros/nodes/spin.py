"""Run a node as a process: start, spin, and end without a traceback."""

import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from threading import Event
from types import FrameType

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from ntype_phd_ros.core.errors import InputError

REFUSED = 2
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_signalled = Event()


def run_node(factory: Callable[[], Node]) -> int:
    """Spin the node that `factory` makes, and return the exit status.

    Ctrl-C and SIGTERM give 0, and so does a node that ends itself with `rclpy.try_shutdown()`.
    An `InputError` is printed as one message and gives 2.
    """
    # rclpy's own handlers, installed after these, shut the context down and then call them.
    interrupt_on_stop_signals()
    try:
        try:
            _init()
            _spin(factory)
        finally:
            _ignore_signals()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        pass
    finally:
        with suppress(RuntimeError):  # rclpy's signal thread may be doing the same
            rclpy.try_shutdown()
    return 0


def interrupt_on_stop_signals() -> None:
    """Make the first Ctrl-C or SIGTERM raise `KeyboardInterrupt`, and ignore those after it."""
    for number in STOP_SIGNALS:
        signal.signal(number, _interrupt_once)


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
            _ignore_signals()
            node.destroy_node()
    except InputError:
        raise
    except Exception:
        # A signal ends the context from another thread, so any ROS call may fail after it.
        if rclpy.ok() and not _signalled.is_set():
            raise


def _interrupt_once(number: int, frame: FrameType | None) -> None:
    _ignore_signals()
    _signalled.set()
    raise KeyboardInterrupt


def _ignore_signals() -> None:
    """Let the clean-up finish: under `ros2 launch`, one Ctrl-C arrives twice."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)

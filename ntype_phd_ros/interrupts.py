"""Ctrl-C as one clean `KeyboardInterrupt`. Each program imports this first, so it is kept light.

Python raises the exception wherever the program is. In an import it may turn into another error,
in a finaliser it is printed and lost, and in a clean-up it leaves that half done.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SECONDS_UNTIL_RETRY = 0.02

requested: set[int] = set()  # the signals that have come


def raise_on(*numbers: signal.Signals) -> None:
    """From now on, let these signals raise `KeyboardInterrupt` as soon as that is safe."""
    for number in numbers:
        signal.signal(number, _interrupt)
    sys.unraisablehook = _retry_if_lost
    if hasattr(signal, "pthread_sigmask"):  # The scripts in resource/libexec block Ctrl-C.
        signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)


def ignore(*numbers: signal.Signals) -> None:
    """Let the program's end run its course: under `ros2 launch`, one Ctrl-C arrives twice."""
    for number in numbers:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def postponed() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends, for code that runs in another's program."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    frames: list[FrameType | None] = []
    signal.signal(signal.SIGINT, lambda _, frame: frames.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if frames:
            previous(signal.SIGINT, frames[0])


def _interrupt(number: int, frame: FrameType | None) -> None:
    requested.add(number)
    if _is_unwinding():
        return
    if not _is_unsafe(frame):
        raise KeyboardInterrupt
    _retry(number)


def _is_unwinding() -> bool:
    error = sys.exc_info()[1]
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _is_unsafe(frame: FrameType | None) -> bool:
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib") or (
            frame.f_code is _retry_if_lost.__code__
        ):
            return True
        frame = frame.f_back
    return False


def _retry(number: int) -> None:
    timer = threading.Timer(_SECONDS_UNTIL_RETRY, os.kill, (os.getpid(), number))
    timer.daemon = True
    timer.start()


def _retry_if_lost(unraisable: sys.UnraisableHookArgs) -> None:
    if unraisable.exc_type is KeyboardInterrupt:
        _retry(signal.SIGINT)
    elif not requested:  # Ctrl-C can leave an object half made, and then its finaliser fails.
        sys.__unraisablehook__(unraisable)

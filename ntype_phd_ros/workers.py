"""Work on this machine's cores, in processes that leave Ctrl-C to their parent and end with it."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import TypeVar

from ntype_phd_ros import interrupts

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def cores() -> int:
    # A container or a batch system may allow fewer cores than the machine has.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[_Item], _Result], items: Sequence[_Item], processes: int
) -> Generator[tuple[_Item, _Result | None], None, None]:
    """Yield each item with its result as it is done, or with None if its process died.

    Each process is a pool of its own, because a pool that loses one process ends all the others.
    Closing the generator stops the work.
    """
    context = multiprocessing.get_context("spawn")  # Fork is unsafe once NumPy has started threads.
    lifeline, held_end = context.Pipe(duplex=False)
    waiting = deque(items)
    running: dict[Future[_Result], tuple[_Item, ProcessPoolExecutor]] = {}
    pools: list[ProcessPoolExecutor] = []

    def start_next(pool: ProcessPoolExecutor | None) -> None:
        with interrupts.postponed():
            if pool is None:
                pool = ProcessPoolExecutor(1, context, _end_with_parent, (lifeline,))
                pools.append(pool)
            with _inherited_by_workers():
                future = pool.submit(_run, work, waiting[0])
            running[future] = waiting.popleft(), pool

    try:
        for _ in range(min(processes, len(items))):
            start_next(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                item, pool = running.pop(future)
                if waiting:
                    try:
                        start_next(pool)
                    except BrokenProcessPool:
                        start_next(None)
                has_died = isinstance(future.exception(), BrokenProcessPool)
                yield item, None if has_died else future.result()
    finally:
        held_end.close()
        for pool in pools:
            pool.shutdown()
        lifeline.close()


@contextmanager
def _inherited_by_workers() -> Iterator[None]:
    """Processes that start meanwhile use one thread each, and never see Ctrl-C."""
    added = [name for name in _THREAD_VARIABLES if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    can_block = hasattr(signal, "pthread_sigmask")
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if can_block else ()
    try:
        yield
    finally:
        if can_block:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        for name in added:
            del os.environ[name]


def _end_with_parent(lifeline: Connection) -> None:
    def watch() -> None:
        with suppress(EOFError):
            lifeline.recv()  # Nothing is ever sent. The parent closes its end, or dies.
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def _run(work: Callable[[_Item], _Result], item: _Item) -> _Result:
    try:
        return work(item)
    except SystemExit:  # The work has cleaned up after a signal. The pool would carry on.
        os._exit(1)

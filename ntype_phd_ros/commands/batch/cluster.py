"""Tasks on a `dask.distributed` cluster, whose workers see the same files under the same paths."""

import logging
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from ntype_phd_ros.commands import options
from ntype_phd_ros.commands.batch.plan import Task
from ntype_phd_ros.commands.batch.work import Failure, Result
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.extras import require_extra
from ntype_phd_ros.formats.scratch import scratch_folder
from ntype_phd_ros.version import code_checksum

SECONDS_TO_CONNECT = 10.0
_SECONDS_BETWEEN_LOOKS = 2.0


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    require_extra("cluster")
    if not address.strip():  # Dask would start a cluster of its own, with open ports.
        raise InputError("--cluster is empty, but must be an address such as tcp://HOST:8786")
    logging.disable()  # Dask logs a traceback for what we report in a line.
    try:
        with closing(_client_of(address)) as client:
            yield Cluster(client, address)
    finally:
        logging.disable(logging.NOTSET)


def _client_of(address: str) -> Any:
    """Connect in a thread: a client that Ctrl-C leaves half made hangs the program's end."""
    from distributed import Client

    made: SimpleQueue[Any] = SimpleQueue()

    def make() -> None:
        try:
            made.put(Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False))
        except Exception as error:  # Dask has no one error for an address that it cannot use.
            made.put(error)

    Thread(target=make, daemon=True).start()
    if isinstance(client := made.get(), Exception):
        cause = str(client) or type(client).__name__
        raise InputError(f"no Dask scheduler answers at {address}: {cause}")
    return client


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._has_workers = True

    def check_workers(self, folder: Path) -> None:
        """Refuse a cluster with a worker that lacks this code or does not share `folder`."""
        with self._connected(), scratch_folder(folder) as sign:
            answers = self._client.run(_on_worker(), code_checksum(), str(sign), on_error="return")
            threads = self._client.nthreads()
        # An error is that of a worker that has just left.
        if unfit := [answer for answer in answers.values() if isinstance(answer, str)]:
            raise InputError(f"{unfit[0]} ({len(unfit)} of {len(answers)} workers cannot be used)")
        if max(threads.values(), default=1) > 1:
            options.warn("threads share one core: start workers with --nthreads 1 --nworkers N")
        self._look_for_workers()

    def run(
        self, tasks: Sequence[Task], at_once: int
    ) -> Generator[tuple[Task, Result | None], None, None]:
        """Yield each task with its result, or with None if workers kept dying under it."""
        waiting, function = deque(tasks), _on_worker()
        running: dict[Any, Task] = {}
        ended: SimpleQueue[Any] = SimpleQueue()
        while waiting or running:
            with self._connected():
                while waiting and len(running) < at_once:
                    task = waiting.popleft()
                    arguments = code_checksum(), str(Path(task.job.out).parent), pickle.dumps(task)
                    future = self._client.submit(
                        function, *arguments, pure=False, priority=len(waiting)
                    )
                    running[future] = task
                    future.add_done_callback(ended.put)
                try:
                    future = ended.get(timeout=_SECONDS_BETWEEN_LOOKS)
                except Empty:
                    self._look_for_workers()
                    continue
                result = _result_of(future)
            future.release()
            yield running.pop(future), result

    def _look_for_workers(self) -> None:
        had_workers, self._has_workers = self._has_workers, bool(self._client.nthreads())
        if had_workers and not self._has_workers:
            options.warn(f"waiting for workers: start some with dask worker {self._address}")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(
                f"the scheduler at {self._address} was lost, or gave up the work ({error!r}): "
                "a rerun does what is left"
            ) from None


def _result_of(future: Any) -> Result | None:
    from distributed import KilledWorker

    try:
        answer = future.result()
    except KilledWorker:
        return None
    except Exception as error:
        if future.status != "error":
            raise
        return Failure(f"its worker could not run it: {error!r}")
    return Failure(answer) if isinstance(answer, str) else pickle.loads(answer)


def _on_worker() -> Callable[..., str | bytes | None]:
    """Return what a worker runs. It gives a fault of the worker's as text, or a pickled result.

    Dask sends a nested function whole, and the task is mere bytes. So the scheduler needs none of
    our code, and a worker that lacks it can say so.
    """

    def track(checksum: str, folder: str, task: bytes | None = None) -> str | bytes | None:
        import os
        import pickle
        import socket

        worker = f"a worker on {socket.gethostname()}"
        try:
            from ntype_phd_ros import version
            from ntype_phd_ros.commands.batch.work import perform
        except ImportError as error:
            return f"{worker} lacks this version of ntype_phd_ros ({error}): install it there"
        if version.code_checksum() != checksum:
            return (
                f"{worker} runs another version of ntype_phd_ros ({version.version()}, code "
                f"{version.code_checksum()} and not {checksum}): install this one, and restart it"
            )
        if not os.path.isdir(folder):
            return f"{worker} does not see {folder}: it needs the same files under the same paths"
        return task and pickle.dumps(perform(pickle.loads(task)))

    return track

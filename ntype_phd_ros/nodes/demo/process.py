"""One child process with its output kept, ended by its id."""

import os
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path

_GRACE_SECONDS = 20.0


class Process:
    def __init__(self, name: str, command: Sequence[str], log: Path) -> None:
        self.name = name
        self.told_to_stop = False
        self._log = log
        environment = {"OMP_NUM_THREADS": "1", **os.environ, "PYTHONUNBUFFERED": "1"}
        with log.open("wb") as output:
            self._child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=environment,
            )
        self.pid = self._child.pid

    def status(self) -> int | None:
        """The exit status, or None while it runs."""
        return self._child.poll()

    def output(self) -> str:
        return self._log.read_text(errors="replace")

    def send_stop(self, how: signal.Signals = signal.SIGINT) -> None:
        if not self.told_to_stop:
            self.told_to_stop = True
            self._child.send_signal(how)

    def stop(self, how: signal.Signals = signal.SIGINT) -> int:
        """Sends the signal, kills a process that ignores it, and returns the exit status."""
        self.send_stop(how)
        try:
            return self._child.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self._child.kill()
            return self._child.wait()

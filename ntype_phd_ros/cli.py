"""The `ntype-phd` program. It takes charge of Ctrl-C, and only then loads the rest."""

import signal
import sys
from collections.abc import Sequence
from contextlib import suppress

from ntype_phd_ros import interrupts

INTERRUPTED = 128 + signal.SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status. A caller that gives `argv` keeps its signals."""
    # A shell starts a job in the background with Ctrl-C ignored, and so it stays.
    is_in_charge = argv is None and signal.getsignal(signal.SIGINT) != signal.SIG_IGN
    signals = [signal.SIGINT] if is_in_charge else []
    try:
        if is_in_charge:
            interrupts.raise_on(*signals)
        from ntype_phd_ros.commands.dispatch import run_command

        status = run_command(list(sys.argv[1:] if argv is None else argv))
        interrupts.ignore(*signals)
    except BaseException as error:
        interrupts.ignore(*signals)
        # Compiled code may have turned the interrupt into an error of its own.
        if not isinstance(error, KeyboardInterrupt) and not interrupts.requested:
            raise
        with suppress(OSError):
            print("ntype-phd: interrupted", file=sys.stderr)
        return INTERRUPTED
    return status


if __name__ == "__main__":
    sys.exit(main())

import signal
import sys

from ntype_phd_ros import interrupts

try:
    interrupts.raise_on(*interrupts.STOP_SIGNALS)
    from ntype_phd_ros.nodes.demo.show import main

    status = main()
    interrupts.ignore(*interrupts.STOP_SIGNALS)
except KeyboardInterrupt:
    interrupts.ignore(*interrupts.STOP_SIGNALS)
    print("\nStopped.", file=sys.stderr)
    status = 128 + signal.SIGINT
sys.exit(status)

"""A configured tracker at work: it feeds the pipeline, and publishes what comes out."""

import traceback
from collections.abc import Callable, Sequence

from rclpy.clock import Clock, ClockType
from std_srvs.srv import Trigger

from ntype_phd_ros.nodes.tracker.inputs import Inputs
from ntype_phd_ros.nodes.tracker.outputs import Outputs
from ntype_phd_ros.nodes.tracker.parameters import ConfiguredNode
from ntype_phd_ros.nodes.tracker.wiring import Wiring
from ntype_phd_ros.pipeline.pipeline import Pipeline, Step

REPORT_PERIOD = 1.0


class Tracking:
    """Makes its topics, timers and service on the node. It starts inactive."""

    def __init__(self, node: ConfiguredNode) -> None:
        self._node, config = node, node.config
        self._is_active = False
        self.pipeline = Pipeline(config, lambda text: node.get_logger().warning(text))
        self._outputs = Outputs(node, config)
        work = self._guarded(self._work)
        self._inputs = Inputs(node, config, self.pipeline, work)
        self._wiring = Wiring(node, self._inputs.inboxes)
        self._alarm = node.create_timer(1 / config.rate, work)
        self._more_work = node.create_guard_condition(work)
        # On wall time, so that faults are still reported while /clock is paused or missing.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(REPORT_PERIOD, self._guarded(self._report), clock=steady)
        # Last, so that whoever finds it has found every topic too.
        node.create_service(Trigger, "~/reset", self._reset)

    def activate(self) -> None:
        self._is_active = True
        self._more_work.trigger()
        config = self._node.config
        self._node.get_logger().info(
            f"tracking {', '.join(config.types)} with filter {config.filter} at {config.rate:g} Hz"
            f", from {', '.join(inbox.resolved_topic for inbox in self._inputs.inboxes)}"
        )

    def deactivate(self) -> None:
        if self._is_active:
            self._is_active = False
            self.pipeline.reset()
            self._outputs.publish_blind(True)

    def close(self) -> None:
        """End what was made after the start. The node ends the rest."""
        self.deactivate()
        self._inputs.close()

    def _work(self) -> None:
        """Whatever woke the node, do all that is due. A busy node's timer would come late."""
        if not self._is_active:
            self._inputs.discard_scans()
            self._alarm.cancel()
            return
        steps = self.pipeline.advance(self._inputs.feed(self._node.config, self._tick_if_due))
        self._publish(steps, self._now_ns())
        self._set_alarm()

    def _tick_if_due(self) -> int | None:
        now_ns = self._now_ns()
        if now_ns < (self.pipeline.tick_ns or 0):
            return None
        self._publish((), now_ns)
        return now_ns

    def _publish(self, steps: Sequence[Step], now_ns: int) -> None:
        for step in self.pipeline.publish(steps, now_ns):
            self._outputs.publish_blind(step.is_blind)
            self._outputs.publish_step(step, self._node.config)

    def _set_alarm(self) -> None:
        """Wake up for the next tick, or sooner if a scan's wait ends before it."""
        wakes = self.pipeline.tick_ns, self.pipeline.due_ns()
        wait_ns = min(wake for wake in wakes if wake is not None) - self._now_ns()
        if wait_ns > 0:
            self._alarm.timer_period_ns = wait_ns
            self._alarm.reset()
        else:
            self._more_work.trigger()

    def _now_ns(self) -> int:
        return self._node.get_clock().now().nanoseconds

    def _report(self) -> None:
        if self._is_active:
            self._more_work.trigger()  # rcl can miss a jump back, and leave the alarm far ahead
            self._wiring.check()
            now_ns = self._now_ns()
            self._outputs.publish_report(self.pipeline.report(now_ns), now_ns)

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self.pipeline.reset()
        response.success, response.message = True, "every track is forgotten; ids are not reused"
        return response

    def _guarded(self, callback: Callable[[], object]) -> Callable[[], None]:
        """A fault of ours on one message must not end a vehicle's tracking."""

        def guarded() -> None:
            try:
                callback()
            except Exception:
                if not self._node.context.ok():
                    raise
                self._node.get_logger().error(
                    f"internal error, please report it:\n{traceback.format_exc()}",
                    throttle_duration_sec=10.0,
                )

        return guarded

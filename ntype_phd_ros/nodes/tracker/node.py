"""The tracker node: it feeds the pipeline, and publishes what comes out."""

import traceback
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from std_srvs.srv import Trigger

from ntype_phd_ros.config import Config
from ntype_phd_ros.formats.configs.file import NODE_NAME
from ntype_phd_ros.nodes.tracker.inputs import Inputs
from ntype_phd_ros.nodes.tracker.outputs import Outputs
from ntype_phd_ros.nodes.tracker.parameters import ConfiguredNode
from ntype_phd_ros.nodes.tracker.wiring import Wiring
from ntype_phd_ros.pipeline.clock import nanoseconds
from ntype_phd_ros.pipeline.pipeline import Pipeline
from ntype_phd_ros.pipeline.tick.pacing import Pacing

REPORT_PERIOD = 1.0


class TrackerNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        config = self.config
        self._pacing = Pacing(nanoseconds(1 / self.config.rate), self._now_ns())
        self._pipeline = Pipeline(config, lambda text: self.get_logger().warning(text))
        self._outputs = Outputs(self, config)
        work = self._guarded(self._work)
        self._inputs = Inputs(self, config, self._pipeline, work)
        self._wiring = Wiring(self, self._inputs.inboxes)
        self._alarm = self.create_timer(1 / config.rate, work)
        self._more_work = self.create_guard_condition(work)
        # On wall time, so that faults are still reported while /clock is paused or missing.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(REPORT_PERIOD, self._guarded(self._report), clock=steady)
        # Last, so that whoever finds it has found every topic too.
        self.create_service(Trigger, "~/reset", self._reset)
        self.get_logger().info(
            f"tracking {', '.join(config.types)} with filter {config.filter} at {config.rate:g} Hz"
            f", from {', '.join(inbox.resolved_topic for inbox in self._inputs.inboxes)}"
        )

    def reconfigure(self, config: Config) -> None:
        self._pipeline.reconfigure(config)

    def _work(self) -> None:
        """Whatever woke the node, do all that is due. A busy node's timer would come late."""
        steps = self._pipeline.advance(self._inputs.feed(self.config))
        predicts = self.config.predict_to_current_time
        for step in self._pacing.publish(self._pipeline, steps, self._now_ns(), predicts):
            self._outputs.publish_step(step, self.config)
        self._set_alarm()

    def _set_alarm(self) -> None:
        """Wake up for the next tick, or sooner if a scan's wait ends before it."""
        now_ns, tick_ns, due_ns = self._now_ns(), self._pacing.tick_ns, self._pipeline.due_ns()
        wake_ns = tick_ns if due_ns is None else min(tick_ns, due_ns)
        if wake_ns > now_ns:
            self._alarm.timer_period_ns = wake_ns - now_ns
            self._alarm.reset()
        else:
            self._more_work.trigger()

    def _now_ns(self) -> int:
        return self.get_clock().now().nanoseconds

    def _report(self) -> None:
        self._more_work.trigger()  # rcl can miss a jump back, and leave the alarm far ahead
        self._wiring.check()
        now_ns = self._now_ns()
        self._outputs.publish_report(self._pipeline.report(now_ns), now_ns)

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._pipeline.reset()
        self._pacing = Pacing(nanoseconds(1 / self.config.rate), self._now_ns())
        response.success, response.message = True, "every track is forgotten; ids are not reused"
        return response

    def _guarded(self, callback: Callable[[], object]) -> Callable[[], None]:
        """A fault of ours on one message must not end a vehicle's tracking."""

        def guarded() -> None:
            try:
                callback()
            except Exception:
                if not self.context.ok():
                    raise
                self.get_logger().error(
                    f"internal error, please report it:\n{traceback.format_exc()}",
                    throttle_duration_sec=10.0,
                )

        return guarded

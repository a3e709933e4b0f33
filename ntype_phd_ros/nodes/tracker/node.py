"""The tracker node: it feeds the pipeline, and publishes what comes out."""

import traceback
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from std_srvs.srv import Trigger

from ntype_phd_ros.config import Config
from ntype_phd_ros.formats.config_file import NODE_NAME
from ntype_phd_ros.nodes.tracker.inputs import Inputs
from ntype_phd_ros.nodes.tracker.outputs import Outputs
from ntype_phd_ros.nodes.tracker.parameters import ConfiguredNode
from ntype_phd_ros.nodes.tracker.wiring import Wiring
from ntype_phd_ros.pipeline.pacing import Pacing
from ntype_phd_ros.pipeline.pipeline import Pipeline

REPORT_PERIOD = 1.0


class TrackerNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        config = self.config
        self._period_ns = round(1e9 / config.rate)
        self._pacing = Pacing(self._period_ns)
        self._pipeline = Pipeline(config, lambda text: self.get_logger().warning(text))
        self._outputs = Outputs(self, config)
        work = self._guarded(self._work)
        self._inputs = Inputs(self, config, self._pipeline, work)
        self._wiring = Wiring(self, self._inputs.inboxes)
        self._ticker = self.create_timer(1 / config.rate, self._guarded(self._tick))
        self._alarm = self.create_timer(1.0, work)
        self._alarm.cancel()
        self._more_work = self.create_guard_condition(work)
        # On wall time, so that faults are still reported while /clock is paused or missing.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(REPORT_PERIOD, self._guarded(self._report), clock=steady)
        self.create_service(Trigger, "~/reset", self._reset)
        self.get_logger().info(
            f"tracking {', '.join(config.types)} with filter {config.filter} at {config.rate:g} Hz"
            f", from {', '.join(inbox.resolved_topic for inbox in self._inputs.inboxes)}"
        )

    def reconfigure(self, config: Config) -> None:
        self._pipeline.reconfigure(config)

    def _work(self) -> bool:
        """Run the steps that are due, and return whether one of them stood in for a tick."""
        now_ns = self._inputs.feed()
        steps = self._pipeline.advance(now_ns)
        due = [ready for step in steps for ready in self._pacing.due_at_once(step)]
        if due:
            if self.config.predict_to_current_time:
                due = [self._pipeline.output(now_ns)]
            for step in due:
                self._outputs.publish_step(step, self.config)
            self._postpone_tick(due[-1].stamp_ns - now_ns)
        self._set_alarm(now_ns)
        return bool(due)

    def _tick(self) -> None:
        if not self._work():
            self._pacing.ticked()
            step = self._pipeline.output(self.get_clock().now().nanoseconds)
            self._outputs.publish_step(step, self.config)

    def _postpone_tick(self, lead_ns: int) -> None:
        """Tick next only if the coming scans are half a period late."""
        lead_ns = min(max(lead_ns, 0), self._period_ns)  # /clock may trail the scans
        self._ticker.timer_period_ns = lead_ns + self._period_ns * 3 // 2
        self._ticker.reset()
        self._ticker.timer_period_ns = self._period_ns

    def _set_alarm(self, now_ns: int) -> None:
        """Wake up when a waiting scan runs out of time, which is seldom on a tick."""
        due_ns = self._pipeline.due_ns()
        if due_ns is not None and due_ns > now_ns:
            self._alarm.timer_period_ns = due_ns - now_ns
            self._alarm.reset()
            return
        self._alarm.cancel()
        if due_ns is not None:
            self._more_work.trigger()

    def _report(self) -> None:
        self._wiring.check()
        now_ns = self.get_clock().now().nanoseconds
        self._outputs.publish_report(self._pipeline.report(now_ns), now_ns)

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._pipeline.reset()
        self._pacing = Pacing(self._period_ns)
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

"""Decides which step runs next and when: after the waits for order and for transforms."""

import time
from contextlib import suppress

from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.clock import Clock
from ntype_phd_ros.pipeline.hold.queue import ScanQueue, Slot
from ntype_phd_ros.pipeline.hold.silence import Silence
from ntype_phd_ros.pipeline.ledger import NO_TRANSFORM, OVERLOAD, Ledger
from ntype_phd_ros.pipeline.locate import own_motion
from ntype_phd_ros.pipeline.locate.geometry import Pose, viewpoint
from ntype_phd_ros.pipeline.locate.transforms import NoTransformError, TransformBuffer, frame_name
from ntype_phd_ros.pipeline.prepare.intake import Intake
from ntype_phd_ros.pipeline.prepare.misfit import Misfits
from ntype_phd_ros.pipeline.step.stepper import OnScans, Step, Stepper


class Scheduler:
    def __init__(
        self,
        settings: Settings,
        clock: Clock,
        ledger: Ledger,
        misfits: Misfits,
        on_scans: OnScans | None,
    ) -> None:
        self._clock = clock
        self._ledger = ledger
        self._misfits = misfits
        self._judges_cameras = on_scans is None  # Who wants only the scans runs an idle filter.
        self.queue = ScanQueue(settings, clock, ledger)
        self.transforms = TransformBuffer()
        self.intake = Intake(settings, ledger, misfits)
        self.stepper = Stepper(settings, on_scans)
        self._silence = Silence(self.queue, clock)
        self._placements: dict[str, tuple[str, Pose]] = {}  # each detector's latest
        self.frame = frame_name(settings.frame)
        self.fresh_until = 0  # on the stopwatch of the output
        # A scan's stamp and when its wait ended: the mark from which silence is timed.
        self._mark = (0, 0)

    def configure(self, settings: Settings) -> None:
        self._settings = self.intake.settings = self._misfits.settings = settings
        self.queue.configure(settings)
        self._silence.configure(settings)

    def forget(self) -> list[Arrival]:
        """Forget the tracks and the order, and return what was queued."""
        self.stepper.forget()
        self._silence.forget()
        return self.queue.forget()

    def wait(self, clock_times_stamps: bool) -> int | None:
        """Return how long the next step must still wait, or None if there is none."""
        if self.queue.slots:
            return max(self.queue.wait(), self._wait_for_transforms(self.queue.slots[0]))
        stamp = self._silence.next_step()
        # On another clock, silence may just be a paused bag.
        if stamp is None or not clock_times_stamps:
            return None
        marked, deadline = self._mark
        return self._clock.latency.left(deadline + stamp - marked + self._silence.leeway())

    def run_next(self) -> Step | None:
        """Run the next step now. There is none if all of its scans lack a transform."""
        began = time.perf_counter()
        stamp = self._silence.next_step()
        arrivals = []
        if stamp is not None:
            self.queue.pass_turn(stamp)
        else:
            slot = self.queue.pop()
            stamp, self._mark = slot.stamp, (slot.stamp, slot.deadline)
            arrivals = sorted(filter(self._is_placed, slot.arrivals), key=lambda a: a.source)
            if not arrivals:
                return None
        scans, stand_ins = [], []
        for arrival in arrivals:
            self._look_back(arrival)
            scans += self.intake.scans(arrival)
            self._follow_frame(arrival)
        # Whoever hands over ready scans hands over the empty ones too.
        if not any(isinstance(arrival.content, Scan) for arrival in arrivals):
            silent = self._silence.stand_ins(stamp, [scan.detector for scan in scans])
            stand_ins = [s for name in silent if (s := self._empty_scan(name, stamp)) is not None]
        self.fresh_until = self._clock.output.deadline()
        step = self.stepper.run(stamp, self.frame, scans, stand_ins, began)
        self._misfits.after_step(sum(map(len, scans)), len(step.tracks))
        for name in {scan.detector for scan in scans if scan.camera and self._judges_cameras}:
            self.intake.cameras.judge(name, *self.stepper.tracker._camera_health(name))
        return step

    def shed_oldest(self) -> None:
        for arrival in self.queue.pop().arrivals:
            self._ledger.drop(
                arrival.detectors,
                OVERLOAD,
                f"{arrival.source}: scans come faster than they can be used, so the oldest are "
                "dropped; lower the detector's rate or raise its min_score",
            )

    def shed_backlog(self) -> None:
        """Drop the oldest steps that are due, until the rest can be run in bounded time."""
        slots, step_time = self.queue.slots, self.stepper.step_time
        while len(slots) > 1 and len(slots) * step_time > limits.MAX_BACKLOG:
            if self.queue.wait():
                return
            self.shed_oldest()

    def _look_up(self, arrival: Arrival) -> str:
        """Try to find the arrival's pose. Return why that failed, or nothing."""
        if arrival.needs_pose:
            try:
                arrival.pose = self.transforms.lookup(self.frame, arrival.frame, arrival.stamp)
            except NoTransformError as error:
                return str(error)
            arrival.needs_pose = False
        return ""

    def _look_back(self, arrival: Arrival) -> None:
        detectors = (self._settings.detector[name] for name in arrival.detectors)
        if arrival.pose is not None and any(d.has_relative_velocities for d in detectors):
            with suppress(NoTransformError):  # as when the transforms have only just begun
                stamp = arrival.stamp - own_motion.SPAN_NS
                arrival.earlier_pose = self.transforms.lookup(self.frame, arrival.frame, stamp)

    def _wait_for_transforms(self, slot: Slot) -> int:
        waits = [
            self._clock.transform.left(arrival.transform_deadline)
            for arrival in slot.arrivals
            if self._look_up(arrival)
        ]
        return 0 if not waits or self.queue.outrun() else max(waits)

    def _is_placed(self, arrival: Arrival) -> bool:
        why_not = self._look_up(arrival)
        if why_not:
            self._ledger.drop(
                arrival.detectors,
                NO_TRANSFORM,
                f"{arrival.source}: dropped a scan with no transform from {arrival.frame!r} to "
                f"{self.frame!r}: {why_not}. Publish the transform, raise transform_timeout if it "
                f"is late, or set frame to {arrival.frame!r} if the sensor stands still",
                culprit=arrival.frame,
            )
        return not why_not

    def _empty_scan(self, detector: str, stamp: int) -> Scan | None:
        """Return a scan of nothing, from where the detector is now or else was last."""
        cameras = self.intake.cameras
        if detector not in self._placements:
            return None if detector in cameras.detectors else Scan(detector)
        frame, pose = self._placements[detector]
        with suppress(NoTransformError):
            pose = self.transforms.lookup(self.frame, frame, stamp)
            self._placements[detector] = frame, pose
        if detector in cameras.detectors:
            return Scan(detector, camera=cameras.placed(detector, frame, pose, is_table=False))
        return Scan(detector, sensor_pose=viewpoint(frame, pose, pose.matrix()))

    def _follow_frame(self, arrival: Arrival) -> None:
        if arrival.pose is not None:
            self._placements.update(dict.fromkeys(arrival.detectors, (arrival.frame, arrival.pose)))
        if not self._settings.in_pixels or arrival.frame in ("", self.frame):
            return
        if self.stepper.latest is not None:
            self._ledger.warn_once(
                ("image frames",),
                f"{arrival.source}: image boxes came in {self.frame!r} and in {arrival.frame!r}, "
                "but pixels are never transformed; run one tracker for each camera",
            )
        self.frame = arrival.frame

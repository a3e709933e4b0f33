"""Hands messages from stage to stage: the one path for the node, CSV files and bags."""

import math
import time
from collections.abc import Callable, Sequence

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.admit.cadence import Cadence
from ntype_phd_ros.pipeline.admit.reception import Reception
from ntype_phd_ros.pipeline.admit.stamps import Stamps
from ntype_phd_ros.pipeline.clock import SECOND, Clock
from ntype_phd_ros.pipeline.detections import CameraInfo, DetectionMessage, Transform
from ntype_phd_ros.pipeline.hold.queue import ScanQueue
from ntype_phd_ros.pipeline.hold.roster import Roster
from ntype_phd_ros.pipeline.hold.silence import Silence
from ntype_phd_ros.pipeline.ledger import BAD_TRANSFORM, NO_DETECTOR, Ledger
from ntype_phd_ros.pipeline.links import Links
from ntype_phd_ros.pipeline.locate.geometry import Pose
from ntype_phd_ros.pipeline.locate.locator import Locator
from ntype_phd_ros.pipeline.prepare.intake import Intake
from ntype_phd_ros.pipeline.prepare.misfit import Misfits
from ntype_phd_ros.pipeline.report import DetectorReport, Report
from ntype_phd_ros.pipeline.step.health import Health
from ntype_phd_ros.pipeline.step.stepper import Step, Stepper
from ntype_phd_ros.pipeline.tick.outlet import Outlet
from ntype_phd_ros.pipeline.tick.sight import Sight

__all__ = ["Pipeline", "Step"]

_STEPS_BEFORE_CLOCK = 10  # DDS may find the detectors a little before it finds /clock
_HEALTH_WARNING_LASTS = 10 * SECOND  # as it is judged only now and then


class Pipeline:
    """Never raises on data: what cannot be used is dropped, counted by reason and warned of.

    `now_ns` is the node's clock, or a bag's time of receipt. With `live` false, nothing depends
    on wall time: no scan is shed, steps are published at once, and each warning is given once.
    With `scans_only`, no filter is run and the config need not fit the data: steps have only scans.
    """

    def __init__(
        self,
        settings: Settings,
        warn: Callable[[str], None],
        live: bool = True,
        scans_only: bool = False,
    ) -> None:
        self._live = live
        self._runs_filter = not scans_only
        self._clock = clock = Clock()
        self._ledger = ledger = Ledger(warn, clock, live)
        self._misfits = Misfits(settings, warn, live)
        self._intake = Intake(settings, ledger, self._misfits)
        self._reception = Reception(settings, clock, ledger, self._intake.cameras)
        self._cadence = Cadence(ledger)
        self._health = Health(settings, live)
        self._roster = Roster(settings, clock)
        self._queue = ScanQueue(self._roster, clock, ledger)
        self._silence = Silence(self._queue, self._roster, clock)
        self._stamps = Stamps(clock, ledger, self._queue, self._roster, self._start_again)
        self._locator = Locator(settings, clock, ledger)
        self._stepper = Stepper(settings, self._runs_filter)
        self._sight = Sight(clock, self._stamps, ledger, self._intake.class_maps)
        self._outlet = Outlet(clock, self._stamps, self._locator, self._stepper, self._sight, live)
        self._done: list[Step] = []  # run, but not yet handed out
        self._behind = False
        self._resets = 0
        self._configure(settings)

    # In: admit, and then hold.

    def add_detections(self, topic: str, message: DetectionMessage, now_ns: int) -> None:
        """Take a message from a topic, named as in the config."""
        self._read_clock(now_ns)
        detectors = self._intake.class_maps[topic].detectors
        self._roster.note_receipt(detectors)
        self._sight.note_receipt(topic)
        self._cadence.add(topic, detectors, message.stamp_ns, self._clock.now)
        self._admit(self._reception.of_message(topic, detectors, message))

    def add_scan(self, stamp_ns: int, frame: str, scan: Scan, now_ns: int) -> None:
        """Take a ready scan. An empty `frame` is the tracking frame, and zero is a real time."""
        self._read_clock(now_ns)
        self._roster.note_receipt((scan.detector,))
        self._admit(self._reception.of_scan(stamp_ns, frame, scan))

    def add_transform(self, transform: Transform, static: bool, now_ns: int) -> None:
        self._read_clock(now_ns)
        try:
            self._locator.transforms.add(transform, static, self._queue.earliest())
        except InputError as error:
            self._ledger.drop([NO_DETECTOR], BAD_TRANSFORM, str(error), culprit=transform.child)

    def add_camera_info(self, source: str, info: CameraInfo) -> None:
        """Take the calibration from a topic or a file, named as in the config."""
        self._intake.cameras.add(source, info)

    def count_drop(self, topic: str, reason: str, detail: str, count: int = 1) -> None:
        """Count messages that were lost before they got here. `reason` is from a fixed set."""
        class_map = self._intake.class_maps.get(topic)
        detectors = class_map.detectors if class_map else (NO_DETECTOR,)
        self._ledger.drop(detectors, reason, f"{topic}: {detail}", count, culprit=topic)
        self._sight.note_receipt(topic)

    def note_publisher(self, topic: str, is_there: bool) -> None:
        """Say whether anyone publishes a topic. If nobody does, its silence is not emptiness."""
        for name in self._intake.class_maps[topic].detectors:
            self._silence.note_publisher(name, is_there)

    def _admit(self, arrival: Arrival | None) -> None:
        if arrival is None:
            return
        self._stamps.offer(arrival)  # to the queue, once its stamp is believed
        clock_is_due = self._clock.now != 0 or self._stepper.steps >= _STEPS_BEFORE_CLOCK
        if self._live and clock_is_due and not self._stamps.follows_clock:
            self._ledger.complain((NO_DETECTOR,), "use_sim_time", self._stamps.why_off_clock())
        while self._queue.overfull:
            if self._live:
                self._queue.shed_oldest()
            else:
                self._run_next()

    # Through: once a stamp's turn has come, locate, prepare and step.

    def advance(self, now_ns: int) -> list[Step]:
        """Run the steps that are due. A live call stops after a slice of work: see `due_ns`."""
        self._read_clock(now_ns)
        if self._behind:
            self._queue.shed_backlog(self._stepper.step_time)
        self._behind = False
        stop = time.perf_counter() + self._work_slice()
        while self._wait() == 0 and not self._behind:
            self._run_next()
            self._behind = time.perf_counter() > stop and self._wait() == 0
        return self._hand_out()

    def due_ns(self) -> int | None:
        """Return when `advance` has work if nothing more comes, or None if it never has."""
        waits = [0 if self._done else self._wait(), self._stamps.patience()]
        return min((self._clock.now + wait for wait in waits if wait is not None), default=None)

    def finish(self) -> list[Step]:
        """At the end of the input, run all that is still queued."""
        self._stamps.review(final=True)
        self._run_queued()
        return self._hand_out()

    def _work_slice(self) -> float:
        """Return the seconds for which steps may run without holding up a tick."""
        if not self._live:
            return math.inf
        tick_ns = self._outlet.tick_ns
        left = math.inf if tick_ns is None else (tick_ns - self._clock.now) / SECOND
        return min(max(left, limits.LEAST_WORK_SLICE), limits.WORK_SLICE)

    def _wait(self) -> int | None:
        """Return how long the next step must still wait, or None if there is none."""
        if not self._queue.slots:
            # On another clock, silence may just be a paused bag.
            return self._silence.wait() if self._stamps.follows_clock else None
        for_transforms = self._locator.wait(self._queue.slots[0].arrivals)
        return 0 if self._queue.outrun() else max(self._queue.wait(), for_transforms)

    def _run_next(self) -> None:
        began = time.perf_counter()
        stamp, arrivals = self._silence.take_turn(), []
        if stamp is None:
            slot = self._queue.take_turn()
            stamp, arrivals = slot.stamp, self._locator.locate(slot.arrivals)
            if not arrivals:
                return
        scans = [scan for arrival in arrivals for scan in self._intake.scans(arrival)]
        stand_ins = self._stand_ins(stamp, arrivals)
        step = self._stepper.run(stamp, self._locator.frame, scans, stand_ins, began)
        self._done.append(step)
        self._sight.note_step(arrivals, scans, stand_ins)
        self._outlet.note_step()
        if step.record:
            self._misfits.after_step(scans, step.tracks)
            if self._health.add(step.record):
                self._tell_of_health()
            for sensor in (found.sensor for found in step.record.associations):
                for subject, text in sensor.faults().items():
                    self._ledger.complain(sensor.detectors, subject, text)

    def _tell_of_health(self) -> None:
        """A config that is made for other data fits in no way, and has been named already."""
        for fault in () if self._misfits.found else self._health.faults():
            self._ledger.complain(*fault, lasts=_HEALTH_WARNING_LASTS)

    def _stand_ins(self, stamp: int, arrivals: list[Arrival]) -> list[Scan]:
        names = self._silence.stand_ins(stamp, arrivals)
        scans = (self._intake.empty_scan(n, self._locator.placement(n, stamp)) for n in names)
        return [scan for scan in scans if scan is not None]

    def _run_queued(self) -> None:
        while self._queue.slots:
            self._run_next()

    def _hand_out(self) -> list[Step]:
        steps, self._done = self._done, []
        return steps

    # Out: tick.

    def publish(self, steps: Sequence[Step], now_ns: int) -> list[Step]:
        """Return what goes out now, given what `advance` has returned since the last call."""
        self._read_clock(now_ns)
        return self._outlet.publish(steps)

    @property
    def tick_ns(self) -> int | None:
        """When to call `publish` at the latest. Its first call starts the ticks."""
        return self._outlet.tick_ns

    @property
    def is_blind(self) -> bool:
        return self._outlet.is_blind

    def output(self, now_ns: int) -> Step:
        """Return what a tick would publish now."""
        self._read_clock(now_ns)
        return self._outlet.current()

    # Operation.

    def reset(self) -> None:
        """Forget the tracks and the queued scans. Transforms stay, and ids are not used again."""
        for stage in (self._stamps, self._queue, self._roster, self._silence, self._stepper):
            stage.forget()
        self._sight.forget()
        self._done = []
        self._resets += 1

    def placement(self, detector: str, stamp_ns: int) -> tuple[str, Pose] | None:
        """Return the frame of a detector's scans and its pose, if they have needed one."""
        return self._locator.placement(detector, stamp_ns)

    def keep_links(self) -> None:
        """From now on, keep what is dropped for `lost_links`."""
        self._ledger.keeps_links = True

    def lost_links(self) -> list[Links]:
        """Return the detections that were dropped since the last call."""
        links, messages = self._ledger.lost_rows, self._ledger.lost_messages
        self._ledger.lost_rows, self._ledger.lost_messages = [], []
        return links + [some for lost in messages for some in self._intake.lost_links(*lost)]

    def reconfigure(self, settings: Settings) -> None:
        """Take new tuning parameters, or raise `InputError` and change nothing."""
        self._stepper.tracker.reconfigure(settings)
        self._configure(settings)

    def conclude(self) -> bool:
        """After the last `finish`, judge the whole run. Return whether the config fits it."""
        if self._runs_filter:
            self._misfits.conclude()
            self._health.catch_up()
            self._tell_of_health()
        return not self._misfits.found

    def report(self, now_ns: int) -> Report:
        self._read_clock(now_ns)
        latest = self._stepper.latest
        return Report(
            detectors=tuple(map(self._detector_report, self._settings.detectors)),
            steps=self._stepper.steps,
            step_time=self._stepper.step_time,
            longest_step_time=max(self._stepper.times, default=0.0),
            tracks=len(latest.tracks) if latest else 0,
            queued=self._queue.messages + len(self._stamps.doubted),
            resets=self._resets,
            dropped=self._ledger.dropped(NO_DETECTOR),
            problems=(*self._ledger.problems(NO_DETECTOR), *self._misfits.doubts()),
            is_blind=self.is_blind,
        )

    def _detector_report(self, name: str) -> DetectorReport:
        return DetectorReport(
            name=name,
            topic=self._settings.detector[name].topic,
            alive=self._roster.is_alive(name),
            rate=self._roster.rate(name),
            delay=self._roster.rhythms[name].delay / SECOND,
            received=self._roster.received[name],
            used=self._stepper.scans_used[name],
            detections=self._stepper.detections_used[name],
            dropped=self._ledger.dropped(name),
            problems=(*self._ledger.problems(name), *self._sight.doubts(name)),
            fit=self._health.fit(name),
            enabled=self._settings.detector[name].enabled,
        )

    def _configure(self, settings: Settings) -> None:
        self._settings = self._intake.settings = self._misfits.settings = settings
        self._health.settings = self._reception.settings = settings
        for part in (self._clock, self._stamps, self._roster, self._sight, self._outlet):
            part.configure(settings)

    def _read_clock(self, now: int) -> None:
        before = self._clock.now
        if self._clock.read(now):
            self._stamps.follow_clock_back(before - now)
            self._outlet.follow_clock_back()
        self._stamps.review()

    def _start_again(self, stamp: int) -> None:
        """Time has jumped back to about `stamp`."""
        newest = self._stamps.newest or 0
        self._run_queued()
        done = self._done
        self.reset()
        self._done = done
        self._outlet.allow_earlier_stamps()
        self._locator.transforms.forget_motion(until=(stamp + newest) // 2)
        self._ledger.complain(
            (NO_DETECTOR,),
            "time jump",
            f"time jumped back by {(newest - stamp) / SECOND:.3f} s, so tracking starts again; "
            "unset reset_on_time_jump to keep the tracks instead",
        )

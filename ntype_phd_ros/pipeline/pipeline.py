"""From messages to tracks: the one path that the node, CSV files and bags all take.

add_* -> Timeline (is the stamp believable?) -> ScanQueue (order) -> Scheduler (transform,
timeouts) -> Intake (classes, checks) -> Stepper (the tracker) -> Step
"""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import no_tracks
from ntype_phd_ros.pipeline import limits
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.admit.stamps import Timeline
from ntype_phd_ros.pipeline.clock import SECOND, Clock
from ntype_phd_ros.pipeline.detections import CameraInfo, Detections, Transform
from ntype_phd_ros.pipeline.ledger import BAD_TRANSFORM, NO_DETECTOR, OVERSIZED, RESET, Ledger
from ntype_phd_ros.pipeline.locate.transforms import frame_name
from ntype_phd_ros.pipeline.prepare.misfit import Misfits
from ntype_phd_ros.pipeline.report import DetectorReport, Report
from ntype_phd_ros.pipeline.scheduler import Scheduler
from ntype_phd_ros.pipeline.step.stepper import OnScans, Step

__all__ = ["Pipeline", "Step"]

_STEPS_BEFORE_CLOCK = 10  # DDS may find the detectors a little before it finds /clock


class Pipeline:
    """Never raises on data: what cannot be used is dropped, counted by reason and warned of.

    `now_ns` is the node's clock, or a bag's time of receipt. With `live` false, nothing depends
    on wall time: no scan is shed, and each warning is given once. With `judge_config` false, a
    config that does not fit the data gets no warning.
    """

    def __init__(
        self,
        settings: Settings,
        warn: Callable[[str], None],
        on_scans: OnScans | None = None,
        live: bool = True,
        judge_config: bool = True,
    ) -> None:
        self._live = live
        self._clock = Clock()
        self._ledger = Ledger(warn, self._clock, live)
        self._misfits = Misfits(settings, warn if judge_config else lambda _: None, live)
        self._scheduler = Scheduler(settings, self._clock, self._ledger, self._misfits, on_scans)
        self._queue, self._stepper = self._scheduler.queue, self._scheduler.stepper
        self._timeline = Timeline(self._clock, self._ledger, self._queue, self._start_again)
        self._done: list[Step] = []  # run, but not yet handed out
        self._behind = False
        self._resets = 0
        self._received: Counter[str] = Counter()
        self._alive_until: dict[str, int] = {}
        self._box_frames: dict[str, str] = {}  # by topic
        self._configure(settings)

    def add_detections(self, topic: str, message: Detections, now_ns: int) -> None:
        """Take a message from a topic, named as in the config."""
        detectors = self._scheduler.intake.class_maps[topic].detectors
        if message.in_metres is not None and not self._settings.detector[detectors[0]].in_pixels:
            # A message with no 3D box cannot name their frame.
            frame = message.in_metres.frame or self._box_frames.get(topic)
            if frame:
                self._box_frames[topic] = frame
            message = replace(message.in_metres, frame=frame or message.frame)
        if not message.frame and not self._settings.detector[detectors[0]].in_pixels:
            self._ledger.warn_once(
                ("empty frame", topic),
                f"{topic}: header.frame_id is empty, so its detections are taken to be in "
                f"{self._settings.frame!r}; have the detector copy its sensor's frame_id",
            )
        self._add(topic, detectors, message, message.stamp_ns, message.frame, now_ns)

    def add_scan(self, stamp_ns: int, frame: str, scan: Scan, now_ns: int) -> None:
        """Take a ready scan. An empty `frame` is the tracking frame, and zero is a real time."""
        self._add(scan.detector, (scan.detector,), scan, stamp_ns, frame, now_ns)

    def add_transform(self, transform: Transform, static: bool, now_ns: int) -> None:
        self._read_clock(now_ns)
        try:
            self._scheduler.transforms.add(transform, static, self._queue.earliest())
        except InputError as error:
            self._ledger.drop([NO_DETECTOR], BAD_TRANSFORM, str(error), culprit=transform.child)

    def add_camera_info(self, source: str, info: CameraInfo) -> None:
        """Take the calibration from a topic or a file, named as in the config."""
        self._scheduler.intake.cameras.add(source, info)

    def count_drop(self, topic: str, reason: str, detail: str, count: int = 1) -> None:
        """Count messages that were lost before they got here. `reason` is from a fixed set."""
        class_map = self._scheduler.intake.class_maps.get(topic)
        detectors = class_map.detectors if class_map else (NO_DETECTOR,)
        self._ledger.drop(detectors, reason, f"{topic}: {detail}", count, culprit=topic)

    def advance(self, now_ns: int) -> list[Step]:
        """Run the steps that are due. A live call stops after a slice of work: see `due_ns`."""
        self._read_clock(now_ns)
        if self._behind:
            self._scheduler.shed_backlog()
        self._behind = False
        stop = time.perf_counter() + limits.WORK_SLICE
        while self._wait() == 0:
            if self._live and time.perf_counter() > stop:
                self._behind = True
                break
            self._run_next()
        return self._hand_out()

    def due_ns(self) -> int | None:
        """Return when `advance` has work if nothing more comes, or None if it never has."""
        waits = [0 if self._done else self._wait()]
        if self._timeline.doubted:
            waits.append(self._timeline.patience())
        return min((self._clock.now + wait for wait in waits if wait is not None), default=None)

    def output(self, now_ns: int) -> Step:
        """Return what a tick publishes: no tracks before the first scan, or long after the last."""
        self._read_clock(now_ns)
        latest, frame = self._stepper.latest, self._scheduler.frame
        if latest is None:
            return Step(self._clock.now, frame, no_tracks(0.0, self._settings.types))
        present = max(self._timeline.present(self._clock.now), latest.stamp_ns)
        if self._clock.output.left(self._scheduler.fresh_until) == 0:
            return Step(present, frame, no_tracks(latest.tracks.time, self._settings.types))
        if not self._settings.predict_to_current_time:
            return latest
        # Bounded, because a leap of the clock does not end the tracks at once.
        furthest = latest.stamp_ns + self._clock.output.length + self._timeline.delay
        return self._stepper.predict(min(present, furthest), frame)

    def finish(self) -> list[Step]:
        """At the end of the input, run all that is still queued."""
        self._timeline.review(final=True)
        self._run_queued()
        return self._hand_out()

    def conclude(self) -> bool:
        """After the last `finish`, judge the whole run. Return whether the config fits it."""
        self._misfits.conclude()
        return not self._misfits.found

    def reset(self) -> None:
        """Forget the tracks and the queued scans. Transforms stay, and ids are not used again."""
        for arrival in self._scheduler.forget():
            for name in arrival.detectors:
                self._ledger.count(name, RESET, 1)
        self._timeline.forget()
        self._done = []
        self._resets += 1

    def reconfigure(self, settings: Settings) -> None:
        """Take new tuning parameters, or raise `InputError` and change nothing."""
        self._stepper.tracker.reconfigure(settings)
        self._configure(settings)

    def report(self, now_ns: int) -> Report:
        self._read_clock(now_ns)
        latest = self._stepper.latest
        return Report(
            detectors=tuple(map(self._detector_report, self._settings.detectors)),
            steps=self._stepper.steps,
            step_time=self._stepper.step_time,
            longest_step_time=max(self._stepper.times, default=0.0),
            tracks=len(latest.tracks) if latest else 0,
            queued=self._queue.messages + len(self._timeline.doubted),
            resets=self._resets,
            dropped=self._ledger.dropped(NO_DETECTOR),
            problems=self._ledger.problems(NO_DETECTOR),
        )

    def _configure(self, settings: Settings) -> None:
        self._settings = settings
        for part in (self._clock, self._scheduler, self._timeline):
            part.configure(settings)

    def _add(
        self,
        source: str,
        detectors: tuple[str, ...],
        content: Detections | Scan,
        stamp: int,
        frame: str,
        now: int,
    ) -> None:
        self._read_clock(now)
        clock, is_ready = self._clock, isinstance(content, Scan)
        for name in detectors:
            self._received[name] += 1
            self._alive_until[name] = clock.sensor.deadline()
        size = len(content) if isinstance(content, Scan) else len(content.class_ids)
        cameras = self._scheduler.intake.cameras
        if detectors[0] in cameras.detectors:
            # A table has empty scans even of a camera that it holds no row of.
            if (own := cameras.frame_of(detectors, frame, size > 0 or not is_ready)) is None:
                return
            frame = frame if is_ready else own
        frame = frame_name(frame)
        if size > limits.MAX_DETECTIONS or len(frame) > limits.MAX_FRAME_NAME_LENGTH:
            self._ledger.drop(detectors, OVERSIZED, _why_oversized(source, size))
            return
        arrival = Arrival(
            source=source,
            detectors=detectors,
            content=content,
            size=size,
            stamp=stamp,
            frame=frame,
            received=clock.now,
            order_deadline=clock.latency.deadline(),
            transform_deadline=clock.transform.deadline(),
            doubt_deadline=clock.sensor.deadline(),
            needs_pose=frame not in ("", self._scheduler.frame) and not self._settings.in_pixels,
            zero_stamp=stamp == 0 and not is_ready,
        )
        self._timeline.offer(arrival)
        clock_is_due = clock.now != 0 or self._stepper.steps >= _STEPS_BEFORE_CLOCK
        if self._live and clock_is_due and not self._timeline.follows_clock:
            self._ledger.complain((NO_DETECTOR,), "use_sim_time", self._timeline.why_off_clock())
        while self._queue.overfull:
            if self._live:
                self._scheduler.shed_oldest()
            else:
                self._run_next()

    def _read_clock(self, now: int) -> None:
        before, newest = self._clock.now, self._timeline.newest
        if self._clock.read(now) and newest is not None:
            # The stamps may have shown this jump already, before the clock did.
            seen = abs(newest - now) < abs(newest - before) and self._timeline.went_back
            self._timeline.went_back = False
            if self._settings.reset_on_time_jump and self._timeline.follows_clock and not seen:
                self._start_again(newest + now - before)
        if self._timeline.doubted:
            self._timeline.review()

    def _start_again(self, stamp: int) -> None:
        """Time has jumped back to about `stamp`."""
        newest = self._timeline.newest or 0
        self._run_queued()
        done = self._done
        self.reset()
        self._done = done
        self._scheduler.transforms.forget_motion(until=(stamp + newest) // 2)
        self._ledger.complain(
            (NO_DETECTOR,),
            "time jump",
            f"time jumped back by {(newest - stamp) / SECOND:.3f} s, so tracking starts again; "
            "unset reset_on_time_jump to keep the tracks instead",
        )

    def _wait(self) -> int | None:
        return self._scheduler.wait(self._timeline.follows_clock)

    def _run_next(self) -> None:
        step = self._scheduler.run_next()
        if step is not None:
            self._done.append(step)

    def _run_queued(self) -> None:
        while self._queue.slots:
            self._run_next()

    def _hand_out(self) -> list[Step]:
        steps, self._done = self._done, []
        return steps

    def _detector_report(self, name: str) -> DetectorReport:
        detector, rhythm = self._settings.detector[name], self._queue.rhythms[name]
        is_heard = self._clock.sensor.left(self._alive_until.get(name, 0)) > 0
        return DetectorReport(
            name=name,
            topic=detector.topic,
            alive=detector.silence_is_empty or (is_heard and not self._queue.is_dead(name)),
            rate=SECOND / rhythm.mean_gap if is_heard and rhythm.mean_gap else 0.0,
            delay=rhythm.delay / SECOND,
            received=self._received[name],
            used=self._stepper.scans_used[name],
            detections=self._stepper.detections_used[name],
            dropped=self._ledger.dropped(name),
            problems=self._ledger.problems(name),
        )


def _why_oversized(source: str, size: int) -> str:
    if size > limits.MAX_DETECTIONS:
        return (
            f"{source}: dropped a scan of {size} detections, as the limit is "
            f"{limits.MAX_DETECTIONS}; raise the detector's own score threshold"
        )
    return (
        f"{source}: dropped a scan whose frame_id has more than {limits.MAX_FRAME_NAME_LENGTH} "
        "characters; mend the detector"
    )

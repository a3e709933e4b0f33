"""Finds each scan's pose in the tracking frame, and says how long it may wait for one."""

from collections.abc import Iterable
from contextlib import suppress

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline.admit.arrival import Arrival
from ntype_phd_ros.pipeline.clock import Clock
from ntype_phd_ros.pipeline.ledger import NO_TRANSFORM, Ledger
from ntype_phd_ros.pipeline.locate import own_motion
from ntype_phd_ros.pipeline.locate.geometry import Pose
from ntype_phd_ros.pipeline.locate.transforms import (
    NoTransformError,
    OtherClockError,
    TransformBuffer,
    frame_name,
)


class Locator:
    def __init__(self, settings: Settings, clock: Clock, ledger: Ledger) -> None:
        self._settings = settings
        self._clock = clock
        self._ledger = ledger
        self.transforms = TransformBuffer()
        self.frame = frame_name(settings.frame)  # of the tracks; for image boxes, the image's own
        self._has_image_frame = False
        self._placements: dict[str, tuple[str, Pose]] = {}  # each detector's latest

    def wait(self, arrivals: Iterable[Arrival]) -> int:
        """Return for how much longer these wait for a transform."""
        unplaced = (arrival for arrival in arrivals if self._look_up(arrival))
        return max((self._clock.transform.left(a.transform_deadline) for a in unplaced), default=0)

    def locate(self, arrivals: Iterable[Arrival]) -> list[Arrival]:
        """Return those that have a pose or need none, and drop the rest."""
        located = []
        for arrival in arrivals:
            if why_not := self._look_up(arrival):
                self._drop(arrival, why_not)
                continue
            located.append(arrival)
            if self._settings.in_pixels:
                self._follow_image_frame(arrival)
            elif arrival.pose is not None:
                self._look_back(arrival)
                placement = arrival.frame, arrival.pose
                self._placements.update(dict.fromkeys(arrival.detectors, placement))
        return located

    def placement(self, detector: str, stamp: int) -> tuple[str, Pose] | None:
        """Return a silent detector's frame, and where that is now or else was last."""
        if detector in self._placements:
            frame, _ = self._placements[detector]
            with suppress(NoTransformError):
                self._placements[detector] = frame, self.transforms.lookup(self.frame, frame, stamp)
        return self._placements.get(detector)

    def _look_up(self, arrival: Arrival) -> str:
        """Try to find the arrival's pose. Return why that failed and the cure, or nothing."""
        if arrival.needs_pose:
            try:
                arrival.pose = self.transforms.lookup(self.frame, arrival.frame, arrival.stamp)
            except OtherClockError as error:
                return (
                    f"{error}. The detector and tf are on different clocks: have the sensor's "
                    "driver stamp with ROS time, not its own, and give all nodes one use_sim_time"
                )
            except NoTransformError as error:
                return (
                    f"{error}. Publish the transform, raise transform_timeout if it is late, or "
                    f"set frame to {arrival.frame!r} if the sensor stands still"
                )
            arrival.needs_pose = False
        return ""

    def _look_back(self, arrival: Arrival) -> None:
        if any(self._settings.detector[n].has_relative_velocities for n in arrival.detectors):
            with suppress(NoTransformError):  # as when the transforms have only just begun
                stamp = arrival.stamp - own_motion.SPAN_NS
                arrival.earlier_pose = self.transforms.lookup(self.frame, arrival.frame, stamp)

    def _follow_image_frame(self, arrival: Arrival) -> None:
        if not arrival.frame:
            return
        if self._has_image_frame and arrival.frame != self.frame:
            self._ledger.warn_once(
                ("image frames",),
                f"{arrival.source}: image boxes came in {self.frame!r} and in {arrival.frame!r}, "
                "but pixels are never transformed; run one tracker for each camera",
            )
        self.frame, self._has_image_frame = arrival.frame, True

    def _drop(self, arrival: Arrival, why_not: str) -> None:
        self._ledger.drop_message(
            arrival,
            NO_TRANSFORM,
            f"{arrival.source}: dropped a scan with no transform from {arrival.frame!r} to "
            f"{self.frame!r}: {why_not}",
            culprit=arrival.frame,
        )

"""Notices a config that was made for other data, and says once what to change.

A node that sees only clutter for a long time also warns that almost nothing is published.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.pipeline.prepare.ego_motion import CURE, EgoMotion

_SAMPLE = 200  # each detector's first detections, which are all that is kept
_ENOUGH = 50  # detections for a verdict
_ENOUGH_AT_END = 10
_STEEP = 2.0  # a score_slope that only a narrow range of scores calls for
_CERTAIN = 7.0  # log-odds that no score curve is fitted to reach often
_MIN_PIXELS = 10.0  # the side of a square as large as a typical box
_OTHER_UNIT = 5.0  # times the type's size
_LIVE_STEPS = 100  # with a detection, before a running node says that it publishes nothing
_FINAL_STEPS = 20
_VELOCITY_ERROR = 0.35  # m/s
_SCENES = 1000  # in which a sensor with no poses is watched for motion
_FEW = 0.02  # published rows for each detection
_INIT = "make a config for this data with `ntype-phd init`"

# Of a sample [n, 7]: x, y, z, length, width, height and score.
_Test = Callable[[str, Floats], Mask | None]


class Misfits:
    def __init__(self, settings: Settings, warn: Callable[[str], None], live: bool) -> None:
        self.settings = settings
        self.found: dict[str, str] = {}  # the warnings, by subject
        self._warn = warn
        self._live = live
        self._samples: defaultdict[str, Floats] = defaultdict(lambda: np.empty((0, 7)))
        self._sampled: Counter[str] = Counter()
        self._has_news, self._ego_motion = False, EgoMotion(_VELOCITY_ERROR)
        self._offered = self._counted = self._passed = self._published = self._steps = 0

    def see(
        self, name: str, positions: Floats, sizes: Floats | None, scores: Floats | None, rows: Mask
    ) -> None:
        """Take a detector's detections, before `min_score` has hidden any."""
        count = int(np.count_nonzero(rows))
        self._offered += count
        if not count or self._sampled[name] >= _SAMPLE:
            return
        block = np.full((count, 7), np.nan)
        block[:, :3] = positions[rows]
        if sizes is not None:
            block[:, 3:6] = sizes[rows]
        if scores is not None:
            block[:, 6] = scores[rows]
        block[~(np.abs(block) < 1e12)] = np.nan
        self._samples[name] = np.vstack([self._samples[name], block])
        before = self._sampled.total()
        self._sampled[name] += count
        is_due = before // _ENOUGH != (before + count) // _ENOUGH
        self._has_news |= is_due or self._sampled[name] >= _SAMPLE

    def after_step(self, scans: Sequence[Scan], tracks: Tracks) -> None:
        self._passed += sum(map(len, scans))
        self._published += len(tracks)
        if self._ego_motion.scenes < _SCENES and all(scan.sensor_pose is None for scan in scans):
            self._judge_ego_motion(tracks)
        self._steps += self._offered > self._counted
        self._counted = self._offered
        if self._has_news:
            self._has_news = False
            self._judge_input(_ENOUGH)
        # A recording may well start on an empty road, and is judged at its end.
        if self._live and self._steps >= _LIVE_STEPS:
            self._judge_output()

    def doubts(self) -> tuple[str, ...]:
        """Return the warnings, for as long as they may explain why almost nothing is published."""
        return tuple(self.found.values()) if self._published < _FEW * self._offered else ()

    def conclude(self) -> None:
        self._judge_input(_ENOUGH_AT_END)
        if self._steps >= _FINAL_STEPS:
            self._judge_output()

    def _judge_input(self, enough: int) -> None:
        if names := self._culprits("lengths", self._too_large, 0.5, enough):
            length, width = np.nanmedian(self._pooled(names)[:, 3:5], axis=0)
            self._say(
                "lengths",
                f"the boxes of {_listed(names)} are about {length:.3g} by {width:.3g}, like "
                "pixels, but the config is in metres. For image boxes use the config camera; "
                f"else {_INIT}",
            )
        if names := self._culprits("lengths", self._solid, 0.5, enough):
            self._say(
                "lengths",
                f"the boxes of {_listed(names)} have a z and a height, like boxes in metres, but "
                f"the config is for image boxes: {_INIT}",
            )
        if names := self._culprits("scores", self._probabilities, 1.0, enough):
            self._say(
                "scores",
                f"{self._scores_of(names)}, but the config is made for a wider scale, such as "
                "logits, and takes them all for low. Set min_score, score_midpoint, score_slope "
                f"and typical_score for scores from 0 to 1, or {_INIT}",
            )
        if names := self._culprits("scores", self._logits, 0.2, enough):
            self._say(
                "scores",
                f"{self._scores_of(names)}, like logits or percentages, but the config is made "
                f"for scores from 0 to 1. Convert them to that scale, or {_INIT}",
            )

    def _judge_ego_motion(self, tracks: Tracks) -> None:
        """A config that knows how its objects stand or move is in metres, and needs the poses."""
        stands = any(kind.motion != "free" or kind.speed for kind in self.settings.type.values())
        if (
            stands
            and not self.settings.in_pixels
            and not (self.found or self._ego_motion.is_likely)
        ):
            self._ego_motion.add(tracks.positions[:, :2], tracks.velocities)
            if self._ego_motion.is_likely:
                self._warn(f"the whole scene moves as one, as if the sensor did. {CURE}")

    def _judge_output(self) -> None:
        if self.found or self._published >= _FEW * self._offered:
            return
        if self._passed < self._offered / 2:
            cure = f"{self._offered - self._passed} were dropped: lower min_score"
        else:
            cure = (
                "If they are real objects, the config does not fit them: check rate, the unit "
                "of length and, for a moving sensor, its poses or /tf"
            )
        self._say(
            "output",
            f"almost nothing is published: {self._offered} detections gave {self._published} "
            f"track positions. {cure}, or {_INIT}",
        )

    def _culprits(self, subject: str, test: _Test, share: float, enough: int) -> list[str]:
        """Return the detectors of whose detections `share` fail: all together, or each alone."""
        if subject in self.found:
            return []
        tested = {name: test(name, sample) for name, sample in self._samples.items()}
        fails = {name: rows for name, rows in tested.items() if rows is not None and len(rows)}
        guilty = [name for name, rows in fails.items() if rows.mean() >= share]
        if sum(map(len, fails.values())) < enough:
            return []
        if np.concatenate(list(fails.values())).mean() >= share:
            return guilty
        return [name for name in guilty if len(fails[name]) >= _SAMPLE]

    def _too_large(self, name: str, sample: Floats) -> Mask | None:
        if self.settings.filter == "fused" and self.settings.space == "image":
            return None
        detector = self.settings.detector[name]
        if detector.camera:
            return None
        kind = self.settings.type[detector.type]
        boxes = sample[(sample[:, 3:5] > 0).all(axis=1)]
        sides = np.sqrt(boxes[:, 3] * boxes[:, 4])
        if typical := math.sqrt(kind.length * kind.width):
            return sides > max(_MIN_PIXELS, _OTHER_UNIT * typical)
        # A config names no unit, but no image box is as exact and as slow as this.
        if detector.measurement_noise[detector.type] <= 1 and kind.birth_velocity_std <= 10:
            return (sides > _MIN_PIXELS) & ~(boxes[:, 5] > 0)
        return None

    def _solid(self, _name: str, sample: Floats) -> Mask | None:
        if not self.settings.in_pixels:
            return None
        return (sample[:, 3:6] > 0).all(axis=1) & (np.abs(sample[:, 2]) > 0)

    def _probabilities(self, name: str, sample: Floats) -> Mask | None:
        detector = self.settings.detector[name]
        slope, midpoint = self._curve(name)
        is_wide = slope > 0 and (detector.typical_score or midpoint) > 1
        if not is_wide and detector.min_score <= 1:
            return None
        scores = _scores(sample)
        return (scores >= 0) & (scores <= 1)

    def _logits(self, name: str, sample: Floats) -> Mask | None:
        detector = self.settings.detector[name]
        slope, midpoint = self._curve(name)
        if slope < _STEEP or not (0 < midpoint < 1 and 0 <= detector.typical_score <= 1):
            return None
        scores = _scores(sample)
        return ((scores < 0) | (scores > 1)) & (slope * np.abs(scores - midpoint) > _CERTAIN)

    def _curve(self, name: str) -> tuple[float, float]:
        detector = self.settings.detector[name]
        slope = detector.score_slope[detector.type] if self.settings.filter == "fused" else 0.0
        return slope, detector.score_midpoint[detector.type]

    def _pooled(self, names: list[str]) -> Floats:
        return np.vstack([self._samples[name] for name in names])

    def _scores_of(self, names: list[str]) -> str:
        scores = _scores(self._pooled(names))
        return f"the scores of {_listed(names)} run from {scores.min():.3g} to {scores.max():.3g}"

    def _say(self, subject: str, text: str) -> None:
        self.found[subject] = text
        self._warn(text)


def _scores(sample: Floats) -> Floats:
    return sample[~np.isnan(sample[:, 6]), 6]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + " and more" * (len(names) > 5)

"""The filter's own settings as arrays. D counts detectors and T types."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.settings import Settings

# Certainty would make one surprise fatal, and divide by zero.
MIN_PROBABILITY, MAX_PROBABILITY = 1e-4, 0.999
TYPE_CUES = ("filter", "shape", "score", "hit")
_MIN_PRESENCE, _NEWBORN_MARGIN = 0.005, 2.0


class Model:
    def __init__(self, settings: Settings, birth_density: Floats, clutter_density: Floats) -> None:
        self.settings = settings
        self.birth_density = birth_density  # [T]
        self.memory = max(settings.forget_time, settings.coast_time)
        self.log_survival = np.log(settings.by_type("survival").clip(max=1 - 1e-9))  # [T]
        self.die_out_time = float(-10 / self.log_survival.min())
        # [D] A camera's view of a 3D object has none, so it starts no object and vouches for none.
        self.has_range = np.array([not d.camera for d in settings.detector.values()])
        self.has_cameras = not self.has_range.all()
        self._read_detection(settings)
        self._read_scores(settings)
        self._read_existence(settings)

        # A newborn must outlive its first step, however unlikely births are.
        seen = self.mean_probability * self.has_range[:, None]
        first_sights = seen / (1 - seen) @ (birth_density * (1 - seen).prod(axis=0))
        # The lower the bar for publishing, the weaker the first sights that are worth keeping.
        margin = max(_NEWBORN_MARGIN, 0.5 / settings.extraction_threshold)
        least = first_sights / clutter_density / margin
        self.least_birth = np.where(self.has_range, least.clip(1e-30, _MIN_PRESENCE), np.inf)  # [D]
        self.min_presence = float(self.least_birth.min())

    def _read_detection(self, settings: Settings) -> None:
        """All of these are [D, T]."""
        self.is_own = is_own = np.array(
            [[d.type == t for t in settings.types] for d in settings.detector.values()]
        )
        table = settings.by_detector_and_type("detection_probability")
        self.detection_probability = table.clip(MIN_PROBABILITY, MAX_PROBABILITY)
        # The share of objects that the table holds for.
        self.detectable = np.where(is_own, 1.0, max(settings.confused_share, MIN_PROBABILITY))
        self.mean_probability = self.detection_probability * self.detectable
        self.prior_trials = np.where(
            is_own, settings.own_rate_trials, settings.confused_rate_trials
        )
        # Where a detector's scores tell whether an object of a type is real.
        self.vouches = (is_own | ~is_own[self.has_range].any(axis=0)).astype(float)
        self.vouches[~self.has_range] = 0.0

        # [T] what a camera's miss says against each type, as a share of the most that it can say.
        surprises = -np.log1p(-self.detection_probability[~self.has_range].max(axis=0, initial=0))
        self.miss_weights = surprises / max(surprises.max(), 1e-9)

    def _read_scores(self, settings: Settings) -> None:
        self.score_slope = settings.by_detector_and_type("score_slope")
        self.score_midpoint = settings.by_detector_and_type("score_midpoint")
        self.midpoint_per_remoteness = settings.by_detector_and_type("midpoint_per_range")

    def _read_existence(self, settings: Settings) -> None:
        self.type_offset = settings.by_type("type_offset")
        self.type_slopes = np.array([getattr(settings, f"type_per_{cue}") for cue in TYPE_CUES])
        self.corrects_types = bool(
            (self.type_slopes != (1, 1, 0, 0)).any() or self.type_offset.any()
        )
        self.existence_offset = settings.by_type("existence_offset")
        self.existence_per_remoteness = settings.by_type("existence_per_range")
        self.corrects_existence = bool(
            settings.existence_per_presence != 1
            or settings.existence_per_score
            or settings.existence_per_hit
            or settings.existence_per_support
            or settings.existence_per_motion
            or self.existence_offset.any()
            or self.existence_per_remoteness.any()
        )

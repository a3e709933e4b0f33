"""The settings as arrays. D counts detectors and T types."""

import math

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.settings import Settings

# Certainty would make one surprise fatal, and divide by zero.
MIN_PROBABILITY, MAX_PROBABILITY = 1e-4, 0.999
SIDES = ("length", "width", "height")
_MIN_PRESENCE, _NEWBORN_MARGIN = 0.005, 2.0
# Fitted lines hold only near the data that they were fitted to.
_MAX_LOG_SCORE_RATIO, _MAX_LOG_VARIANCE_SCALE = 7.0, 2.0
_MAX_SCAN_TABLES = 256
_SIZE_TOLERANCE_SIGMAS, _LEAST_SIZE_TOLERANCE = 4.0, 0.2


class ScanTables:
    """The model's tables [D, ...] as [S, ...], for the S scans of a step."""

    def __init__(self, model: "Model", names: tuple[str, ...]) -> None:
        rows = np.array([model.settings.detectors.index(name) for name in names])
        self.detectors = rows
        self.spread = np.eye(len(model.own_type))[
            rows
        ]  # [S, D] puts values by scan in their places
        self.looked = self.spread.sum(axis=0)  # [D]
        self.detection_probability = model.detection_probability[rows]
        self.detectable, self.prior_trials = model.detectable[rows], model.prior_trials[rows]
        self.range_falloff, self.near_factor = model.range_falloff[rows], model.near_factor[rows]
        self.min_view_cosine = model.min_view_cosine[rows]
        seen = model.mean_probability[rows]
        self.hit_odds = seen / (1 - seen)
        self.all_miss, self.best_probability = (1 - seen).prod(axis=0), seen.max(axis=0)  # [T]


class Model:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._scan_tables: dict[tuple[str, ...], ScanTables] = {}
        self.own_type = np.array([settings.types.index(d.type) for d in settings.detector.values()])
        self.memory = max(settings.forget_time, settings.coast_time)
        self._read_detection(settings)
        self._read_quality(settings)
        self._read_births(settings)
        self._read_motion(settings)
        self._read_noise(settings)
        self._read_sizes(settings)
        self._read_existence(settings)
        self.uses_pose = bool(
            self.quality_lines[:, :, 2].any()
            or self.range_falloff.any()
            or (self.min_view_cosine > -1).any()
            or self.existence_per_range.any()
        )

    def scan_tables(self, names: tuple[str, ...]) -> ScanTables:
        """Return the tables for a step with these detectors' scans. Few such sets ever occur."""
        if names not in self._scan_tables:
            if len(self._scan_tables) >= _MAX_SCAN_TABLES:
                self._scan_tables.clear()
            self._scan_tables[names] = ScanTables(self, names)
        return self._scan_tables[names]

    def _read_detection(self, settings: Settings) -> None:
        table = settings.by_detector_and_type
        is_own = self.own_type[:, None] == np.arange(len(settings.types))
        probability = table("detection_probability").clip(MIN_PROBABILITY, MAX_PROBABILITY)
        self.detection_probability = probability  # [D, T], as are the next six
        # The share of objects that the table holds for.
        self.detectable = np.where(is_own, 1.0, max(settings.confused_share, MIN_PROBABILITY))
        self.mean_probability = probability * self.detectable
        # 1 where a detector's scores tell whether an object of a type is real.
        self.vouches = (is_own | ~is_own.any(axis=0)).astype(float)
        self.prior_trials = np.where(
            is_own, settings.own_rate_trials, settings.confused_rate_trials
        )
        ranges = table("detection_range")
        self.range_falloff = np.where(ranges > 0, ranges.clip(1e-6) ** -4.0, 0.0)
        self.near_factor = np.minimum(table("near_factor"), MAX_PROBABILITY / probability)
        half_view = settings.by_detector("field_of_view") / 2
        self.min_view_cosine = np.where(half_view > math.pi - 1e-3, -2.0, np.cos(half_view))  # [D]

    def _read_quality(self, settings: Settings) -> None:
        table, values = settings.by_detector_and_type, settings.by_detector
        score, distance = values("typical_score"), values("typical_range")
        self.typical = np.stack([np.ones_like(score), score, distance], axis=1)  # [D, 3]
        slope = table("score_slope")
        per_range = -slope * table("midpoint_per_range")
        constant = -slope * table("score_midpoint") - per_range * distance[:, None]
        ratios = np.stack([constant, slope, per_range], axis=2)
        per_score, per_range = 2 * values("noise_per_score"), 2 * values("noise_per_range")
        noise = np.stack([-per_score * score - per_range * distance, per_score, per_range], axis=1)
        # [D, T + 1, 3]: each type's log score ratio, then the log factor on the variances.
        self.quality_lines = np.concatenate([ratios, noise[:, None]], axis=1)
        limits = [_MAX_LOG_SCORE_RATIO] * len(settings.types) + [_MAX_LOG_VARIANCE_SCALE]
        self.quality_limits = np.array(limits)

    def _read_births(self, settings: Settings) -> None:
        area = 2 * math.pi * settings.by_type("birth_position_std") ** 2
        density = settings.by_type("birth_density")
        self.birth_density = np.where(density > 0, density, settings.by_type("birth_weight") / area)
        self.birth_velocity_variance = settings.by_type("birth_velocity_std") ** 2
        clutter = settings.by_detector("clutter_density")
        self.clutter_density = np.maximum(clutter, 1e-3 * self.birth_density.max())  # [D]
        # A newborn must outlive its first step, however unlikely births are.
        seen = self.mean_probability
        first_sights = seen / (1 - seen) @ (self.birth_density * (1 - seen).prod(axis=0))
        newborn = (first_sights / self.clutter_density).min()
        self.min_presence = float(np.clip(newborn / _NEWBORN_MARGIN, 1e-30, _MIN_PRESENCE))

    def _read_motion(self, settings: Settings) -> None:
        self.log_survival = np.log(settings.by_type("survival").clip(max=1 - 1e-9))
        self.die_out_time = float(-10 / self.log_survival.min())
        names = ("process_noise", "vertical_noise", "turn_noise", "size_drift")
        self.drift_variances = np.stack([settings.by_type(name) for name in names], axis=1) ** 2
        speed = settings.by_type("speed")
        self.uses_speed = bool(speed.all())
        self.moving_variance = speed**2 / 2
        self.still_share = settings.by_type("still_share")

    def _read_noise(self, settings: Settings) -> None:
        self.position_variance = settings.by_detector_and_type("measurement_noise") ** 2  # [D, T]
        self.widest_variance = self.position_variance.max(axis=0)
        self.z_precision = settings.by_detector("z_noise") ** -2.0  # [D]
        self.yaw_precision = settings.by_detector("yaw_noise") ** -2.0  # [D]

    def _read_sizes(self, settings: Settings) -> None:
        ratios = [settings.by_detector_and_type(f"{side}_ratio") for side in SIDES]
        self.log_size_ratio = np.log(np.stack(ratios, axis=2))  # [D, T, 3]
        noise = settings.by_detector_and_type("size_noise")
        self.size_precision = noise**-2.0  # [D, T]
        self.best_size_precision = self.size_precision.max(axis=0)
        # A side whose log differs by less than this is noise, not a partly hidden object.
        self.size_tolerance = np.maximum(_SIZE_TOLERANCE_SIGMAS * noise, _LEAST_SIZE_TOLERANCE)
        sizes = np.stack([settings.by_type(side) for side in SIDES], axis=1)  # [T, 3]
        self.log_type_size = np.log(np.where(sizes > 0, sizes, 1.0))
        spread = settings.by_type("size_spread") ** 2
        self.type_size_precision = (sizes > 0) / spread[:, None]
        # A side is evidence only where every type has one to compare with.
        self.telling_sides: Floats = (sizes > 0).all(axis=0).astype(float)  # [3]
        self.uses_size = bool(self.telling_sides.any()) and len(settings.types) > 1
        self.size_evidence_variance = (spread + 1 / self.best_size_precision)[:, None]

    def _read_existence(self, settings: Settings) -> None:
        self.existence_slopes = np.array(
            [
                settings.existence_per_presence,
                settings.existence_per_score,
                settings.existence_per_hit,
                settings.existence_per_motion,
            ]
        )
        self.existence_offset = settings.by_type("existence_offset")
        self.existence_per_range = settings.by_type("existence_per_range")
        self.corrects_existence = bool(
            (self.existence_slopes != [1, 0, 0, 0]).any()
            or self.existence_offset.any()
            or self.existence_per_range.any()
        )

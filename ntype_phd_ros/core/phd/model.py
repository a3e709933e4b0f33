"""The settings as arrays, and which detector updates which type."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.phd import gaussians
from ntype_phd_ros.core.settings import Settings

# Smaller probabilities count as zero, so that no product of them underflows.
_LEAST_PROBABILITY = 1e-12


class Model:
    """Tables are [detectors, types] or [types].

    A type with no detector of its own joins the *family* of the type whose detector sees it best.
    A family is named by that type's index, and the paper's families have one type each. A scan
    updates its detector's family, and every other type enters as confusion.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.detector_index = {name: index for index, name in enumerate(settings.detectors)}
        own = settings.own_types
        stated = settings.by_detector_and_type("detection_probability")
        stated[stated < _LEAST_PROBABILITY] = 0.0
        self.family = _families(own, stated, settings.detectors)
        self.has_shared_families = len(set(self.family.tolist())) < len(self.family)
        self.certain_type = np.eye(len(settings.types))
        self.in_family = self.family == own[:, None]
        self.updates = self.in_family & (stated > 0)
        self.family_of_detector = {
            name: int(own[index])
            for name, index in self.detector_index.items()
            if self.updates[index].any()
        }

        # Within a family, a PHD would drift to the type that is detected least: one object seen
        # nine times in ten becomes nine objects seen once in ten. So the family shares one
        # probability, and the stated ones weigh the births.
        shared = (stated * self.updates).max(axis=1, keepdims=True)
        self.hit_probability = shared * self.updates
        confusion = stated if settings.filter == "phd" else 0.0
        self.probability = np.where(self.updates, shared, confusion)
        prior = stated * self.updates / np.maximum(shared, _LEAST_PROBABILITY)
        self.birth_weight = settings.by_type("birth_weight") * prior

        self.noise = settings.by_detector_and_type("measurement_noise") ** 2
        self.trusted = {name for name, d in settings.detector.items() if d.use_covariance}
        self.clutter = settings.by_detector("clutter_density")
        self.survival = settings.by_type("survival")
        self.acceleration_variance = settings.by_type("process_noise") ** 2
        position = settings.by_type("birth_position_std") ** 2
        velocity = settings.by_type("birth_velocity_std") ** 2
        self.birth_moments = np.zeros((gaussians.ROWS, len(settings.types)))
        self.birth_moments[gaussians.VARIANCES] = position, position, velocity, velocity
        # The density that a birth gives its own detection, times 2 pi.
        self.birth_density = (self.birth_weight / (position + self.noise)).max(axis=0)
        self.noise_range = float(self.noise.min()), float(self.noise.max())
        self.least_intensity = self.least_intensity_with(self.noise_range[1])

    def least_intensity_with(self, noise: float) -> float:
        """Return a lower bound on the update's denominator, for noise variances up to `noise`.

        It is never zero, even with no clutter, because a birth lies on every detection.
        """
        peak = 1 / (2 * np.pi * (self.birth_moments[gaussians.XX] + noise))
        totals = self.clutter + (self.hit_probability * self.birth_weight) @ peak
        return float(totals.min(where=self.updates.any(axis=1), initial=np.inf))


def _families(own: Ints, probability: Floats, detectors: tuple[str, ...]) -> Ints:
    by_name = np.argsort(detectors)  # settles ties whatever the order in the config
    best = own[by_name[probability[by_name].argmax(axis=0)]]
    types = np.arange(probability.shape[1])
    return np.where(np.isin(types, own) | ~probability.any(axis=0), types, best)

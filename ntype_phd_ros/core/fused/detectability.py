"""How likely each detector is to report each component."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.fused.components import Components
from ntype_phd_ros.core.fused.measurements import Measurements
from ntype_phd_ros.core.fused.model import MAX_PROBABILITY, Model

# Not zero, so that a wrong field of view or range never keeps a detection from its object.
_OUT_OF_VIEW = 0.05
# How often a detector seems to report an object that it never confuses.
_CHANCE_HITS = 0.002


def detection_probabilities(
    components: Components, measurements: Measurements, model: Model
) -> tuple[Floats, Floats | None]:
    """Return p [n, S, T] for the step's scans, and how far each component is in view [n, S].

    Each component's own hit rate is a Beta posterior whose prior mean is the configured table.
    """
    detectors, poses = measurements.scan_detectors, measurements.sensor_poses
    nominal, in_view = model.detection_probability.take(detectors, 0), None
    if poses is not None:
        places = components.means.view(complex)[:, :1] - poses[:, :2].copy().view(complex)[:, 0]
        ranges, ahead = np.abs(places), (places * np.exp(-1j * poses[:, 2])).real
        in_view = np.where(ahead < model.min_view_cosine[detectors] * ranges, _OUT_OF_VIEW, 1.0)
        squared = ranges * ranges
        falloff = (squared * squared)[:, :, None] * model.range_falloff.take(detectors, 0)
        factors = model.near_factor.take(detectors, 0) / (1 + np.minimum(falloff, 1 / _OUT_OF_VIEW))
        np.copyto(factors, 1.0, where=np.isnan(factors))  # a scan with no pose
        nominal = nominal * factors
    prior_trials = model.prior_trials.take(detectors, 0)
    counts = components.counts.take(detectors, 2)
    hits, trials = counts[:, 0, :, None], counts[:, 1, :, None]
    probabilities = (prior_trials * nominal + hits) / (prior_trials + trials)
    if model.settings.confused_share < 1:
        share = model.detectable.take(detectors, 0)
        against = hits * np.log(_CHANCE_HITS / nominal) - (trials - hits) * np.log1p(-nominal)
        detectable = share / (share + (1 - share) * np.exp(np.minimum(against, 50.0)))
        probabilities = np.maximum(probabilities * detectable, np.minimum(nominal, _CHANCE_HITS))
    np.minimum(probabilities, MAX_PROBABILITY, out=probabilities)
    if in_view is not None:
        probabilities *= in_view[:, :, None]
    return probabilities, in_view

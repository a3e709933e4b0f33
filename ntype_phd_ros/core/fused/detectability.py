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
    tables, poses = measurements.tables, measurements.sensor_poses
    nominal, in_view = tables.detection_probability, None
    if poses is not None:
        places = components.means.view(complex)[:, :1] - poses[:, :2].copy().view(complex)[:, 0]
        ranges, ahead = np.abs(places), (places * np.exp(-1j * poses[:, 2])).real
        in_view = np.where(ahead < tables.min_view_cosine * ranges, _OUT_OF_VIEW, 1.0)
        squared = ranges * ranges
        falloff = (squared * squared)[:, :, None] * tables.range_falloff
        factors = tables.near_factor / (1 + np.minimum(falloff, 1 / _OUT_OF_VIEW))
        np.copyto(factors, 1.0, where=np.isnan(factors))  # a scan with no pose
        nominal = nominal * factors
    counts = components.counts.take(tables.detectors, 2)
    hits, trials = counts[:, 0, :, None], counts[:, 1, :, None]
    probabilities = (tables.prior_trials * nominal + hits) / (tables.prior_trials + trials)
    if model.settings.confused_share < 1:
        share = tables.detectable
        against = hits * np.log(_CHANCE_HITS / nominal) - (trials - hits) * np.log1p(-nominal)
        detectable = share / (share + (1 - share) * np.exp(np.minimum(against, 50.0)))
        probabilities = np.maximum(probabilities * detectable, np.minimum(nominal, _CHANCE_HITS))
    np.minimum(probabilities, MAX_PROBABILITY, out=probabilities)
    if in_view is not None:
        probabilities *= in_view[:, :, None]
    return probabilities, in_view

"""Carry the components forward in time."""

import math

import numpy as np

from ntype_phd_ros.core import motion
from ntype_phd_ros.core.fused import components as column
from ntype_phd_ros.core.fused.components import Components
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.rows import row_sums

# An acceleration lasts at least this long, however finely the scans cut time.
ACCELERATION_TIME = 0.1
# The least probability that a type keeps, so that it can always come back.
_TYPE_FLOOR = 1e-9


def predict(components: Components, model: Model, dt: float) -> None:
    settings, scalars = model.settings, components.scalars
    presence = row_sums(components.weights)
    types = components.weights / presence[:, None]
    drift = types.dot(model.drift_variances)  # [n, 4] acceleration, z, yaw, log size

    fade = math.exp(-dt / settings.evidence_time)
    types = (types + _TYPE_FLOOR) ** fade
    components.weights = types * (presence / row_sums(types))[:, None]
    components.weights *= np.exp(dt * model.log_survival)
    components.counts *= fade
    components.scores *= math.exp(-dt / settings.score_time)

    components.means, components.covariances = motion.predict(
        components.means, components.covariances, drift[:, 0] * max(1, ACCELERATION_TIME / dt), dt
    )
    drift *= dt
    scalars[:, column.Z_VARIANCE : column.YAW_VARIANCE + 1] += drift[:, 1:3]
    components.sizes /= 1 + components.sizes[:, 1:] * drift[:, 3, None, None, None]
    scalars[:, column.AGE : column.UNSEEN + 1] += dt

    # Hiding and showing are a two-state Markov chain, which relaxes to its steady state.
    rate = settings.occlusion_rate + 1 / settings.occlusion_time
    kept = math.exp(-rate * dt)
    hidden = scalars[:, column.HIDDEN]
    hidden *= kept
    hidden += settings.occlusion_rate / rate * (1 - kept)

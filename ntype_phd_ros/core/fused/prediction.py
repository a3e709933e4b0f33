"""Carry the objects forward in time."""

import math

import numpy as np

from ntype_phd_ros.core.fused.contracts import Space
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.objects import Objects
from ntype_phd_ros.core.rows import normalised

# The least probability that a type keeps, so that it can always come back.
_TYPE_FLOOR = 1e-9


def predict(objects: Objects, space: Space, model: Model, dt: float) -> None:
    settings, types = model.settings, objects.types
    space.predict(objects.states, types, dt)
    objects.age += dt
    objects.unseen += dt

    fade = math.exp(-dt / settings.evidence_time)
    objects.presence *= types.dot(np.exp(dt * model.log_survival))
    objects.types = normalised((types + _TYPE_FLOOR) ** fade)
    objects.hits *= fade
    objects.chances *= fade
    objects.support *= fade
    objects.camera_hits *= fade
    objects.camera_misses *= fade

    fade = math.exp(-dt / settings.score_time)
    objects.scored_hits *= fade
    objects.score_sums *= fade
    objects.remoteness_sums *= fade

    # Hiding and showing are a two-state Markov chain, which relaxes to its steady state.
    rate = settings.occlusion_rate + 1 / settings.occlusion_time
    steady = settings.occlusion_rate / rate
    objects.hidden = steady + (objects.hidden - steady) * math.exp(-rate * dt)

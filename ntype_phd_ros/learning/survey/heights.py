"""How well a detector measures z, and whether its objects climb."""

import numpy as np

from ntype_phd_ros.learning.process_noise import Series
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.findings import Findings
from ntype_phd_ros.learning.survey.links import ENOUGH, GATE, Links

_LAGS = (8, 16, 32)  # scans over which a climb may stand out from the noise
_FASTEST = 95  # per cent
_LEAST_SLOPE = 0.1  # climb over top speed; less may be the ground's own
_LEAST_CHANGE = 0.1  # of the rate of climb, in a second


def add_climbing(draft: Draft, key: str, own: Findings) -> None:
    """Give the type a rate of z, if z changes by more than its noise and a slope explain."""
    if own.z_noise is None:
        return
    triples, noise = own.triples_in_space, max(own.z_noise, own.noise)
    rows, ids = Links(triples, noise).chains()
    z, times, climb = own.cloud.z[rows], own.cloud.times[own.cloud.scan[rows]], 0.0
    for lag in _LAGS:
        rises = np.abs(z[lag:] - z[:-lag])[ids[lag:] == ids[:-lag]]
        if (
            len(rises) >= ENOUGH / 2
            and (rise := np.percentile(rises, _FASTEST)) > GATE * 2**0.5 * noise
        ):
            climb = max(climb, rise / (lag * own.cloud.period))
    if climb <= _LEAST_SLOPE * own.top_speed:
        return
    ones = np.ones(len(rows))
    acceleration = Series(ids, times, z, noise * ones, ones).acceleration(noise, np.min)
    why = f"its objects climb or sink at up to {climb:.2g} in a second"
    draft.estimate(f"{key}.climb_noise", max(acceleration, _LEAST_CHANGE * climb), why)
    draft.set(f"{key}.vertical_noise", 0.0)
    draft.estimate(
        f"{key}.birth_velocity_std", max(draft.values[f"{key}.birth_velocity_std"], climb)
    )

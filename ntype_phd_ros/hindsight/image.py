"""The boxes of whole tracks in an image."""

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.fused.contracts import Shapes
from ntype_phd_ros.core.rows import row_sums
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.hindsight import dynamics
from ntype_phd_ros.hindsight.dynamics import Measured
from ntype_phd_ros.hindsight.observations import Observations
from ntype_phd_ros.hindsight.paths import Paths, discounted
from ntype_phd_ros.hindsight.verdicts import Verdicts
from ntype_phd_ros.hindsight.windows import Window

_PAN_SPAN = 0.25  # seconds on either side, over which the pan's rate is taken


def image_shapes(
    paths: Paths, seen: Observations, verdicts: Verdicts, settings: Settings, window: Window
) -> Shapes:
    """They are smoothed as if the camera stood still, so in a gap they move as it does.

    `verdicts` are by row.
    """
    usual = verdicts.sizes[paths.rows, :2]  # a better stand-in, where a detection was a point
    is_lacking = (seen.size_precision[:, :2] == 0) & (usual > 0)
    log_sizes = np.where(is_lacking, np.log(usual + 1e-300), seen.log_size[:, :2])
    of_positions, of_sizes = dynamics.of_image_boxes(
        settings, verdicts.types, paths.latest(log_sizes), window.log_process_noise
    )
    positions = Measured(seen.position, seen.position_precision)
    sizes = Measured.separately(log_sizes, seen.size_precision[:, :2])
    # What comes nearer at a steady speed grows ever faster, so growth is itself unsteady.
    growth = paths.smoothed(of_sizes, sizes).means[:, 1:, 1:]
    of_sizes = of_sizes._replace(rate=of_sizes.rate + growth**2)
    misfits = paths.misfits(positions, paths.smoothed(of_positions, positions).means[:, :2])
    misfits += row_sums(paths.misfits(sizes, paths.smoothed(of_sizes, sizes).means[..., :1]))
    x, P = paths.smoothed(of_positions, discounted(positions, misfits, 4))
    logs = paths.smoothed(of_sizes, discounted(sizes, misfits[:, None], 4)).means[..., 0]

    pan, pan_rate = (each[window.places(paths.moments)] for each in _pans(window))
    zeros = np.zeros(len(paths))
    return Shapes(
        positions=np.column_stack([x[:, :2] + pan, zeros]),
        velocities=x[:, 2:] + pan_rate,
        covariances=P,
        sizes=np.column_stack([np.exp(logs) * (verdicts.sizes[:, :2] > 0), zeros]),
        yaws=zeros,
    )


def _pans(window: Window) -> tuple[Floats, Floats]:
    """Return the pan [moments, 2], and its rate."""
    times = np.array([moment.time for moment in window.moments])
    pans = np.array([moment.pan for moment in window.moments])
    ends = np.clip([times - _PAN_SPAN, times + _PAN_SPAN], times[0], times[-1])
    before, after = np.stack([np.interp(ends, times, axis) for axis in pans.T], axis=-1)
    return pans, (after - before) / (ends[1] - ends[0] + 1e-9)[:, None]

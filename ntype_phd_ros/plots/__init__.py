"""Pictures of tracks. Importing this refuses, naming the extra, where Matplotlib is missing."""

from ntype_phd_ros.formats.extras import require_extra

require_extra("plot")

from ntype_phd_ros.plots.trajectories import save_trajectories  # noqa: E402

__all__ = ["save_trajectories"]

"""The simulator's parameters. Launch files read them too, so this needs no ROS."""

from ntype_phd_ros.core.settings.parameter import Parameter
from ntype_phd_ros.simulation.scenario import PARAMETERS

SIMULATOR_PARAMETERS = {
    **PARAMETERS,
    "speed": Parameter(1.0, "Simulated seconds in a real second, at most.", low=0.001, high=1e6),
    "trackers": Parameter(0, "How many trackers to wait for before starting.", low=0, high=100),
}
STREET_PARAMETERS = {
    **{name: SIMULATOR_PARAMETERS[name] for name in ("seed", "speed", "trackers")},
    "lidar": Parameter(True, "Unset, the vehicle has three cameras and no lidar."),
}

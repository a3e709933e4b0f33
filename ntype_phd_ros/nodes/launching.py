"""What each launch file starts, worked out from its arguments with no need for `launch`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ntype_phd_ros import interrupts

# `ros2 launch` would report an interrupted import of NumPy as a broken launch file.
with interrupts.postponed():
    from ntype_phd_ros.config import Config
    from ntype_phd_ros.core.errors import InputError
    from ntype_phd_ros.core.settings.parameter import Parameter
    from ntype_phd_ros.formats.configs.file import find_config, read_parameters
    from ntype_phd_ros.formats.configs.parameter_yaml import parse_sections
    from ntype_phd_ros.formats.paths import user_path
    from ntype_phd_ros.nodes.simulator.settings import SIMULATOR_PARAMETERS, STREET_PARAMETERS
    from ntype_phd_ros.simulation.scenario import Scenario
    from ntype_phd_ros.simulation.street_tracking import street_config

PACKAGE = "ntype_phd_ros"
_SWITCH = Parameter(False, "")
_NAMESPACE = re.compile(r"/?([A-Za-z_][A-Za-z0-9_]*(/|$))*")
_RATE = Parameter(1.0, "", low=1e-6)


@dataclass(frozen=True)
class NodePlan:
    executable: str
    parameters: Mapping[str, Any]  # these override `config`
    config: Path | None = None
    package: str = PACKAGE
    namespace: str = ""
    arguments: tuple[str, ...] = ()
    remappings: tuple[tuple[str, str], ...] = ()
    ends_launch: bool = True  # whether the other nodes are stopped when this one ends


def quad_sim(arguments: Mapping[str, str], share: Path) -> list[NodePlan]:
    """The simulator, a tracker whose model fits its scene, and RViz if asked for."""
    scene: dict[str, Any] = {
        name: SIMULATOR_PARAMETERS[name].check(name, arguments[name])
        for name in ("confusion", "seed")
    }
    speed = SIMULATOR_PARAMETERS["speed"].check("speed", arguments["speed"])
    rviz = _SWITCH.check("rviz", arguments["rviz"])
    plans = [
        NodePlan("tracker_node", tracker_parameters(Scenario(**scene), arguments["filter"])),
        # RViz stays open on the last frame, until the user closes it.
        NodePlan("simulator_node", {**scene, "speed": speed, "trackers": 1}, ends_launch=not rviz),
    ]
    return [*plans, _rviz(share, "quad")] if rviz else plans


def street_sim(arguments: Mapping[str, str], share: Path) -> list[NodePlan]:
    """The street, a tracker with its cameras or its lidar or both, and RViz if asked for."""
    scene = {
        name: STREET_PARAMETERS[name].check(name, arguments[name]) for name in ("seed", "speed")
    }
    camera, lidar = (_SWITCH.check(n, arguments.get(n, "true")) for n in ("camera", "lidar"))
    config = street_config(bool(camera), bool(lidar))
    if not lidar:
        scene["lidar"] = False
    plans = [
        NodePlan("tracker_node", {**config.to_dict(), "use_sim_time": True}),
        NodePlan("street_node", {**scene, "trackers": 1}),
    ]
    return [*plans, _rviz(share, "street")] if _SWITCH.check("rviz", arguments["rviz"]) else plans


def tracker_parameters(scenario: Scenario, filter: str) -> dict[str, Any]:
    """The parameters of a tracker that follows the simulator."""
    config = scenario.config(filter).replace({"all_detectors.reliability": "reliable"})
    return {**config.to_dict(), "use_sim_time": True}


def tracker(arguments: Mapping[str, str], share: Path) -> list[NodePlan]:
    """One tracker, and RViz if asked for, both in the namespace."""
    arguments = {"namespace": "", "rviz": "false", **arguments}  # A user's copy may lack these.
    if not _NAMESPACE.fullmatch(namespace := arguments["namespace"]):
        raise InputError(
            f"namespace is {namespace!r}, but must be names of letters, digits and _ with / "
            "between them, and none may start with a digit"
        )
    path, namespace = _checked_config(arguments["config"]), namespace.rstrip("/")
    plan = replace(_own_tracker(arguments, path), namespace=namespace)
    sections = parse_sections(path.read_bytes(), str(path))
    ours = (values for name, values in sections.items() if name == "/**" or "types" in values)
    in_file = {"use_sim_time": True} if any(v.get("use_sim_time") is True for v in ours) else {}
    clock = {**in_file, **plan.parameters}
    if namespace and sections.keys() != {"/**"}:
        # ROS would pass over a section that names the tracker without this namespace.
        plan = replace(plan, parameters={**read_parameters(path), **clock})
    if not _SWITCH.check("rviz", arguments["rviz"]):
        return [plan]

    if (config := Config.load(path)).in_pixels:
        raise InputError("rviz is true, but the tracks are in an image: view ~/overlay instead")
    view = _rviz(share, "tracker", "-f", config.frame)
    return [plan, replace(view, parameters=clock, namespace=namespace, ends_launch=False)]


def autoware(arguments: Mapping[str, str], share: Path) -> list[NodePlan]:
    """One tracker between a detector of Autoware's and its prediction."""
    plan = _own_tracker(arguments, _checked_config(arguments["config"]))
    parameters = {**plan.parameters, "publish_objects": True}
    if topic := arguments["input_objects"]:
        # By name, because a detector's own topic in the config would win over `all_detectors`.
        detectors = Config.load(arguments["config"]).detectors
        parameters.update({f"detector.{name}.topic": topic for name in detectors})
    remappings = (("~/objects", arguments["output_objects"]),)
    return [replace(plan, parameters=parameters, remappings=remappings)]


def replay(arguments: Mapping[str, str], share: Path) -> list[NodePlan]:
    """A bag played into one tracker."""
    bag = user_path(arguments["bag"]).absolute()
    if not bag.exists():
        raise InputError(f"bag {bag} does not exist")
    player = {
        "bag": str(bag),
        "rate": _RATE.check("rate", arguments["rate"]),
        "loop": _SWITCH.check("loop", arguments["loop"]),
    }
    config, overrides = _checked_config(arguments["config"]), {"use_sim_time": True}
    if not Config.load(config).autostart:  # It waits for a lifecycle manager, and here is none.
        overrides["autostart"] = True
    return [NodePlan("tracker_node", overrides, config), NodePlan("replay_node", player)]


def _own_tracker(arguments: Mapping[str, str], config: Path) -> NodePlan:
    """The config file decides `use_sim_time` unless the argument is given."""
    given = arguments["use_sim_time"]
    parameters = {"use_sim_time": _SWITCH.check("use_sim_time", given)} if given else {}
    # A vehicle's launch file may include this one, and must outlive the tracker.
    return NodePlan("tracker_node", parameters, config, ends_launch=False)


def _rviz(share: Path, name: str, *options: str) -> NodePlan:
    view = ("-d", str(share / "config" / f"{name}.rviz"), *options)
    return NodePlan("rviz2", {"use_sim_time": True}, package="rviz2", arguments=view)


def _checked_config(name_or_file: str) -> Path:
    # Given a file that is missing, launch_ros only warns, and starts the node without it.
    path = find_config(name_or_file).absolute()
    Config.load(path)
    return path

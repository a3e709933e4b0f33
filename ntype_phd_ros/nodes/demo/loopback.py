"""Keeps DDS traffic on this machine, in a domain that nothing else uses."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from unittest.mock import patch

PROFILE = Path(__file__).resolve().with_name("loopback.xml")
# People choose low ids for their robots, and above 101 the ports collide with ephemeral ones.
_DOMAIN_IDS = range(50, 102)
# These would override the profile, or send discovery to other machines.
_OVERRIDES = (
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "ROS2_EASY_MODE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
    "ROS_SUPER_CLIENT",
)


@contextmanager
def private_loopback() -> Iterator[int]:
    """Sets the environment for this process and its children, and yields the domain id."""
    # Given a missing profile, Fast DDS only logs an error and then opens the network.
    if not PROFILE.is_file():
        raise FileNotFoundError(f"the loopback profile {PROFILE} is missing")
    domain_id, claim = _claim_domain()
    settings = {
        "FASTDDS_DEFAULT_PROFILES_FILE": str(PROFILE),
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_DOMAIN_ID": str(domain_id),
    }
    if not _is_kilted_or_newer():  # which warns of the variable's older name
        settings["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(PROFILE)
    with claim, patch.dict(os.environ):
        for name in _OVERRIDES:
            os.environ.pop(name, None)
        os.environ.update(settings)
        yield domain_id


def _is_kilted_or_newer() -> bool:
    try:
        return int(metadata.version("rclpy").partition(".")[0]) >= 9
    except metadata.PackageNotFoundError:
        return False


def _claim_domain() -> tuple[int, socket.socket]:
    """Finds an idle domain. It is ours for as long as the returned socket is open."""
    for domain_id in random.SystemRandom().sample(_DOMAIN_IDS, len(_DOMAIN_IDS)):
        # RTPS gives a domain 250 ports. Its first participant takes the tenth; the last is spare.
        first_port = 7400 + 250 * domain_id
        if (probe := _bind(first_port + 10)) is None:
            continue
        probe.close()
        if claim := _bind(first_port + 249):
            return domain_id, claim
    raise OSError(f"ROS domains {_DOMAIN_IDS[0]} to {_DOMAIN_IDS[-1]} are all in use")


def _bind(port: int) -> socket.socket | None:
    holder = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        holder.bind(("127.0.0.1", port))
    except OSError:
        holder.close()
        return None
    return holder

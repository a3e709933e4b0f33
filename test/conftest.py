import os
from pathlib import Path

# Read when NumPy and the message packages are first imported.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

import pytest
from hypothesis import HealthCheck, settings

from ntype_phd_ros.nodes.demo.loopback import private_loopback

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _loopback():
    with private_loopback():
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of the recorded run and the KITTI drives, which we may not redistribute."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("NTYPE_PHD_DATA") or default).resolve()
    if not ((folder / "quad").is_dir() and (folder / "kitti").is_dir()):
        pytest.skip(f"{folder} has no quad/ and kitti/: set NTYPE_PHD_DATA")
    return folder


@pytest.fixture
def ros():
    """A ROS graph of this test's own. Every process started in it ends with the test."""
    pytest.importorskip("rclpy", reason="no ROS 2 here: run scripts/setup")
    from support.ros import RosGraph

    with RosGraph() as graph:
        yield graph

import gc
import os
from collections import Counter
from pathlib import Path

# Read when NumPy and the message packages are first imported.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

import pytest
from hypothesis import HealthCheck, settings

from ntype_phd_ros.nodes.demo.loopback import private_loopback

THOROUGH = bool(os.environ.get("NTYPE_PHD_THOROUGH"))

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60 if THOROUGH else 15,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

# scripts/setup installs all of these, but colcon and a bare pip install do not.
OPTIONAL_PACKAGES = {
    *("matplotlib", "mcap", "mcap_ros2", "motmetrics", "rosbags", "stonesoup", "trackeval"),
    *("PIL", "av", "distributed", "psutil", "rerun", "supervision"),
    *("autoware_perception_msgs", "builtin_interfaces", "diagnostic_msgs", "geometry_msgs"),
    *("rcl_interfaces", "rclpy", "rosgraph_msgs", "sensor_msgs", "std_msgs", "std_srvs"),
    *("lifecycle_msgs", "nav2_dynamic_msgs", "people_msgs", "tf2_msgs"),
    *("vision_msgs", "visualization_msgs"),
    *(
        "derived_object_msgs",
        "radar_msgs",
        "shape_msgs",
        "ultralytics_ros",
        "yolo_msgs",
        "zed_msgs",
    ),
}


def _skip_if_optional(call, report):
    """Turns a failure into a skip when its cause is an optional package that is not installed."""
    error = call.excinfo.value if call and call.excinfo else None
    while error is not None and not isinstance(error, ModuleNotFoundError):
        error = error.__cause__ or error.__context__
    # scripts/test installs everything, so there a missing package is a fault.
    if error and error.name in OPTIONAL_PACKAGES and not os.environ.get("NTYPE_PHD_TEST_ALL"):
        report.outcome = "skipped"
        report.longrepr = (report.fspath, 0, f"Skipped: {error.name} is not installed")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(call):
    _skip_if_optional(call, (yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    report = (yield).get_result()
    _skip_if_optional(getattr(report, "call", None), report)  # --lf makes some with none


# The long files go first, so that all workers end together.
FIRST = (
    "test_fused_accuracy",
    "test_calibrate_command",
    "/simulator/",
    "/live/",
    "/batch/",
    "/bags/",
)


def _for_thorough_runs(items):
    """Yield what a quick run leaves out: a test's seeds but the first, and what is marked."""
    cases = Counter()
    for item in items:
        test, kept = item.nodeid.partition("[")[0], None
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        if mark := item.get_closest_marker("thorough"):
            kept = mark.kwargs.get("after", 0)
        elif "seed" in parameters:
            test, kept = (test, repr({**parameters, "seed": None})), 1
        cases[test] += 1
        if kept is not None and cases[test] > kept:
            yield item


def pytest_collection_modifyitems(config, items):
    def turn(item):
        return next((at for at, name in enumerate(FIRST) if name in item.nodeid), len(FIRST))

    left_out = set() if THOROUGH else set(_for_thorough_runs(items))
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = sorted((item for item in items if item not in left_out), key=turn)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through all modules and tests again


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
    from support.ros import RosGraph

    with RosGraph() as graph:
        yield graph


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

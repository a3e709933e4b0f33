"""Builds the package for pip and for colcon.

The metadata is here and not in pyproject.toml, because ROS 2 Humble's setuptools cannot read
it there.
"""

from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

NAME = "ntype_phd_ros"
MANIFEST = ElementTree.parse("package.xml")
CLUSTER = "dask[distributed]>=2024.1"
VIDEO = ["av>=14.2", "pillow>=10.1"]
# Rerun needs NumPy 1.26. Left to itself, pip would put NumPy 2 in the place of ROS 2 Humble's 1.21,
# which breaks cv_bridge, and give Jazzy's 1.26 a PyArrow that needs NumPy 2.
VIEW = ["rerun-sdk[numpy1]>=0.47", "numpy<2; python_version < '3.11'"]
RERUN = "rerun-sdk>=0.47"  # for extras with TrackEval, which needs NumPy 2
CONFIGS = sorted(glob("config/*.yaml"))


class BuildWithConfigs(build_py):
    """Puts the shipped configs in the Python package, to be found with no ament index."""

    def run(self) -> None:
        super().run()
        folder = Path(self.build_lib, NAME, "shipped_configs")
        self.mkpath(str(folder))
        for config in CONFIGS:
            self.copy_file(config, str(folder))


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["*.xml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/config", CONFIGS + sorted(glob("config/*.rviz"))),
        (f"share/{NAME}/config/nav2", ["config/nav2/nav2_params.yaml"]),
        (f"share/{NAME}/launch", sorted(glob("launch/*.launch.py"))),
        # `ros2 run` looks in lib/, and the shell in bin/. These forward from one to the other.
        (f"lib/{NAME}", sorted(glob("resource/libexec/*"))),
    ],
    install_requires=["numpy>=1.21", "scipy>=1.8", "PyYAML>=5.3"],
    extras_require={
        "bags": ["rosbags>=0.11.7", "lz4", "backports.zstd; python_version < '3.14'"],
        "cluster": [CLUSTER],
        "plot": ["matplotlib>=3.5"],
        "video": VIDEO,
        "view": VIEW,
        "test": [
            CLUSTER,
            *VIDEO,
            "hypothesis",
            "mcap",
            "mcap-ros2-support",
            "motmetrics",
            "mypy~=2.5.0",
            "psutil>=6",
            "pytest",
            "pytest-xdist",
            RERUN,
            "ruff~=0.17.8",
            "stonesoup",
            "supervision",
            "trackeval",
            "types-PyYAML",
        ],
        # Norfair asks for NumPy 1 and TrackEval for NumPy 2, so one extra cannot hold both.
        # These include what Norfair imports, and scripts/setup adds Norfair itself.
        "benchmark": [
            RERUN,
            *VIDEO,
            "filterpy<2",
            "rich<15",
            "stonesoup",
            "trackers==2.6.1",
            "trackeval",
        ],
    },
    entry_points={
        "console_scripts": [
            f"ntype-phd = {NAME}.cli:main",
            f"replay_node = {NAME}.nodes.replay:main",
            f"simulator_node = {NAME}.nodes.simulator:main",
            f"street_node = {NAME}.nodes.street:main",
            f"tracker_node = {NAME}.nodes.tracker:main",
        ]
    },
    cmdclass={"build_py": BuildWithConfigs},
)

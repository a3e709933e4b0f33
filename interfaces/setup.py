"""Runs the rosidl generators over the field lists here and packs the result as a wheel."""

import os
import re
import subprocess
import sys
from pathlib import Path

import ament_package
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

HERE = Path(__file__).resolve().parent
PACKAGES = sorted(folder.parent.name for folder in HERE.glob("*/msg"))
# The wheels unpack as an ament prefix: <prefix>/lib/python3.x/site-packages/ament_package.
ROS_PREFIX = Path(ament_package.__file__).parents[4]


def used_by(package: str) -> set[str]:
    texts = (path.read_text() for path in HERE.glob(f"{package}/msg/*.msg"))
    return {name for text in texts for name in re.findall(r"(\w+)/", text)} - {package}


def build_packages(packages: list[str], build_folder: Path, prefix: Path) -> None:
    environment = {**os.environ, "AMENT_PREFIX_PATH": f"{ROS_PREFIX}{os.pathsep}{prefix}"}
    options = {
        "PACKAGES": ";".join(packages),
        **{f"{package}_USES": ";".join(sorted(used_by(package))) for package in packages},
        "BUILD_SHARED_LIBS": "ON",
        "BUILD_TESTING": "OFF",
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_C_FLAGS_RELEASE": "-O1 -DNDEBUG",
        "CMAKE_CXX_FLAGS_RELEASE": "-O1 -DNDEBUG",
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_PREFIX_PATH": f"{ROS_PREFIX};{prefix}",
        # One compiler run for each library, because the headers are most of the work.
        "CMAKE_UNITY_BUILD": "ON",
        "CMAKE_UNITY_BUILD_BATCH_SIZE": 0,
        "PYTHON_INSTALL_DIR": "python",
        "Python3_EXECUTABLE": sys.executable,
    }
    definitions = [f"-D{name}={value}" for name, value in options.items()]
    for arguments in (
        ["-S", HERE, "-B", build_folder, "-G", "Ninja", "-Wno-dev", *definitions],
        ["--build", build_folder, "--target", "install"],
    ):
        subprocess.run(["cmake", *arguments], env=environment, check=True)


class BuildMessages(build_ext):
    def run(self) -> None:
        work = Path(self.build_temp).resolve()
        prefix = work / "install"
        # A package can only use one that is installed.
        later = [name for name in PACKAGES if used_by(name).intersection(PACKAGES)]
        build_packages([name for name in PACKAGES if name not in later], work / "first", prefix)
        build_packages(later, work / "later", prefix)
        for package in PACKAGES:
            self.copy_tree(str(prefix / "python" / package), str(Path(self.build_lib, package)))
        # <environment>/lib is where the ROS wheels look for type support libraries.
        self.distribution.data_files = [("lib", [str(path) for path in prefix.glob("lib/*.so")])]


setup(
    packages=[],
    ext_modules=[Extension(package, sources=[]) for package in PACKAGES],
    cmdclass={"build_ext": BuildMessages},
)

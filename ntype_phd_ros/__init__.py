"""Typed, labelled tracks from object detectors that confuse classes.

These five names are the public API, with ``ntype_phd_ros.tools.metrics``. All else is private.
"""

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.tracker import Tracker
from ntype_phd_ros.core.tracks import Tracks

__all__ = ["Camera", "Config", "Scan", "Tracker", "Tracks"]

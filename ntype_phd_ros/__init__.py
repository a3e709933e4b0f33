"""Typed, labelled tracks from object detectors that confuse classes.

These four names are the public API, with ``ntype_phd_ros.tools.metrics``. All else is private.
"""

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.tracker import Tracker
from ntype_phd_ros.core.tracks import Tracks

__all__ = ["Config", "Scan", "Tracker", "Tracks"]

"""A space and its sensor by themselves, on one object or a few."""

import numpy as np

from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.rows import Groups
from ntype_phd_ros.core.sensors import one_sensor


class Models:
    def __init__(self, config, types):
        self.config, self.types = config, types
        self.sensor = one_sensor(config, config.in_image)
        self.space = self.sensor.space

    def read(self, *scans):
        return self.sensor.read(Detections(scans, self.config.detectors))

    def start(self, scan):
        types = self.types.repeat(len(scan), 0)
        return self.space.start(self.read(scan).measure(np.arange(len(scan)), types), types)

    def update(self, states, *scans):
        """Update the one object by every detection, and return their likelihoods."""
        pairs = self.read(*scans).compare(states, self.types, np.zeros(1, bool))
        self.space.update(states, Groups(pairs.rows), pairs.measurements)
        return pairs.likelihoods

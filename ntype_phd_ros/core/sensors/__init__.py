"""Sensors: what each kind would report for an object, with what noise, and where it can see.

A new kind is one file with a `Sensor` and its `MeasurementModel`, and a line in `kind_of`.
"""

from collections import Counter, defaultdict

from ntype_phd_ros.core.fused.contracts import Sensor, Space
from ntype_phd_ros.core.sensors.camera.alone.rig import RigSensor
from ntype_phd_ros.core.sensors.camera.sensor import CameraSensor
from ntype_phd_ros.core.sensors.ground import GroundSensor
from ntype_phd_ros.core.sensors.image import ImageSensor
from ntype_phd_ros.core.sensors.overlapping import OverlappingSensor
from ntype_phd_ros.core.settings import DetectorSettings, Settings
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.image import ImageSpace


def kind_of(detector: DetectorSettings, settings: Settings) -> type[Sensor]:
    if settings.space == "image":
        return ImageSensor
    if detector.camera:
        return CameraSensor
    types = [other.type for other in settings.detector.values() if not other.camera]
    return OverlappingSensor if len(set(types)) < len(types) else GroundSensor


def space_and_sensors(settings: Settings) -> tuple[Space, list[Sensor]]:
    """Group the detectors into sensors, with those that have no range last.

    A camera's detectors are one sensor, and with no other kind, all cameras are. Of the others,
    those on one topic are, and so are topics for different types. Two that look for the same type
    are taken for two sensors.
    """
    if settings.cameras_alone:
        rig = RigSensor(settings.detectors, GroundSpace())
        return rig.space, [rig]
    space = ImageSpace(len(settings.types)) if settings.space == "image" else GroundSpace()
    by_topic, repeats = defaultdict(list), Counter[tuple[str, str]]()
    for name, own in sorted(settings.detector.items()):
        repeats[own.topic, own.type] += not own.camera
        kind = kind_of(own, settings)
        by_topic[kind, own.camera, own.topic, repeats[own.topic, own.type]].append(name)
    groups: list[tuple[type[Sensor], str, list[str]]] = []
    for (kind, camera, _, _), names in by_topic.items():
        types = {settings.detector[name].type for name in names}
        for *alike, others in groups:
            is_new_type = types.isdisjoint(settings.detector[name].type for name in others)
            if alike == [kind, camera] and (camera or is_new_type):
                others += names
                break
        else:
            groups.append((kind, camera, names))
    groups.sort(key=lambda group: (not group[0].has_range, group[1]))
    return space, [kind(tuple(names), space) for kind, _, names in groups]


def one_sensor(settings: Settings, in_image: bool) -> Sensor:
    """Return a sensor for all the detectors, to read their detections outside a filter."""
    sensor: Sensor = GroundSensor(settings.detectors, GroundSpace())
    if in_image:
        sensor = ImageSensor(settings.detectors, ImageSpace(len(settings.types)))
    sensor.space.configure(settings)
    sensor.configure(settings)
    return sensor

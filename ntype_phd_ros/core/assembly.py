"""Puts the fused filter together with the space and the sensor models that a config calls for."""

from ntype_phd_ros.core.fused.contracts import Sensor, Space
from ntype_phd_ros.core.fused.filter import FusedFilter
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.sensors.camera.sensor import CameraSensor
from ntype_phd_ros.core.sensors.ground_box import GroundBoxSensor
from ntype_phd_ros.core.sensors.image_box import ImageBoxSensor
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.image import ImageSpace


def fused_filter(settings: Settings, ids: IdSource) -> FusedFilter:
    space: Space
    sensor: Sensor
    cameras: dict[str, Sensor] = {}
    if settings.space == "image":
        space = image = ImageSpace(len(settings.types))
        sensor = ImageBoxSensor(image, len(settings.detectors))
    else:
        space = ground = GroundSpace()
        sensor = GroundBoxSensor(ground)
        cameras = {d.camera: CameraSensor(ground) for d in settings.detector.values() if d.camera}
    # Cameras come last, so that they can confirm what the others have just found.
    sensors = {
        name: cameras.get(own.camera, sensor)
        for name, own in sorted(settings.detector.items(), key=lambda item: item[1].camera)
    }
    return FusedFilter(settings, space, sensors, ids)

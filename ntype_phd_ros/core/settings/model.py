"""Parameters of the model that all filters share, and the settings tree that holds them all.

Lengths are in metres, or in pixels where the input is image boxes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.settings.camera import CameraDetectorSettings, CameraSettings
from ntype_phd_ros.core.settings.fused import (
    FusedDetectorSettings,
    FusedSettings,
    FusedTypeSettings,
)
from ntype_phd_ros.core.settings.image import (
    ImageDetectorSettings,
    ImageSettings,
    ImageTypeSettings,
)
from ntype_phd_ros.core.settings.parameter import parameter
from ntype_phd_ros.core.settings.phd import PhdSettings
from ntype_phd_ros.core.settings.pipeline import InputSettings, PipelineSettings

AUTOWARE_LABELS = (
    "unknown",
    "car",
    "truck",
    "bus",
    "trailer",
    "motorcycle",
    "bicycle",
    "pedestrian",
    "animal",
    "hazard",
    "over_drivable",
    "under_drivable",
)


@dataclass(frozen=True)
class SharedTypeSettings:
    process_noise: float = parameter(
        3.0, "Standard deviation of the acceleration.", unit="m/s²", low=1e-6, high=1e6
    )
    survival: float = parameter(
        0.99, "Probability that an object still exists one second later.", low=1e-6, high=1.0
    )
    birth_weight: float = parameter(
        0.001,
        "Weight of the object born on each detection. `fused` reads it while `birth_density` is 0.",
        low=1e-15,
        high=1.0,
    )
    birth_position_std: float = parameter(
        1.0,
        "Standard deviation of a new object's position. In `fused` it only spreads `birth_weight` "
        "over an area.",
        unit="m",
        low=1e-6,
        high=1e6,
    )
    birth_velocity_std: float = parameter(
        5.0, "Standard deviation of a new object's velocity.", unit="m/s", low=1e-6, high=1e6
    )
    autoware_label: str = parameter(
        "auto",
        "The type's label in `~/objects`. `auto` goes by the type's name.",
        choices=("auto", *AUTOWARE_LABELS),
    )


@dataclass(frozen=True)
class SharedDetectorSettings:
    type: str = parameter(
        "",
        "The type that this detector looks for.",
        derived="the type with the same name, else the one it detects best",
        tunable=False,
    )
    detection_probability: Mapping[str, float] = parameter(
        0.9,
        "Probability that the detector reports an object of each type. A single number is for "
        "its own type.",
        low=0.0,
        high=1.0,
        per_type=True,
        derived="0.9 for its own type, `confusion` for the others",
    )
    measurement_noise: Mapping[str, float] = parameter(
        0.5,
        "Standard deviation of the reported position.",
        unit="m",
        low=1e-6,
        high=1e6,
        per_type=True,
    )
    clutter_density: float = parameter(
        1e-4, "False detections in a scan, per unit of area.", unit="1/m²", low=0.0, high=1e6
    )


@dataclass(frozen=True)
class ModelSettings:
    filter: str = parameter(
        "phd",
        "`fused` keeps one estimate for each object, `phd` is the paper's filter, and "
        "`independent` is its baseline.",
        choices=("phd", "independent", "fused"),
        tunable=False,
    )
    types: tuple[str, ...] = parameter(
        (), "Names of the kinds of object to track.", derived="required", tunable=False
    )
    detectors: tuple[str, ...] = parameter(
        (), "Names of the detectors.", derived="one for each type", tunable=False
    )
    confusion: float = parameter(
        0.0,
        "Probability that a detector reports an object of another type, wherever "
        "`detection_probability` does not say.",
        low=0.0,
        high=1.0,
    )
    extraction_threshold: float = parameter(
        0.5,
        "The existence above which a track is published.",
        low=1e-6,
        high=0.999999,
    )
    confirmation_time: float = parameter(
        0.0,
        "How long a new object must last before it is published.",
        unit="s",
        low=0.0,
        high=3600.0,
    )
    coast_time: float = parameter(
        0.3,
        "How long a track is still published after it was last seen.",
        unit="s",
        low=0.0,
        high=3600.0,
    )
    max_components: int = parameter(
        20000,
        "The most candidate objects kept for each type, or with `fused` in all.",
        low=1,
        high=1_000_000,
    )


# A dataclass takes its bases' fields last base first, which is the order of the reference page.
@dataclass(frozen=True)
class TypeSettings(ImageTypeSettings, FusedTypeSettings, SharedTypeSettings):
    """The parameters under `type.<name>`."""


@dataclass(frozen=True)
class DetectorSettings(
    CameraDetectorSettings,
    ImageDetectorSettings,
    FusedDetectorSettings,
    SharedDetectorSettings,
    InputSettings,
):
    """The parameters under `detector.<name>`."""


@dataclass(frozen=True)
class Settings(
    CameraSettings, ImageSettings, FusedSettings, PhdSettings, PipelineSettings, ModelSettings
):
    """Every parameter with its final value, under the same names as in a parameter file."""

    type: Mapping[str, TypeSettings] = field(kw_only=True)
    detector: Mapping[str, DetectorSettings] = field(kw_only=True)

    @property
    def in_pixels(self) -> bool:
        """Whether all input is image boxes of no calibrated camera, so that tracks are too."""
        return all(own.in_pixels and not own.camera for own in self.detector.values())

    @property
    def cameras_alone(self) -> bool:
        """Whether all input is image boxes of calibrated cameras, which then start objects."""
        return all(own.camera for own in self.detector.values())

    @property
    def in_image(self) -> bool:
        """Whether the filter's own state is a box in an image."""
        return self.filter == "fused" and self.space == "image"

    @property
    def climbs(self) -> bool:
        """Whether tracks have a rate of z."""
        is_on_ground = self.filter == "fused" and self.space == "ground"
        return is_on_ground and any(kind.climb_noise for kind in self.type.values())

    @property
    def camera_info_topics(self) -> list[str]:
        heard = (d.camera_info for d in self.detector.values() if not d.camera_calibration)
        return list(dict.fromkeys(filter(None, heard)))

    @property
    def own_types(self) -> Ints:
        """[detectors] the place in `types` of the type that each looks for."""
        return np.array([self.types.index(detector.type) for detector in self.detector.values()])

    def by_type(self, name: str) -> Floats:
        """Return a numeric type parameter as an array [types]."""
        return np.array([getattr(self.type[kind], name) for kind in self.types], dtype=float)

    def by_detector(self, name: str) -> Floats:
        """Return a numeric detector parameter as an array [detectors]."""
        return np.array([getattr(self.detector[d], name) for d in self.detectors], dtype=float)

    def by_detector_and_type(self, name: str) -> Floats:
        """Return a detector's per-type parameter as an array [detectors, types]."""
        tables = [getattr(self.detector[detector], name) for detector in self.detectors]
        return np.array([[table[kind] for kind in self.types] for table in tables], dtype=float)

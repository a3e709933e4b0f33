"""Parameters of the fused filter for image boxes. No unit of length is assumed."""

from dataclasses import dataclass

from ntype_phd_ros.core.settings.parameter import parameter


@dataclass(frozen=True)
class ImageSettings:
    camera_shake: float = parameter(
        0.25,
        "Image: how far the camera may shift all boxes in a second, in box sizes, until that has "
        "been learned. 0 is a camera that never moves.",
        low=0.0,
        high=1e3,
    )
    covered_misses: float = parameter(
        0.75,
        "The share of its detections that an object loses when nearer boxes cover it. Calibrated "
        "cameras read it too.",
        low=0.0,
        high=0.95,
    )
    existence_per_shortfall: float = parameter(
        0.0,
        "Image: cue of existence: for a box that never moves, minus how far its best log "
        "likelihood ratio stays below those of other objects of its type. It acts only in an "
        "image.",
        low=0.0,
        high=20.0,
    )
    learn_noise: bool = parameter(
        True,
        "Image: adapt `box_noise`, `box_drift` and `box_acceleration` to the scene as it runs.",
    )


@dataclass(frozen=True)
class ImageTypeSettings:
    box_birth_density: float = parameter(
        2e-4,
        "Image: new objects in a scan, in a patch as large as their box.",
        low=1e-15,
        high=1e3,
    )
    box_speed: float = parameter(
        4.0,
        "Image: standard deviation of a new object's speed sideways, in box widths.",
        unit="1/s",
        low=1e-3,
        high=1e3,
    )
    box_acceleration: float = parameter(
        0.5,
        "Image: standard deviation of the change of that speed in a second.",
        unit="1/s",
        low=1e-3,
        high=1e3,
    )
    box_drift: float = parameter(
        0.6,
        "Image: relative change of a box's width in a second, steady growth apart.",
        low=1e-3,
        high=100.0,
    )


@dataclass(frozen=True)
class ImageDetectorSettings:
    box_noise: float = parameter(
        0.05,
        "Image: standard deviation of a box's left and right edge, as a share of its width.",
        low=1e-4,
        high=10.0,
    )
    box_clutter_density: float = parameter(
        0.025,
        "False detections in a scan, in a patch as large as their box. Calibrated cameras read it "
        "too.",
        low=1e-12,
        high=1e3,
    )

"""Parameters of `filter: fused`. By default they assume nothing about the data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ntype_phd_ros.core.settings.parameter import parameter


@dataclass(frozen=True)
class FusedSettings:
    space: str = parameter(
        "auto",
        "Fused: `image` follows boxes, with all noise in proportion to their size. `ground` "
        "follows places, with noise in the data's unit of length.",
        choices=("auto", "ground", "image"),
        derived="`image` for image boxes, unless `measurement_noise` is given; else `ground`",
        tunable=False,
    )
    keep_threshold: float = parameter(
        0.2,
        "Fused: a track that was published stays so down to this existence, if that is below "
        "`extraction_threshold`.",
        low=1e-6,
        high=0.999999,
    )
    evidence_time: float = parameter(
        10.0,
        "Fused: the time over which old evidence of type, and old hits and misses, fade.",
        unit="s",
        low=0.01,
        high=1e6,
    )
    forget_time: float = parameter(
        3.0,
        "Fused: how long an unseen object is remembered, so that it can get its id back.",
        unit="s",
        low=0.0,
        high=3600.0,
    )
    occlusion_rate: float = parameter(
        0.1, "Fused: how often an object is hidden from all detectors.", unit="1/s", low=0, high=100
    )
    occlusion_time: float = parameter(
        1.0, "Fused: how long an object stays hidden, on average.", unit="s", low=0.01, high=3600
    )
    own_rate_trials: float = parameter(
        50.0,
        "Fused: each object learns how often each detector reports it. `detection_probability` "
        "counts as this many scans of that, for the detector's own type.",
        low=0.01,
        high=1e9,
    )
    confused_rate_trials: float = parameter(
        2.0,
        "Fused: as `own_rate_trials`, for the other types. It is small because some cyclists "
        "always look like pedestrians.",
        low=0.01,
        high=1e9,
    )
    confused_share: float = parameter(
        1.0,
        "Fused: the share of objects for which the other types' `detection_probability` holds. "
        "The rest are never confused.",
        low=0.0,
        high=1.0,
    )
    score_weight: float = parameter(
        0.3,
        "Fused: how much each score after an object's first counts as evidence of type. It is "
        "below 1 because an object's scores are much alike.",
        low=0.0,
        high=1.0,
    )
    score_time: float = parameter(
        1.0,
        "Fused: the time over which a track's scores are averaged.",
        unit="s",
        low=0.01,
        high=1e6,
    )
    heavy_tails: float = parameter(
        0.05,
        "Fused: how often position errors are far larger than their noise, as one over the degrees "
        "of freedom of Student's t. 0 is Gaussian.",
        low=0.0,
        high=1.0,
    )
    existence_per_presence: float = parameter(
        1.0,
        "Fused: cue of existence: the log-odds, by the filter, that anything is there, be it a "
        "pole.",
        low=0.0,
        high=100.0,
    )
    existence_per_score: float = parameter(
        0.0,
        "Fused: cue of existence: the mean log likelihood ratio of the recent scores.",
        low=0.0,
        high=100.0,
    )
    existence_per_hit: float = parameter(
        0.0,
        "Fused: cue of existence: the number of recent detections, up to 15.",
        low=0.0,
        high=100.0,
    )
    existence_per_support: float = parameter(
        0.0,
        "Fused: cue of existence: the log of the mean support in a scan, over `evidence_time`. "
        "Each detection adds log(1 + its likelihood ratio).",
        low=0.0,
        high=100.0,
    )
    existence_per_motion: float = parameter(
        0.0,
        "Fused: cue of existence: the log-odds that it moves as its type does.",
        low=0.0,
        high=100.0,
    )
    type_per_filter: float = parameter(
        1.0,
        "Fused: cue of type: the log of the filter's own probability.",
        low=0.0,
        high=100.0,
    )
    type_per_shape: float = parameter(
        1.0, "Fused: cue of type: the log likelihood of the size and speed.", low=0.0, high=100.0
    )
    type_per_score: float = parameter(
        0.0,
        "Fused: cue of type: the summed log likelihood ratios of the recent scores from the "
        "type's own detectors.",
        low=0.0,
        high=100.0,
    )
    type_per_hit: float = parameter(
        0.0,
        "Fused: cue of type: the number of recent detections by the type's own detectors.",
        low=0.0,
        high=100.0,
    )
    publish_rivals: bool = parameter(
        False,
        "Fused: while `extraction_threshold` is below 0.5, also publish an object as each less "
        "likely type whose probability passes it. Each type has its own id.",
    )
    lasting_time: float = parameter(
        5.0, "Fused: the time over which a `lasting_error` changes.", unit="s", low=0.01, high=1e6
    )
    startup_births: float = parameter(
        1.0,
        "Fused: how many times more new objects the first scans hold than later ones.",
        low=1.0,
        high=1e6,
    )


@dataclass(frozen=True)
class FusedTypeSettings:
    motion: str = parameter(
        "free",
        "Fused: `free` always moves, in any direction. `walks` may also stand still. `drives` may "
        "also move along its box's axis, forwards or backwards, and turn with it.",
        choices=("free", "walks", "drives"),
        tunable=False,
    )
    turn_rate: float = parameter(
        0.2,
        "Fused: for a type that `drives`, standard deviation of the change of its rate of turn in "
        "a second.",
        unit="rad/s",
        low=0.0,
        high=100.0,
    )
    position_drift: float = parameter(
        0.0,
        "Fused: how far an object seems to wander in a second, through lasting errors of the "
        "detector and of the vehicle's pose.",
        unit="m",
        low=0.0,
        high=1e6,
    )
    birth_density: float = parameter(
        0.0,
        "Fused: new objects in a scan, per unit of area. With 0, it is `birth_weight` / (2π "
        "`birth_position_std`²).",
        unit="1/m²",
        low=0.0,
        high=1e6,
    )
    existence_offset: float = parameter(
        0.0, "Fused: added to the log-odds that a track is real.", low=-100.0, high=100.0
    )
    type_offset: float = parameter(
        0.0, "Fused: added to the log of the type's probability.", low=-100.0, high=100.0
    )
    existence_per_range: float = parameter(
        0.0,
        "Fused: cue of existence: the range beyond `typical_range`.",
        unit="1/m",
        low=-1e3,
        high=1e3,
    )
    length: float = parameter(
        0.0,
        "Typical length; 0 if unknown. `~/obstacles` reads it with any filter.",
        unit="m",
        low=0,
        high=1e6,
    )
    width: float = parameter(
        0.0,
        "Typical width; 0 if unknown. `~/obstacles` reads it with any filter.",
        unit="m",
        low=0,
        high=1e6,
    )
    height: float = parameter(
        0.0,
        "Typical height; 0 if unknown. `~/obstacle_array` reads it with any filter.",
        unit="m",
        low=0,
        high=1e6,
    )
    size_spread: float = parameter(
        0.2, "Fused: relative standard deviation of size among objects.", low=0.001, high=10.0
    )
    size_drift: float = parameter(
        0.03,
        "Fused: relative change of one object's size in a second.",
        low=0.0,
        high=100.0,
    )
    speed: float = parameter(
        0.0,
        "Fused: root-mean-square speed of those that move, as evidence of type; 0 if unknown.",
        unit="m/s",
        low=0.0,
        high=1e6,
    )
    still_share: float = parameter(
        0.3,
        "Fused: the share of objects that stand still. Read with `speed` and `motion`.",
        low=0.01,
        high=0.99,
    )
    vertical_noise: float = parameter(
        0.3, "Fused: standard deviation of the change of z in a second.", unit="m", low=0, high=1e6
    )
    climb_noise: float = parameter(
        0.0,
        "Fused: standard deviation of the acceleration in z, for a type that climbs. With 0, z has "
        "no rate.",
        unit="m/s²",
        low=0.0,
        high=1e6,
        tunable=False,
    )
    manoeuvre_rate: float = parameter(
        0.0,
        "Fused: how often the velocity changes at once by up to a few `birth_velocity_std`, as a "
        "kicked ball's does.",
        unit="1/s",
        low=0.0,
        high=100.0,
    )
    turn_noise: float = parameter(
        0.3,
        "Fused: standard deviation of the change of yaw in a second.",
        unit="rad",
        low=0.0,
        high=100.0,
    )


@dataclass(frozen=True)
class FusedDetectorSettings:
    field_of_view: float = parameter(
        2 * math.pi,
        "Fused: full horizontal angle about the sensor's forward axis. Outside it, not being "
        "detected says nothing.",
        unit="rad",
        low=0.01,
        high=2 * math.pi + 0.001,
        derived="a full turn",
    )
    detection_range: Mapping[str, float] = parameter(
        0.0,
        "Fused: the range at which the detection probability has fallen to half of what it is "
        "nearby. With 0, it does not fall.",
        unit="m",
        low=0.0,
        high=1e9,
        per_type=True,
    )
    near_factor: Mapping[str, float] = parameter(
        1.0,
        "Fused: the detection probability near the sensor, over `detection_probability`.",
        low=0.01,
        high=1e4,
        per_type=True,
    )
    score_slope: Mapping[str, float] = parameter(
        0.0,
        "Fused: how fast a score's log likelihood ratio grows with it. With 0, scores are no "
        "evidence.",
        low=-1e6,
        high=1e6,
        per_type=True,
    )
    score_midpoint: Mapping[str, float] = parameter(
        0.0,
        "Fused: the score that is as likely from an object as from clutter.",
        low=-1e9,
        high=1e9,
        per_type=True,
    )
    midpoint_per_range: Mapping[str, float] = parameter(
        0.0,
        "Fused: how `score_midpoint` changes with range. Far objects get low scores, so it is "
        "usually negative.",
        unit="1/m",
        low=-1e6,
        high=1e6,
        per_type=True,
    )
    typical_score: float = parameter(
        0.0, "Fused: the score at which the noises hold.", low=-1e9, high=1e9
    )
    noise_per_score: float = parameter(
        0.0,
        "Fused: relative change of the noises for each unit of score; usually negative.",
        low=-1e6,
        high=1e6,
    )
    typical_range: float = parameter(
        0.0,
        "Fused: the range at which the noises and `score_midpoint` hold.",
        unit="m",
        low=0.0,
        high=1e9,
    )
    noise_per_range: float = parameter(
        0.0, "Fused: relative growth of the noises with range.", unit="1/m", low=-1e3, high=1e3
    )
    lasting_error: float = parameter(
        0.0,
        "Fused: beside another detector of its type, the standard deviation of an error that lasts "
        "for one object, as when a radar and a lidar see different parts of it.",
        unit="m",
        low=0.0,
        high=1e6,
        tunable=False,
    )
    time_offset: float = parameter(
        0.0,
        "Fused: beside another detector of its type, how much later than its stamps it really "
        "measures. It is negative for one that stamps its results when it sends them.",
        unit="s",
        low=-10.0,
        high=10.0,
    )
    extent: float = parameter(
        0.0,
        "Fused: how far apart one object's points may lie, where detections have no size. With 0, "
        "it is the longer side of the detector's type, if most points come in such groups.",
        unit="m",
        low=0.0,
        high=1e6,
    )
    depth_noise: float = parameter(
        0.0,
        "Fused: further noise along the ray from the sensor, over the square of the range, as a "
        "stereo camera has. A scan with no pose counts as taken from the origin.",
        unit="1/m",
        low=0.0,
        high=1e6,
    )
    bearing_noise: float = parameter(
        0.0,
        "Fused: further noise across that ray, as an angle.",
        unit="rad",
        low=0.0,
        high=10.0,
    )
    velocity_noise: float = parameter(
        0.3,
        "Fused: standard deviation of the reported velocity, where there is one.",
        unit="m/s",
        low=1e-6,
        high=1e6,
    )
    cross_velocity_noise: float = parameter(
        0.0,
        "Fused: further noise of that velocity across the ray from the sensor, as a radar has.",
        unit="m/s",
        low=0.0,
        high=1000.0,
    )
    z_noise: float = parameter(
        0.2,
        "Fused: standard deviation of the reported z. Things whose z differs by much more are kept "
        "apart, unless the detector's z proves to be worse.",
        unit="m",
        low=1e-6,
        high=1e6,
    )
    yaw_noise: float = parameter(
        0.15,
        "Fused: standard deviation of the reported yaw, flips apart.",
        unit="rad",
        low=1e-6,
        high=10.0,
    )
    size_noise: Mapping[str, float] = parameter(
        0.1,
        "Fused: relative standard deviation of the reported size.",
        low=0.001,
        high=10.0,
        per_type=True,
    )
    length_ratio: Mapping[str, float] = parameter(
        1.0,
        "Fused: reported length over true length. A pedestrian detector draws a short box on a "
        "cyclist.",
        low=0.01,
        high=100.0,
        per_type=True,
    )
    width_ratio: Mapping[str, float] = parameter(
        1.0, "Fused: reported width over true width.", low=0.01, high=100.0, per_type=True
    )
    height_ratio: Mapping[str, float] = parameter(
        1.0, "Fused: reported height over true height.", low=0.01, high=100.0, per_type=True
    )

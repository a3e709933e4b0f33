"""Parameters for where detections come from, and for when tracks go out."""

import math
from dataclasses import dataclass

from ntype_phd_ros.core import network_image
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.parameter import parameter

IMAGE_MESSAGES = ("Detection2DArray", "DetectionArray", "YoloResult")  # whose `bbox` is in pixels


@dataclass(frozen=True)
class PipelineSettings:
    rate: float = parameter(
        10.0, "How often tracks are published.", unit="Hz", low=0.001, high=1000.0, tunable=False
    )
    frame: str = parameter(
        "odom", "The fixed frame in which objects are tracked and published.", tunable=False
    )
    latency: float = parameter(
        0.1,
        "How long a scan waits for older scans from other detectors. Later ones are dropped.",
        unit="s",
        low=0.0,
        high=3600.0,
    )
    predict_to_current_time: bool = parameter(
        False,
        "Carry tracks forward from the newest scan to the time of publishing, for a bounded time.",
    )
    reset_on_time_jump: bool = parameter(
        True, "Forget tracks and transforms when time jumps back, as when a bag loops."
    )
    sensor_timeout: float = parameter(
        1.0,
        "How long a detector may be silent before it counts as dead, and how late its scans may "
        "arrive before the node is blind.",
        unit="s",
        low=0.001,
        high=86400.0,
    )
    transform_timeout: float = parameter(
        0.2,
        "How long a scan waits for its transform before it is dropped.",
        unit="s",
        low=0.0,
        high=3600.0,
    )
    publish_at_once: bool = parameter(
        False,
        "Publish each step that comes at `rate` as soon as it has run, so that none is skipped. "
        "The gaps between messages then vary.",
        tunable=False,
    )
    autostart: bool = parameter(
        True,
        "The node configures and activates itself. Unset it for a lifecycle manager.",
        tunable=False,
    )
    image_size: str = parameter(
        "",
        "The image's width and height, such as `1280x720`. `~/overlay` needs it for boxes from 0 "
        "to 1, or in the pixels of a `network_size`.",
        tunable=False,
    )
    publish_objects: bool = parameter(
        False, "Also publish Autoware `TrackedObjects` on `~/objects`.", tunable=False
    )
    publish_people: bool = parameter(
        False,
        "Also publish `people_msgs/People` on `~/people`, for the types whose `autoware_label` is "
        "`pedestrian`.",
        tunable=False,
    )
    publish_obstacle_array: bool = parameter(
        False,
        "Also publish `nav2_dynamic_msgs/ObstacleArray` on `~/obstacle_array`.",
        tunable=False,
    )
    record_obstacles: bool = parameter(
        False,
        "Write `~/obstacles` into bags of tracks, which makes them many times larger. "
        "`publish_people` and `publish_obstacle_array` do so too.",
        tunable=False,
    )
    obstacle_horizon: float = parameter(
        1.0, "How far ahead `~/obstacles` sweeps each footprint.", unit="s", low=0.0, high=3600.0
    )
    obstacle_spacing: float = parameter(
        0.1, "The distance between the points of `~/obstacles`.", unit="m", low=0.001, high=1000.0
    )
    obstacle_height: float = parameter(
        0.25, "The z of all points of `~/obstacles`, in `frame`.", unit="m", low=-1e6, high=1e6
    )
    obstacle_max_points: int = parameter(
        12_000,
        "The size past which `~/obstacles` is thinned, with a warning. Every track keeps its "
        "corners, even above this.",
        low=100,
        high=2_000_000,
    )

    def __post_init__(self) -> None:
        if self.image_size and network_image.size_of(self.image_size) is None:
            raise InputError(
                f"image_size is {self.image_size!r}, but must be a width and a height, such as "
                "1280x720"
            )


@dataclass(frozen=True)
class InputSettings:
    enabled: bool = parameter(True, "Unset, the detector is left out, and nothing waits for it.")
    topic: str = parameter(
        "",
        "The topic to read. Detectors may share one, each taking some `classes`.",
        derived="`detections/<detector>`, with `_` for what a topic cannot hold",
        tunable=False,
    )
    message: str = parameter(
        "Detection3DArray",
        "The topic's message type, without its package.",
        choices=(
            *("Detection3DArray", "Detection2DArray", "DetectedObjects", "DetectionArray"),
            *("YoloResult", "ObjectsStamped", "RadarTracks", "ObjectArray", "PoseArray"),
        ),
        tunable=False,
    )
    classes: tuple[str, ...] = parameter(
        (),
        "The class ids that belong to this detector, in any letter case. With none, it takes the "
        "whole topic, or on a shared topic the class with its own name.",
        tunable=False,
    )
    reliability: str = parameter(
        "best_effort",
        "QoS. `best_effort` hears both kinds of publisher; `reliable` hears only reliable ones.",
        choices=("best_effort", "reliable"),
        tunable=False,
    )
    queue_depth: int = parameter(
        50, "QoS: how many messages DDS keeps unread.", low=1, high=10000, tunable=False
    )
    position_field: str = parameter(
        "bbox",
        "Where the position is: the centre of `bbox`, or the best hypothesis's `pose`. In a "
        "`DetectionArray`, `pose` chooses the 3D box.",
        choices=("bbox", "pose"),
        tunable=False,
    )
    invert_y: bool = parameter(
        False,
        "The message's y axis points the other way than its frame's, as in the spatial detections "
        "of depthai-ros 2. Not for pixels.",
        tunable=False,
    )
    velocity_reference: str = parameter(
        "auto",
        "What a message's velocities are relative to. With `sensor`, the motion of the message's "
        "frame is added to them. `auto` is `sensor` for `RadarTracks`, and else `ground`.",
        choices=("auto", "ground", "sensor"),
        tunable=False,
    )
    position_at_bottom: bool = parameter(
        False,
        "A message's position is the middle of its box's base, as for CARLA's vehicles.",
        tunable=False,
    )
    ignore_regions: tuple[str, ...] = parameter(
        (),
        'Polygons such as `"0,0 50,0 50,80"`, in pixels or in the fixed frame. Detections centred '
        "in one are dropped.",
        longest=100_000,
    )
    min_score: float = parameter(-math.inf, "Detections with a lower score are ignored.")
    use_covariance: bool = parameter(
        False, "Use a detection's own covariance, where valid, in place of `measurement_noise`."
    )
    silence_is_empty: bool = parameter(
        False,
        "For a detector that publishes nothing when it sees nothing: silence is a miss, for as "
        "long as its publisher is there.",
    )

    @property
    def in_pixels(self) -> bool:
        return self.message in IMAGE_MESSAGES and self.position_field == "bbox"

    @property
    def has_relative_velocities(self) -> bool:
        if self.velocity_reference == "auto":
            return self.message == "RadarTracks"
        return self.velocity_reference == "sensor"

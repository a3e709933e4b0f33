"""The catalogue's messages as rclpy objects, filled in as their own publishers fill them."""

from derived_object_msgs import msg as derived
from geometry_msgs.msg import Point32, Pose, PoseArray
from radar_msgs.msg import RadarTrack, RadarTracks
from sensor_msgs.msg import Image
from ultralytics_ros.msg import YoloResult
from vision_msgs.msg import Detection2D
from yolo_msgs import msg as yolo
from zed_msgs import msg as zed

from support.live import assign, hypothesis, stamp

TRIANGLE = [1.0, 0.25, 0.0, 2.0, 0.5, 3.0]


def stamped(message, stamp_ns, frame):
    message.header.stamp, message.header.frame_id = stamp(stamp_ns), frame
    return message


def yolo_detection(name, pixel, place=None, frame="base_link"):
    item = yolo.Detection(class_id=2, class_name=name, score=0.9)
    assign(item.bbox.center.position, pixel)
    assign(item.bbox.size, (40, 80))
    item.mask.data = [yolo.Point2D(x=1.0)] * 3
    item.keypoints.data = [yolo.KeyPoint2D(id=1)] * 2
    if place is not None:
        assign(item.bbox3d.center.position, place)
        assign(item.bbox3d.size, (4, 2, 1.5))
        item.bbox3d.frame_id = frame
    return item


def image_box(class_id, x, y):
    box = Detection2D(results=[hypothesis(class_id)])
    assign(box.bbox.center.position, (x, y))
    box.bbox.size_x, box.bbox.size_y = 40.0, 80.0
    return box


def zed_object(place, label="Vehicle", sublabel="Car", state=1):
    return zed.Object(
        label=label,
        sublabel=sublabel,
        confidence=90.0,
        position=[float(value) for value in place],
        position_covariance=TRIANGLE,
        tracking_state=state,
        dimensions_3d=[2.0, 1.5, 4.0],
    )


def radar_track(place, velocity=(0, 0), classification=32001):
    track = RadarTrack(classification=classification, position_covariance=TRIANGLE)
    assign(track.position, place)
    assign(track.velocity, velocity)
    assign(track.size, (4, 2, 1.5))
    return track


def derived_object(place, velocity=(0, 0), shape=1, dimensions=(4, 2, 1.5), **fields):
    car = {"object_classified": True, "classification": 6, "classification_certainty": 204}
    item = derived.Object(**{**car, **fields})
    assign(item.pose.position, place)
    assign(item.twist.linear, velocity)
    item.shape.type, item.shape.dimensions = shape, [float(value) for value in dimensions]
    item.shape.polygon.points = [Point32(x=x, y=y) for x, y in ((-1.0, -0.5), (2.0, 0.5))]
    return item


def pose(place):
    made = Pose()
    assign(made.position, place)
    return made


def cars(kind, stamp_ns, places, velocity=(0, 0), frame="base_link"):
    """Return a message with a car at each place. In an image, a metre is ten pixels."""
    pixels = [(10 * x, 10 * y) for x, y, _ in places]
    if kind == "DetectionArray":
        items = [yolo_detection("car", *both, frame) for both in zip(pixels, places, strict=True)]
        return stamped(yolo.DetectionArray(detections=items), stamp_ns, "camera_optical")
    if kind == "YoloResult":
        message = YoloResult(masks=[Image(encoding="mono8", data=bytes(5))])
        message.detections.detections = [image_box("car", *pixel) for pixel in pixels]
    elif kind == "ObjectsStamped":
        message = zed.ObjectsStamped(objects=[zed_object(place) for place in places])
    elif kind == "RadarTracks":
        message = RadarTracks(tracks=[radar_track(place, velocity) for place in places])
    elif kind == "ObjectArray":
        message = derived.ObjectArray(objects=[derived_object(p, velocity) for p in places])
    else:
        message = PoseArray(poses=[pose(place) for place in places])
    return stamped(message, stamp_ns, frame)

"""The raw codec against rclpy's message objects, for one message of 50 3D boxes each way."""

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message
from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose

from benchmarks.table import Row, best_times, print_table
from ntype_phd_ros import Tracks
from ntype_phd_ros.formats.messages.decode import decode_detections
from ntype_phd_ros.formats.messages.objects import detections_from_object
from ntype_phd_ros.formats.messages.rows import covariance_rows, quaternions
from ntype_phd_ros.formats.messages.tracks import encode_tracks
from ntype_phd_ros.pipeline.pipeline import Step

BOXES = 50
CALLS = 20


def make_step() -> Step:
    """Tracks with one type each, so that the message also stands for a detector's."""
    random = np.random.default_rng(0)
    tracks = Tracks(
        time=0.0,
        type_names=("car", "pedestrian", "cyclist"),
        ids=np.arange(1, BOXES + 1),
        type_probabilities=np.eye(3)[random.integers(3, size=BOXES)],
        positions=random.normal(0, 30, (BOXES, 3)),
        velocities=np.zeros((BOXES, 2)),
        covariances=np.tile(np.eye(4), (BOXES, 1, 1)),
        sizes=random.uniform(1, 4, (BOXES, 3)),
        yaws=random.uniform(-3, 3, BOXES),
        existence=np.ones(BOXES),
    )
    return Step(10**18, "odom", tracks)


def encode_with_rclpy(step: Step) -> bytes:
    tracks, message = step.tracks, Detection3DArray()
    message.header.frame_id = step.frame
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(step.stamp_ns, 10**9)
    boxes = np.hstack([tracks.positions, quaternions(tracks.yaws), tracks.sizes]).tolist()
    covariances = covariance_rows(tracks.covariances[:, :2, :2])
    for label, name, box, covariance in zip(
        tracks.ids.tolist(), tracks.types, boxes, covariances, strict=True
    ):
        detection, result = Detection3D(header=message.header), ObjectHypothesisWithPose()
        pose, size = detection.bbox.center, detection.bbox.size
        at, turn = pose.position, pose.orientation
        at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w, size.x, size.y, size.z = box
        result.hypothesis.class_id, result.hypothesis.score = name, 1.0
        result.pose.pose, result.pose.covariance = pose, covariance
        detection.id, detection.results = str(label), [result]
        message.detections.append(detection)
    return serialize_message(message)


def rows() -> list[Row]:
    step = make_step()
    wire = encode_tracks(step, in_pixels=False)
    theirs = deserialize_message(encode_with_rclpy(step), Detection3DArray)
    if deserialize_message(wire, Detection3DArray) != theirs:
        raise SystemExit("the two encoders do not write the same message")
    jobs = [
        lambda: decode_detections("Detection3DArray", wire),
        lambda: detections_from_object(deserialize_message(wire, Detection3DArray)),
        lambda: encode_tracks(step, in_pixels=False),
        lambda: encode_with_rclpy(step),
    ]
    times = best_times(*(lambda job=job: [job() for _ in range(CALLS)] for job in jobs), repeats=15)
    ours_in, rclpy_in, ours_out, rclpy_out = (1000 * time / CALLS for time in times)
    return [
        Row(
            f"{work}, against rclpy's objects",
            f"{ours:.2f} ms",
            f"{baseline:.2f} ms",
            f"{baseline / ours:.0f} times faster",
        )
        for work, ours, baseline in [
            (f"{BOXES} 3D detections from bytes to arrays", ours_in, rclpy_in),
            (f"{BOXES} 3D tracks to bytes", ours_out, rclpy_out),
            ("Both, in and out", ours_in + ours_out, rclpy_in + rclpy_out),
        ]
    ]


if __name__ == "__main__":
    print_table(rows())

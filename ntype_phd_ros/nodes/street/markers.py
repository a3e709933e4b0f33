"""What is really in the street, for RViz: the road, the vehicle, the posts and the objects."""

from collections.abc import Iterable

from rclpy.duration import Duration
from rclpy.time import Time
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.simulation.street import KERB, POST, REACH, SIZES, TYPES, vehicle_pose
from ntype_phd_ros.simulation.street_sensors import FIXED_FRAME, StreetFrame, quaternion

_ROAD, _VEHICLE, _POST = (0.1, 0.1, 0.1, 1.0), (0.9, 0.9, 0.9, 1.0), (0.6, 0.6, 0.6, 1.0)
_FAINT, _POST_WIDTH = 0.3, 0.2


def street_markers(frame: StreetFrame, lifetime: Duration) -> MarkerArray:
    header = Header(stamp=Time(nanoseconds=frame.time_ns).to_msg(), frame_id=FIXED_FRAME)
    markers = [Marker(header=header, action=Marker.DELETEALL)]  # what has gone out of reach

    def add(
        layer: str,
        centre: Iterable[float],
        size: Iterable[float],
        yaw: float,
        colour: Iterable[float],
    ) -> None:
        box = Marker(header=header, ns=layer, id=len(markers), type=Marker.CUBE)
        box.lifetime = lifetime.to_msg()
        box.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        place, turn = box.pose.position, box.pose.orientation
        place.x, place.y, place.z = map(float, centre)
        turn.x, turn.y, turn.z, turn.w = quaternion(yaw)
        box.scale.x, box.scale.y, box.scale.z = map(float, size)
        markers.append(box)

    x, y, yaw = vehicle_pose(frame.time_ns / 1e9)
    add("road", (x, 0, -0.05), (2 * REACH, 2 * KERB, 0.05), 0.0, _ROAD)
    add("vehicle", (x, y, SIZES["car"][2] / 2), SIZES["car"], yaw, _VEHICLE)
    for thing in frame.things:
        if thing.kind == POST:
            add("posts", thing.centre, (_POST_WIDTH, _POST_WIDTH, thing.size[2]), 0.0, _POST)
        else:
            colour = (*type_colour(TYPES.index(thing.kind)), _FAINT)
            add("truth", thing.centre, thing.size, thing.yaw, colour)
    return MarkerArray(markers=markers)

"""The layout of every message that the codec reads or writes, as in Humble and later."""

from collections.abc import Mapping

from ntype_phd_ros.formats.messages.catalogue import CATALOGUE

INPUT_TYPES = {
    "Detection3DArray": "vision_msgs/msg/Detection3DArray",
    "Detection2DArray": "vision_msgs/msg/Detection2DArray",
    "DetectedObjects": "autoware_perception_msgs/msg/DetectedObjects",
    **{kind: entry.type_name for kind, entry in CATALOGUE.items()},
}
# The names that these packages had until 2024, with the same fields. Bags still hold them.
FORMER_PACKAGES = {
    "autoware_perception_msgs": "autoware_auto_perception_msgs",
    "yolo_msgs": "yolov8_msgs",
    "zed_msgs": "zed_interfaces",
}
TF_TYPE = "tf2_msgs/msg/TFMessage"
CAMERA_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
CLOCK_TYPE = "rosgraph_msgs/msg/Clock"
CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
MARKERS_TYPE = "visualization_msgs/msg/MarkerArray"
OVERLAY_TYPE = "visualization_msgs/msg/ImageMarker"
OBJECTS_TYPE = "autoware_perception_msgs/msg/TrackedObjects"
PEOPLE_TYPE = "people_msgs/msg/People"
OBSTACLE_ARRAY_TYPE = "nav2_dynamic_msgs/msg/ObstacleArray"
BLIND_TYPE = "std_msgs/msg/Bool"
DIAGNOSTICS_TYPE = "diagnostic_msgs/msg/DiagnosticArray"

_HEADER = "std_msgs/Header header"
_XYZ = "float64 x, float64 y, float64 z"
_AUTOWARE = "autoware_perception_msgs"

# Each value lists the fields in order, in the syntax of a .msg file.
LAYOUTS = {
    "builtin_interfaces/Time": "int32 sec, uint32 nanosec",
    "builtin_interfaces/Duration": "int32 sec, uint32 nanosec",
    "rosgraph_msgs/Clock": "builtin_interfaces/Time clock",
    "std_msgs/Header": "builtin_interfaces/Time stamp, string frame_id",
    "std_msgs/Bool": "bool data",
    "std_msgs/ColorRGBA": "float32 r, float32 g, float32 b, float32 a",
    "unique_identifier_msgs/UUID": "uint8[16] uuid",
    "geometry_msgs/Point": _XYZ,
    "geometry_msgs/Vector3": _XYZ,
    "geometry_msgs/Quaternion": f"{_XYZ}, float64 w",
    "geometry_msgs/Point32": "float32 x, float32 y, float32 z",
    "geometry_msgs/Polygon": "geometry_msgs/Point32[] points",
    "geometry_msgs/Pose": "geometry_msgs/Point position, geometry_msgs/Quaternion orientation",
    "geometry_msgs/Twist": "geometry_msgs/Vector3 linear, geometry_msgs/Vector3 angular",
    "geometry_msgs/Accel": "geometry_msgs/Vector3 linear, geometry_msgs/Vector3 angular",
    "geometry_msgs/PoseWithCovariance": "geometry_msgs/Pose pose, float64[36] covariance",
    "geometry_msgs/TwistWithCovariance": "geometry_msgs/Twist twist, float64[36] covariance",
    "geometry_msgs/AccelWithCovariance": "geometry_msgs/Accel accel, float64[36] covariance",
    "geometry_msgs/Transform": (
        "geometry_msgs/Vector3 translation, geometry_msgs/Quaternion rotation"
    ),
    "geometry_msgs/TransformStamped": (
        f"{_HEADER}, string child_frame_id, geometry_msgs/Transform transform"
    ),
    "tf2_msgs/TFMessage": "geometry_msgs/TransformStamped[] transforms",
    "vision_msgs/Point2D": "float64 x, float64 y",
    "vision_msgs/Pose2D": "vision_msgs/Point2D position, float64 theta",
    "vision_msgs/BoundingBox2D": "vision_msgs/Pose2D center, float64 size_x, float64 size_y",
    "vision_msgs/BoundingBox3D": "geometry_msgs/Pose center, geometry_msgs/Vector3 size",
    "vision_msgs/ObjectHypothesis": "string class_id, float64 score",
    "vision_msgs/ObjectHypothesisWithPose": (
        "vision_msgs/ObjectHypothesis hypothesis, geometry_msgs/PoseWithCovariance pose"
    ),
    "vision_msgs/Detection2D": (
        f"{_HEADER}, vision_msgs/ObjectHypothesisWithPose[] results, "
        "vision_msgs/BoundingBox2D bbox, string id"
    ),
    "vision_msgs/Detection3D": (
        f"{_HEADER}, vision_msgs/ObjectHypothesisWithPose[] results, "
        "vision_msgs/BoundingBox3D bbox, string id"
    ),
    "vision_msgs/Detection2DArray": f"{_HEADER}, vision_msgs/Detection2D[] detections",
    "vision_msgs/Detection3DArray": f"{_HEADER}, vision_msgs/Detection3D[] detections",
    "shape_msgs/SolidPrimitive": (
        "uint8 type, float64[<=3] dimensions, geometry_msgs/Polygon polygon"
    ),
    "sensor_msgs/Image": (
        f"{_HEADER}, uint32 height, uint32 width, string encoding, uint8 is_bigendian, "
        "uint32 step, uint8[] data"
    ),
    "sensor_msgs/RegionOfInterest": (
        "uint32 x_offset, uint32 y_offset, uint32 height, uint32 width, bool do_rectify"
    ),
    "sensor_msgs/CameraInfo": (
        f"{_HEADER}, uint32 height, uint32 width, string distortion_model, float64[] d, "
        "float64[9] k, float64[9] r, float64[12] p, uint32 binning_x, uint32 binning_y, "
        "sensor_msgs/RegionOfInterest roi"
    ),
    "sensor_msgs/CompressedImage": f"{_HEADER}, string format, uint8[] data",
    "sensor_msgs/PointField": "string name, uint32 offset, uint8 datatype, uint32 count",
    "sensor_msgs/PointCloud2": (
        f"{_HEADER}, uint32 height, uint32 width, sensor_msgs/PointField[] fields, "
        "bool is_bigendian, uint32 point_step, uint32 row_step, uint8[] data, bool is_dense"
    ),
    "visualization_msgs/UVCoordinate": "float32 u, float32 v",
    "visualization_msgs/MeshFile": "string filename, uint8[] data",
    "visualization_msgs/Marker": (
        f"{_HEADER}, string ns, int32 id, int32 type, int32 action, geometry_msgs/Pose pose, "
        "geometry_msgs/Vector3 scale, std_msgs/ColorRGBA color, "
        "builtin_interfaces/Duration lifetime, bool frame_locked, geometry_msgs/Point[] points, "
        "std_msgs/ColorRGBA[] colors, string texture_resource, "
        "sensor_msgs/CompressedImage texture, visualization_msgs/UVCoordinate[] uv_coordinates, "
        "string text, string mesh_resource, visualization_msgs/MeshFile mesh_file, "
        "bool mesh_use_embedded_materials"
    ),
    "visualization_msgs/MarkerArray": "visualization_msgs/Marker[] markers",
    "visualization_msgs/ImageMarker": (
        f"{_HEADER}, string ns, int32 id, int32 type, int32 action, geometry_msgs/Point position, "
        "float32 scale, std_msgs/ColorRGBA outline_color, uint8 filled, "
        "std_msgs/ColorRGBA fill_color, builtin_interfaces/Duration lifetime, "
        "geometry_msgs/Point[] points, std_msgs/ColorRGBA[] outline_colors"
    ),
    "diagnostic_msgs/KeyValue": "string key, string value",
    "diagnostic_msgs/DiagnosticStatus": (
        "byte level, string name, string message, string hardware_id, "
        "diagnostic_msgs/KeyValue[] values"
    ),
    "diagnostic_msgs/DiagnosticArray": f"{_HEADER}, diagnostic_msgs/DiagnosticStatus[] status",
    f"{_AUTOWARE}/ObjectClassification": "uint8 label, float32 probability",
    f"{_AUTOWARE}/Shape": (
        "uint8 type, geometry_msgs/Polygon footprint, geometry_msgs/Vector3 dimensions"
    ),
    f"{_AUTOWARE}/DetectedObjectKinematics": (
        "geometry_msgs/PoseWithCovariance pose_with_covariance, bool has_position_covariance, "
        "uint8 orientation_availability, geometry_msgs/TwistWithCovariance twist_with_covariance, "
        "bool has_twist, bool has_twist_covariance"
    ),
    f"{_AUTOWARE}/DetectedObject": (
        f"float32 existence_probability, {_AUTOWARE}/ObjectClassification[] classification, "
        f"{_AUTOWARE}/DetectedObjectKinematics kinematics, {_AUTOWARE}/Shape shape"
    ),
    f"{_AUTOWARE}/DetectedObjects": f"{_HEADER}, {_AUTOWARE}/DetectedObject[] objects",
    f"{_AUTOWARE}/TrackedObjectKinematics": (
        "geometry_msgs/PoseWithCovariance pose_with_covariance, "
        "geometry_msgs/TwistWithCovariance twist_with_covariance, "
        "geometry_msgs/AccelWithCovariance acceleration_with_covariance, "
        "uint8 orientation_availability, bool is_stationary"
    ),
    f"{_AUTOWARE}/TrackedObject": (
        "unique_identifier_msgs/UUID object_id, float32 existence_probability, "
        f"{_AUTOWARE}/ObjectClassification[] classification, "
        f"{_AUTOWARE}/TrackedObjectKinematics kinematics, {_AUTOWARE}/Shape shape"
    ),
    f"{_AUTOWARE}/TrackedObjects": f"{_HEADER}, {_AUTOWARE}/TrackedObject[] objects",
    "people_msgs/Person": (
        "string name, geometry_msgs/Point position, geometry_msgs/Point velocity, "
        "float64 reliability, string[] tagnames, string[] tags"
    ),
    "people_msgs/People": f"{_HEADER}, people_msgs/Person[] people",
    "nav2_dynamic_msgs/Obstacle": (
        "unique_identifier_msgs/UUID uuid, float32 score, geometry_msgs/Point position, "
        "geometry_msgs/Vector3 velocity, geometry_msgs/Vector3 size, "
        "float64[9] position_covariance, float64[9] velocity_covariance"
    ),
    "nav2_dynamic_msgs/ObstacleArray": f"{_HEADER}, nav2_dynamic_msgs/Obstacle[] obstacles",
    **{name: layout for entry in CATALOGUE.values() for name, layout in entry.layouts.items()},
}


def under_former_name(text: str) -> str:
    """Return a type's name or a layout as it was before its package was renamed."""
    for package, former in FORMER_PACKAGES.items():
        text = text.replace(f"{package}/", f"{former}/")
    return text


FORMER_LAYOUTS = {under_former_name(name): under_former_name(to) for name, to in LAYOUTS.items()}


def fields(type_name: str, layouts: Mapping[str, str] = LAYOUTS) -> list[tuple[str, str, str]]:
    """Return each field's name, its element type, and its brackets, such as "", "[]" or "[36]"."""
    found = []
    for field in layouts[_short(type_name)].split(", "):
        kind, name = field.split()
        element, bracket, rest = kind.partition("[")
        found.append((name, element, bracket + rest))
    return found


def definition_text(type_name: str, layouts: Mapping[str, str] = LAYOUTS) -> str:
    """Return the definition as bags store it: the type's fields, then each type that it uses."""
    names = [_short(type_name)]
    for name in names:  # the list grows as nested types turn up
        for _, element, _ in fields(name, layouts):
            if "/" in element and element not in names:
                names.append(element)
    own, *nested = (layouts[name].replace(", ", "\n") + "\n" for name in names)
    return own + "".join(
        f"{'=' * 80}\nMSG: {name}\n{text}" for name, text in zip(names[1:], nested, strict=True)
    )


def _short(type_name: str) -> str:
    return type_name.replace("/msg/", "/")

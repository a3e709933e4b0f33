"""The shipped RViz views use only what RViz has and can draw.

The classes and properties are those in the source of ros2/rviz. PointCloud2 is not among them on
purpose: RViz draws a cloud only if its x is a float32, and that of `~/states` is a float64.
"""

from pathlib import Path

import pytest
import yaml

VIEWS = sorted((Path(__file__).resolve().parents[2] / "config").glob("*.rviz"))
SWITCH = {"Name", "Enabled", "Value"}
PROPERTIES = {
    "rviz_common/Displays": {"Name"},
    "rviz_common/Views": {"Name"},
    "rviz_default_plugins/Grid": {*SWITCH, "Alpha", "Cell Size", "Plane Cell Count"},
    "rviz_default_plugins/MarkerArray": {*SWITCH, "Topic"},
    "rviz_default_plugins/MoveCamera": set(),
    "rviz_default_plugins/Orbit": {
        "Name",
        "Target Frame",
        "Distance",
        "Pitch",
        "Yaw",
        "Focal Point",
    },
    "rviz_default_plugins/TopDownOrtho": {"Name", "Target Frame", "Scale", "Angle", "X", "Y"},
}


@pytest.mark.parametrize("path", VIEWS, ids=lambda path: path.name)
def test_a_view_draws_markers_with_classes_and_properties_that_rviz_has(path):
    view = yaml.safe_load(path.read_text())
    manager = view["Visualization Manager"]
    for part in (
        *view["Panels"],
        *manager["Displays"],
        *manager["Tools"],
        manager["Views"]["Current"],
    ):
        assert part.keys() - {"Class"} <= PROPERTIES[part["Class"]]
    topics = [shown["Topic"] for shown in manager["Displays"] if "Topic" in shown]
    assert topics and all(topic["Value"].endswith("/markers") for topic in topics)
    assert all(topic.keys() <= {"Value", "Depth", "Reliability Policy"} for topic in topics)

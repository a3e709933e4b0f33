"""The views that the viewer opens with."""

from collections.abc import Iterable, Sequence

import numpy as np
import rerun as rr
import rerun.blueprint as rrb

from ntype_phd_ros.pipeline.locate.transforms import frame_name
from ntype_phd_ros.seeing.looks import are_shares
from ntype_phd_ros.seeing.timeline.cameras import Pictures
from ntype_phd_ros.seeing.timeline.recording import TIMELINE, Place, Recording
from ntype_phd_ros.seeing.timeline.scene import Scene

_BACKGROUND = (20, 20, 24)
_UNKNOWN_IMAGE = (1000, 1000)  # for boxes from 0 to 1


def add_layout(
    recording: Recording, scene: Scene, pictures: Sequence[Pictures], cameras: Iterable[Place]
) -> None:
    """`cameras` are the images of calibrated cameras' detectors."""
    placed = {*cameras, *(some.place for some in pictures if some.is_placed)}
    beside = {some.place for some in pictures} | placed
    if scene.place.is_flat:
        own = [some for some in pictures if some.frame == frame_name(scene.frame)] or pictures
        main = _image_view(recording, scene, own[0] if own else None)
        beside -= {some.place for some in own[:1]}
    else:
        main = _ground_view(recording, scene, placed)
    views = [_camera_view(place, scene, place in placed) for place in sorted(beside)]
    events = rrb.Tabs(
        rrb.TextLogView(
            name="Events",
            origin="/events",
            columns=rrb.TextLogColumns(text_log_columns=["loglevel", "body"]),
        ),
        rrb.TimeSeriesView(name="Number of tracks", origin="/counts"),
    )
    side = rrb.Vertical(rrb.Grid(*views), events, row_shares=[2, 1]) if views else events
    recording.stream.send_blueprint(
        rrb.Blueprint(
            rrb.Horizontal(main, side, column_shares=[3, 2 if views else 1]),
            rrb.BlueprintPanel(state="collapsed"),
            rrb.SelectionPanel(state="collapsed"),
            rrb.TimePanel(state="collapsed", timeline=TIMELINE),
        )
    )


def _image_view(recording: Recording, scene: Scene, pictures: Pictures | None) -> rrb.View:
    points = np.vstack([np.empty((0, 2)), *scene.first_points])
    size = pictures.size if pictures else None
    if are_shares(points[:, 0], points[:, 1]):
        size = size or _UNKNOWN_IMAGE
        recording.stream.log(scene.place.path, rr.Transform3D(scale=[*size, 1]), static=True)
    shown = [scene.place, *([pictures.place] if pictures else [])]
    right, bottom = size or 1.1 * scene.reach
    return rrb.Spatial2DView(
        name="Tracks",
        contents=[f"{place.path}/**" for place in shown],
        background=_BACKGROUND,
        visual_bounds=rrb.VisualBounds2D(x_range=[0, right], y_range=[0, bottom]),
    )


def _ground_view(recording: Recording, scene: Scene, cameras: Iterable[Place]) -> rrb.View:
    """Look down from the south, on what was there at the start, and follow the vehicle."""
    recording.stream.log("/", rr.ViewCoordinates.RIGHT_HAND_Z_UP, static=True)
    points = np.vstack(scene.first_points or [np.zeros((1, 3))])
    low, high = np.percentile(points, [2, 98], axis=0)
    centre, distance = (low + high) / 2, max(float((high - low).max()), 10.0)
    return rrb.Spatial3DView(
        name="Tracks",
        contents=[f"{scene.place.path}/**", *(place.path for place in cameras)],
        background=_BACKGROUND,
        line_grid=rrb.LineGrid3D(
            spacing=10 ** round(np.log10(distance / 10)), color=(255, 255, 255, 25)
        ),
        eye_controls=rrb.EyeControls3D(
            position=centre + distance * np.array([0, -0.3, 0.9]),
            look_target=centre,
            eye_up=[0, 0, 1],
            tracking_entity=scene.place.child("vehicle").path if scene.has_moved else None,
        ),
    )


def _camera_view(place: Place, scene: Scene, is_placed: bool) -> rrb.View:
    tracks = [f"{scene.place.child('tracks').path}/**"] * is_placed  # Rerun projects them.
    name = place.path.split("/", 2)[2].replace("\\", "")
    return rrb.Spatial2DView(
        name=name, origin=place.path, contents=["$origin/**", *tracks], background=_BACKGROUND
    )

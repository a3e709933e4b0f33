"""What each step did, as shapes: detections, their links, tracks, and the sensors."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import rerun as rr

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.regions import corners_of
from ntype_phd_ros.core.scan import MAX_COORDINATE, Scan
from ntype_phd_ros.core.sensors.coverage import Coverage, in_own_frame
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks
from ntype_phd_ros.formats.messages.palette import type_colour
from ntype_phd_ros.offline.run import Wake
from ntype_phd_ros.pipeline.links import INDEX, Links, links_of
from ntype_phd_ros.pipeline.pipeline import Step
from ntype_phd_ros.seeing.projection import pixels_of
from ntype_phd_ros.seeing.timeline.recording import Place, Recording

_WHITE, _GREY, _DARK, _RED = (1.0, 1.0, 1.0), (0.7, 0.7, 0.7), (0.4, 0.4, 0.4), (0.9, 0.15, 0.15)
_OLIVE = 0.55, 0.55, 0.25
_UNTRACKED = {"unpublished": _GREY, "clutter": _RED}
_NO_DETECTOR = "(no detector)"
_TRAIL_STEPS = 20
_ANGLES = np.linspace(0, 2 * np.pi, 25)
# 95% of a Gaussian in two dimensions lies within this many standard deviations.
_CIRCLE = np.sqrt(-2 * np.log(0.05)) * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_DART = np.array([(1.0, 0.0), (-0.8, 0.7), (-0.4, 0.0), (-0.8, -0.7), (1.0, 0.0)])
_FLOOR_GAIN = 0.2  # the floor follows the tracks' feet this slowly, so that it does not shake
_SAMPLED_STEPS = 30
_SHORTEST_RAY = 5.0  # metres
_STILL = 5.0  # a sensor that has not gone further than this needs no following


class Scene:
    def __init__(
        self, recording: Recording, settings: Settings, cameras: Mapping[str, Place]
    ) -> None:
        """`cameras` has the image of each detector that reports through a calibrated camera."""
        self._out, self._settings, self._cameras = recording, settings, cameras
        self.place = Place("/image", True) if settings.in_pixels else Place("/world", False)
        self.frame = ""  # of the tracks
        self.first_points: list[Floats] = []  # detections and tracks, for the view to hold
        self._first_pose: Floats | None = None  # of the first sensor that has one
        self.has_moved = False
        self.reach = np.ones(2)  # the largest x and y of any detection
        self._palette = np.array([type_colour(number) for number in range(len(settings.types))])
        self._trails: dict[int, deque[Floats]] = {}
        self._coverages: dict[str, Coverage] = defaultdict(Coverage)
        self._poses: dict[str, Floats] = {}
        self._floor = 0.0  # the height at which flat things are drawn

    def add(self, wake: Wake) -> None:
        lost: dict[int, list[Links]] = defaultdict(list)
        for links in wake.lost:
            if links.positions is not None:
                lost[links.stamp_ns].append(links)
            elif links.outcome != "unmapped_class":
                self._out.set_time(links.stamp_ns)
                count = len(links.indices)
                self._out.event(
                    f"{count} detections of {links.detector} dropped: {links.outcome}", "WARN"
                )
        for step in wake.ran:
            self._out.set_time(step.stamp_ns)
            self._add_step(step)
            self._add_dropped(lost.pop(step.stamp_ns, []), [scan.detector for scan in step.scans])
        for stamp_ns, rest in lost.items():
            self._out.set_time(stamp_ns)
            self._add_dropped(rest, [])

    def _add_step(self, step: Step) -> None:
        assert step.record is not None
        tracks, self.frame = step.tracks, step.frame
        direct = [scan for scan in step.scans if not scan.camera]
        if step.number == 0:
            self._add_ignored_regions()
        for scan in direct:
            self.reach = np.vstack([self.reach, scan.positions[:, :2]]).max(axis=0)
        if len(self.first_points) < _SAMPLED_STEPS:
            points = np.vstack([tracks.positions, *(scan.positions for scan in direct)])
            self.first_points += [self._out.local(self.place, points)] if len(points) else []
        if len(tracks):
            feet = np.median(tracks.positions[:, 2] - tracks.sizes[:, 2] / 2)
            self._floor += _FLOOR_GAIN * (feet - self._floor)
        colours = self._palette[tracks.type_probabilities.argmax(axis=1)]
        self._add_tracks(tracks, colours)
        for scan in step.scans:
            self._add_scan(scan, links_of(step.stamp_ns, [scan], step.record), tracks, colours)
        for found in step.record.associations:
            name, scans = "+".join(found.sensor.detectors), found.detections.scans
            if not scans[0].camera:
                self._add_coverage(name, scans, getattr(found.sensor, "coverage", None))
        cameras = {self._cameras[scan.detector]: scan.camera for scan in step.scans if scan.camera}
        for place, camera in cameras.items():
            self._add_camera(place, camera, tracks)
        if not step.record.associations:  # The PHD filters know detectors, and no sensors.
            for scan in direct:
                self._add_coverage(scan.detector, [scan], None)
        self._add_vehicle(direct)

    def _add_tracks(self, tracks: Tracks, colours: Floats) -> None:
        out, place, ids, centres = self._out, self.place, tracks.ids.tolist(), tracks.positions
        labels = [f"{number} {kind}" for number, kind in zip(ids, tracks.types, strict=True)]
        pale = (colours + 2) / 3  # A label has its point's colour, on a dark ground.
        out.points(place.child("tracks"), centres, pale, 3.0, labels, show_labels=True)
        if len(tracks):  # shown when a track is selected
            details = rr.AnyValues(id=tracks.ids, existence=tracks.existence, unseen=tracks.unseen)
            out.stream.log(place.child("tracks").path, details)
        out.boxes(place.child("tracks", "boxes"), centres, tracks.sizes, tracks.yaws, colours, 1.0)

        # With P = V diag(s) V', the ellipse is the circle under V sqrt(s).
        variances, axes = np.linalg.eigh(tracks.covariances[:, :2, :2])
        rings = _CIRCLE @ (axes * np.sqrt(variances.clip(min=0))[:, None]).transpose(0, 2, 1)
        out.lines(
            place.child("ellipses"),
            centres[:, None] + np.pad(rings, [(0, 0), (0, 0), (0, 1)]),
            colours,
        )

        for number in self._trails.keys() - set(ids):
            del self._trails[number]
            out.event(f"track {number} is no longer published")
        for number, label, centre in zip(ids, labels, centres, strict=True):
            if number not in self._trails:
                self._trails[number] = deque(maxlen=_TRAIL_STEPS)
                out.event(f"track {label} is published")
            self._trails[number].append(centre)
        out.lines(place.child("trails"), [np.array(self._trails[n]) for n in ids], colours)
        out.stream.log("counts", rr.Scalars(len(tracks)))

    def _add_scan(
        self, scan: Scan, links: Iterable[Links], tracks: Tracks, colours: Floats
    ) -> None:
        """A detection has the colour of its track, or else that of its outcome."""
        out, place = self._out, self._cameras.get(scan.detector, self.place)
        rows = {
            index: row for row, index in enumerate(scan._carried.get(INDEX, np.empty(0)).tolist())
        }
        labels, own, takers = [""] * len(scan), np.empty((len(scan), 3)), np.full(len(scan), -1)
        for some in links:
            chosen = [rows[index] for index in some.indices.tolist()]
            if some.ids is not None:
                takers[chosen] = np.searchsorted(tracks.ids, some.ids)
            own[chosen] = _UNTRACKED[some.outcome] if some.ids is None else colours[takers[chosen]]
            for row, label in zip(chosen, _labels(some), strict=True):
                labels[row] = label
        positions, ends = scan.positions.copy(), tracks.positions[takers[takers >= 0]]
        if scan.camera:
            ends = np.pad(pixels_of(ends, scan.camera), [(0, 0), (0, 1)])
        positions[np.isnan(positions[:, 2]), 2] = self._floor
        detections = place.child("detections", scan.detector)
        out.points(detections, positions, own, 2.0, labels)
        out.boxes(detections.child("boxes"), positions, scan.sizes, scan.yaws, own, 0.4)
        lines = np.stack([positions[takers >= 0], ends], axis=1)
        out.lines(place.child("links", scan.detector), lines[np.isfinite(ends[:, 0])], _WHITE)

    def _add_dropped(self, lost: list[Links], scanned: list[str]) -> None:
        by_detector: dict[str, list[Links]] = {name: [] for name in [*scanned, _NO_DETECTOR]}
        for links in lost:
            name = links.detector if links.detector in self._settings.detector else _NO_DETECTOR
            by_detector.setdefault(name, []).append(links)
        for name, some in by_detector.items():
            points = np.vstack(
                [np.empty((0, 3)), *(s.positions for s in some if s.positions is not None)]
            )
            labels = np.array([label for links in some for label in _labels(links)], dtype=object)
            rows = (np.abs(points[:, :2]) <= MAX_COORDINATE).all(axis=1)
            place = self._cameras.get(name, self.place).child("dropped", name)
            self._out.points(place, points[rows], _DARK, 2.0, labels[rows].tolist())

    def _add_coverage(self, name: str, scans: Sequence[Scan], learned: Coverage | None) -> None:
        """Outline where a sensor has reported things, and draw the edges of its field of view."""
        pose = next((s.sensor_pose for s in scans if s.sensor_pose is not None), np.zeros(3))
        if learned is None:  # The filter learns it only beside another sensor of the same objects.
            points = in_own_frame(np.vstack([scan.positions[:, :2] for scan in scans]), pose)
            learned = self._coverages[name] = self._coverages[name].including(points)
        if len(corners := learned.corners()):
            lines = [np.vstack([corners, corners[:1]])]
            half = self._settings.detector[scans[0].detector].field_of_view / 2
            if half < np.pi - 1e-3 and scans[0].sensor_pose is not None:
                x, y = np.hypot(*corners.T).max() * np.array([np.cos(half), np.sin(half)])
                lines.append(np.array([(x, y), (0, 0), (x, -y)]))
            placed = [self._on_floor(line, pose) for line in lines]
            self._out.lines(self.place.child("coverage", name), placed, _OLIVE)

    def _add_camera(self, place: Place, camera: Camera, tracks: Tracks) -> None:
        """Draw it, and the left and right edges of its view as far out as there are tracks."""
        self._out.camera(place, camera, camera.size)
        left, _, right, _ = camera._edges(camera.size[None] / 2, camera.size[None])[0]
        reach = np.linalg.norm(tracks.positions - camera.position, axis=1).max(
            initial=_SHORTEST_RAY
        )
        rays = np.array([(left, 0, 1), (0, 0, 0), (right, 0, 1)])
        rays *= reach / np.hypot(rays[:, :1], 1)
        edges = self._on_floor((camera.position + rays @ camera.rotation.T)[:, :2], np.zeros(3))
        self._out.lines(Place(f"{self.place.path}/coverage{place.path}", False), [edges], _OLIVE)

    def _add_vehicle(self, scans: list[Scan]) -> None:
        posed = {scan.detector: scan.sensor_pose for scan in scans if scan.sensor_pose is not None}
        if posed and not self.place.is_flat:
            self._poses.update(posed)
            first = next(iter(self._poses.values()))
            self._first_pose = first if self._first_pose is None else self._first_pose
            self.has_moved |= bool(np.hypot(*(first - self._first_pose)[:2]) > _STILL)
            poses = dict.fromkeys(map(tuple, self._poses.values()))
            darts = [self._on_floor(_DART, np.array(pose)) for pose in poses]
            self._out.lines(self.place.child("vehicle"), darts, _WHITE, 1.5)

    def _add_ignored_regions(self) -> None:
        for name, own in self._settings.detector.items():
            polygons = [p for p in map(corners_of, own.ignore_regions) if p is not None]
            lines = [self._on_floor(np.vstack([p, p[:1]]), np.zeros(3)) for p in polygons]
            self._out.lines(self._cameras.get(name, self.place).child("ignored", name), lines, _RED)

    def _on_floor(self, points: Floats, pose: Floats) -> Floats:
        """Return [n, 3] in the tracking frame, for points [n, 2] in the frame of a pose."""
        placed = in_own_frame(points, np.array([0, 0, -pose[2]])) + pose[:2]
        return np.column_stack([placed, np.full(len(points), self._floor)])


def _labels(links: Links) -> list[str]:
    """Such as `lidar[3]: updated 7, score 0.81`, with the detection's place in its message."""
    count = len(links.indices)
    names = links.classes or [links.detector] * count
    ids = [""] * count if links.ids is None else [f" {number}" for number in links.ids.tolist()]
    scores = (
        [""] * count
        if links.scores is None
        else [f", score {s:.2f}" * (s == s) for s in links.scores.tolist()]
    )
    return [
        f"{name}[{index}]: {links.outcome}{number}{score}"
        for name, index, number, score in zip(
            names, links.indices.tolist(), ids, scores, strict=True
        )
    ]

"""All cameras as one sensor, so that the boxes of an instant are associated together.

A camera that is out of step with the others updates the objects by itself.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Newborns, Pairs, Sensor
from ntype_phd_ros.core.matrices import applied
from ntype_phd_ros.core.pairs import near_pairs
from ntype_phd_ros.core.rows import Groups, normalised, picked, row_sums
from ntype_phd_ros.core.sensors.camera.alone.bodies import Bodies
from ntype_phd_ros.core.sensors.camera.alone.contacts import Contacts
from ntype_phd_ros.core.sensors.camera.alone.lasting_error import LastingError
from ntype_phd_ros.core.sensors.camera.alone.locating import located
from ntype_phd_ros.core.sensors.camera.alone.seeds import Crossings, Seeds
from ntype_phd_ros.core.sensors.camera.alone.sight import Mosaic, Sight, Silhouettes
from ntype_phd_ros.core.sensors.camera.alone.wedges import Wedges
from ntype_phd_ros.core.sensors.camera.picture import Picture
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.modes import merged
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.ground.states import VALUE, YAW, GroundMeasurements, GroundStates
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES

_SLIMNESS = 0.33  # width over height, for a type that gives none
_GATE_SIGMAS = 3.5
_PLACES, _PLACE_DEGREES = 128, 6.0  # for each object; of freedom of their Student's t
_BLUR = 0.15**2  # the share of an object's covariance that lies within one of its places
_NEGLIGIBLE = 1e-3  # of the clutter's density
_MOST_SEEDS = 200  # in a step. The other boxes start their objects in the next.
_PERSONAL_SPACE = 0.8  # of a body's width
_CLEARLY_MOVING = 9.0  # squared standard deviations of the velocity
_HEADING_NOISE = 0.1  # radians
_NOTHING = GroundMeasurements(np.empty((0, 2)), np.empty((0, 2, 2)))


def _spiral() -> Floats:
    """Return [2, K] equally likely points of a standard Student's t, spread as evenly as may be."""
    shares, turns = (np.arange(_PLACES) + 0.5) / _PLACES, np.arange(_PLACES) * np.pi * (3 - 5**0.5)
    radii = np.sqrt(_PLACE_DEGREES * (shares ** (-2 / _PLACE_DEGREES) - 1))
    return radii * np.array([np.cos(turns), np.sin(turns)])


_SPIRAL = _spiral()


class RigSensor(Sensor):
    is_joint = True

    def __init__(self, detectors: tuple[str, ...], space: GroundSpace) -> None:
        super().__init__(detectors, space)
        self.sights: dict[str, Sight] = defaultdict(Sight)  # by camera
        self.lasting: dict[str, LastingError] = defaultdict(LastingError)

    def configure(self, settings: Settings) -> None:
        self.camera_of = {name: own.camera for name, own in settings.detector.items()}
        self.clutter_density = settings.by_detector("box_clutter_density")
        self.edge_noise = settings.by_detector_and_type("size_noise")
        self.probability = settings.by_detector_and_type("detection_probability")
        self.own_types, self.covered_misses = settings.own_types, settings.covered_misses
        length, width, height = map(settings.by_type, SIDES)
        width = np.where(width > 0, width, np.where(length > 0, length, _SLIMNESS * height))
        self._sizes = np.column_stack([np.where(length > 0, length, width), width, height])
        self._size_variances = settings.by_type("size_spread")[:, None].repeat(2, 1) ** 2

    def read(self, detections: Detections) -> "RigModel":
        return RigModel(self, detections)

    def typical(self, types: Ints) -> Bodies:
        zeros = np.zeros((len(types), 2))
        return Bodies(zeros, self._sizes[types], self._size_variances[types], zeros, zeros[:, 0])


class RigModel(MeasurementModel):
    """C counts the cameras of this instant. Each has a scan for each of its detectors."""

    def __init__(self, sensor: RigSensor, detections: Detections) -> None:
        super().__init__(detections)
        self._sensor, sides = sensor, detections.column("sizes")[:, :2]
        names = [sensor.camera_of[scan.detector] for scan in detections.scans]
        cameras = {name: s.camera for name, s in zip(names, detections.scans, strict=True)}
        self._camera_of_scan = np.array([list(cameras).index(name) for name in names])  # [S]
        self._camera = self._camera_of_scan[detections.scan]  # [m]
        self._sights = [sensor.sights[name] for name in cameras]
        self._lasting = [sensor.lasting[name] for name in cameras]
        pictures = []
        for number, camera in enumerate(cameras.values()):
            assert camera is not None
            own = self._camera == number
            pictures.append(Picture(camera, detections.positions[own, :2], sides[own]))
        self._mosaic, self._of_mosaic = Mosaic(pictures), self._camera.argsort(kind="stable")
        first, *others = map(Wedges.of, pictures, self._lasting)
        self._wedges = first.joined(*others).take(self._of_mosaic.argsort())
        self._has_size: Mask = (sides[:, 0] > 0) & (sides[:, 1] > 0)
        self._kinds = sensor.own_types[detections.detector]

    def compare(self, states: GroundStates, types: Floats, is_confirmed: Mask) -> Pairs:
        (mean, covariance), likeliest = merged(states), types.argmax(axis=1)
        log_sizes, variances = self._sensor.space.likely_sizes(states, likeliest)
        yaws, doubts = states.axes[:, YAW, VALUE], states.axis_covariances[:, YAW, VALUE, VALUE]
        headings = np.column_stack([np.cos(yaws), np.sin(yaws)]), np.exp(-4 * doubts)
        self._bodies = bodies = Bodies(mean[:, :2], np.exp(log_sizes), variances[:, 1:], *headings)
        self._is_confirmed, self._motion = is_confirmed, (mean, covariance)
        self._shapes = Silhouettes(self._mosaic, bodies)
        self._covered = self._shapes.covered_by(self._shapes, is_confirmed)

        P = covariance[:, :2, :2]
        rows, boxes = self._shapes.near_boxes(_GATE_SIGMAS * np.sqrt(P[:, 0, 0] + P[:, 1, 1]))
        columns = self._of_mosaic[boxes]
        order = np.lexsort((columns, rows))
        order = order[self._has_size[columns[order]]]
        rows, columns = rows[order], columns[order]
        noise = self._sensor.edge_noise[self.detections.detector[columns], likeliest[rows]]
        covered = self._covered[rows, self._camera[columns]]
        contacts = Contacts.of(bodies.take(rows), self._wedges.take(columns), noise, covered)
        spreads = contacts.spreads(P[rows])
        near = contacts.may_touch(spreads, _GATE_SIGMAS)
        rows, columns, spreads = rows[near], columns[near], spreads[near]
        contacts = contacts.take(near)

        self._steps = np.linalg.cholesky(P + 1e-9 * np.eye(2)) @ _SPIRAL  # [n, 2, K]
        q = contacts.likelihoods(self._steps[rows], _BLUR * spreads[..., None]) + 1e-300
        means, innovations = row_sums(q) / _PLACES, contacts.overhangs * ~contacts.is_cut
        pairs = Pairs(rows, columns, means, innovations, contacts.variances + spreads, contacts)
        pairs.profiles = q / means[:, None]
        clutter = self._sensor.clutter_density[self.detections.detector[columns]]
        return pairs.where(means > _NEGLIGIBLE * clutter)

    def view(self, states: GroundStates, is_confirmed: Mask) -> Floats:
        """As `compare` has found it."""
        return self._view(self._shapes, self._covered)

    def settled(self, assigned: Pairs, types: Floats) -> Pairs:
        if not len(assigned):
            return replace(assigned, measurements=_NOTHING)
        assert assigned.profiles is not None
        rows, contacts, owners = assigned.rows, assigned.measurements, Groups(assigned.rows)
        (mean, P), shares = self._motion, normalised(owners.product(assigned.profiles + 1e-6))
        steps = applied(self._steps[owners.keys], shares)[owners.of_row]
        about = P[owners.keys, :2, :2], steps, _BLUR * contacts.spreads(P[rows, :2, :2])
        bodies = self._bodies.take(rows)
        measured, self._left = located(contacts, bodies, owners, *about, types.shape[1])
        # A person's box on a cyclist is that of the rider alone, which would shrink the whole.
        assert measured.size_precisions is not None
        measured.size_precisions *= types[rows, self._kinds[assigned.columns], None, None]
        _add_headings(measured, mean[rows, 2:], P[rows, 2:, 2:])
        return replace(assigned, measurements=measured)

    def learn(self, states: GroundStates, types: Floats, assigned: Pairs) -> None:
        cameras, is_confirmed = self._camera[assigned.columns], self._is_confirmed
        p = types.dot(self._sensor.probability[self.detections.detectors].T)
        in_view = self._shapes.in_image * self._uncovered(self._covered) * is_confirmed[:, None]
        hits = np.zeros(in_view.shape)
        hits[assigned.rows, cameras] = is_confirmed[assigned.rows]
        is_telling = (is_confirmed & (self._bodies.known_shape > 0.5))[assigned.rows]
        for camera, (sight, lasting) in enumerate(zip(self._sights, self._lasting, strict=True)):
            expected = in_view[:, camera] * p[:, self._camera_of_scan == camera].max(axis=1)
            sight.learn(self._shapes.cells[:, camera], hits[:, camera], expected)
            if (own := (cameras == camera) & is_telling).any():
                lasting.learn(self._left.where(own), self._mosaic.rotations[camera])

    def birth_areas(self) -> Floats:
        return row_sums(self._seeds.masses) * self._has_size

    def measure(self, columns: Ints, types: Floats) -> GroundMeasurements:
        if not len(columns):
            return _NOTHING
        masses, each = self._seeds.masses[columns], Groups(np.arange(len(columns)))
        return self._first_sight(columns, masses, each, columns, types.shape[1])

    def newborns(self, columns: Ints, gains: Floats, p: Floats, undetected: Floats) -> Newborns:
        seeds, kinds, scans = self._seeds, self._kinds, self.detections.scan
        odds = picked(gains, kinds) * undetected[kinds]
        strongest = np.argsort(-(odds * self.birth_areas())[columns], kind="stable")
        columns = np.sort(columns[strongest[:_MOST_SEEDS]])
        cameras = self._camera[columns]
        one, other = (columns[side] for side in (cameras[:, None] != cameras).nonzero())
        near, q = seeds.crossed(one, other)
        one, other = one[near], other[near]
        crossings = Crossings(one, other, scans[other], q * gains[other, kinds[one], None])

        def chances_at(own: Ints, bodies: Bodies) -> Floats:
            misses = 1 - self._view_of(bodies) * p[:, kinds[own]].T
            return misses.prod(axis=1) * self._room_for(bodies)

        found = list(seeds.shared_out(columns, odds, crossings, chances_at))
        leaders = np.array([seed for seed, _ in found])
        masses = np.array([seeds.masses[s] * q[pairs].prod(axis=0) for s, pairs in found]) + 1e-300
        columns = np.concatenate([np.append(seed, other[pairs]) for seed, pairs in found])
        rows = np.arange(len(found)).repeat([1 + len(pairs) for _, pairs in found])
        bodies, _ = seeds.likeliest(leaders, masses)
        factors = 1 - self._view_of(bodies)[..., None] * p  # [objects, S, T] for a miss
        factors[rows, scans[columns]] = gains[columns] * (1 - p[scans[columns]])  # p L / k
        totals = row_sums(masses) * self._room_for(bodies)
        measured = self._first_sight(leaders, masses, Groups(rows), columns, gains.shape[1])
        return Newborns(
            rows, columns, undetected * totals[:, None] * factors.prod(axis=1), measured
        )

    @cached_property
    def _seeds(self) -> Seeds:
        noise = self._sensor.edge_noise[self.detections.detector, self._kinds]
        return Seeds(self._wedges, self._sensor.typical(self._kinds), noise)

    def _first_sight(
        self, seeds: Ints, masses: Floats, owners: Groups, columns: Ints, types: int
    ) -> GroundMeasurements:
        """Return a measurement for each of the `seeds`, from its boxes among `columns`."""
        bodies, spreads = self._seeds.likeliest(seeds, masses)
        each, zeros = bodies.take(owners.of_row), np.zeros((len(columns), 4))
        noise = self._sensor.edge_noise[self.detections.detector[columns], self._kinds[columns]]
        contacts = Contacts.of(each, self._wedges.take(columns), noise, zeros[:, 0])
        of_boxes, _ = located(contacts, each, owners, spreads, zeros[:, :2], zeros, types)
        assert of_boxes.size_precisions is not None
        first, precisions = of_boxes.take(owners.starts), owners.sum(of_boxes.size_precisions)
        return replace(first, positions=bodies.places, noises=spreads, size_precisions=precisions)

    def _room_for(self, bodies: Bodies) -> Floats:
        """Return [n] from 1, to 0 for a body in the place of a confirmed object."""
        needed, room = _PERSONAL_SPACE * bodies.sizes[:, 1], np.ones(len(bodies))
        known = self._bodies.places[self._is_confirmed]
        rows, columns = near_pairs(bodies.places, needed, known)
        gaps = np.hypot(*(bodies.places[rows] - known[columns]).T)
        np.minimum.at(room, rows, (gaps / needed[rows]) ** 8)
        return room

    def _uncovered(self, covered: Floats) -> Floats:
        """A detector still finds most of those that are half covered."""
        return 1 - self._sensor.covered_misses * covered**2

    def _view_of(self, bodies: Bodies) -> Floats:
        shapes = Silhouettes(self._mosaic, bodies)
        return self._view(shapes, shapes.covered_by(self._shapes, self._is_confirmed))

    def _view(self, shapes: Silhouettes, covered: Floats) -> Floats:
        learned = np.column_stack(list(map(Sight.share, self._sights, shapes.cells.T)))
        return (shapes.in_image * learned * self._uncovered(covered))[:, self._camera_of_scan]


def _add_headings(measured: GroundMeasurements, velocities: Floats, covariances: Floats) -> None:
    """No box shows a heading, so it is that of the motion."""
    assert measured.axes is not None and measured.axis_precisions is not None
    squares = row_sums(velocities**2) / (covariances[:, 0, 0] + covariances[:, 1, 1] + 1e-9)
    variances = _HEADING_NOISE**2 + 1 / (squares + 1e-9)
    measured.axes[:, YAW] = np.arctan2(velocities[:, 1], velocities[:, 0])
    measured.axis_precisions[:, YAW] = (squares > _CLEARLY_MOVING) / variances

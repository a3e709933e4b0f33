"""Cameras with no other sensor: their boxes start objects on the ground, and place them.

All cameras are one sensor, so that the boxes of an instant are associated together
(`fused/joint.py`). A camera that is out of step updates the objects by itself.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.detections import Detections
from ntype_phd_ros.core.fused.contracts import MeasurementModel, Newborns, Pairs, Sensor
from ntype_phd_ros.core.matrices import applied
from ntype_phd_ros.core.rows import Groups, normalised, row_sums
from ntype_phd_ros.core.sensors.camera.locating import located
from ntype_phd_ros.core.sensors.camera.picture import Picture
from ntype_phd_ros.core.sensors.camera.seeds import Seeds
from ntype_phd_ros.core.sensors.camera.sight import Sight, Silhouettes
from ntype_phd_ros.core.sensors.camera.wedges import Bodies, Contacts, Wedges
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.spaces.ground.modes import merged
from ntype_phd_ros.core.spaces.ground.space import GroundSpace
from ntype_phd_ros.core.spaces.ground.states import VALUE, YAW, GroundMeasurements, GroundStates
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES

_SLIMNESS = 0.33  # width over height, for a type that gives none
_GATE_SIGMAS = 3.5
_PLACES, _PLACE_DEGREES = 96, 6.0  # for each object; of freedom of their Student's t
_BLUR = 0.2**2  # the share of an object's covariance that lies within one of its places
_NEGLIGIBLE = 1e-3  # of the clutter's density
_MOST_SEEDS = 200  # in a step. The other boxes start their objects in the next.
_MOST_SEEDS_AT_ONCE = 20
_CLEARLY_MOVING = 9.0  # squared standard deviations of the velocity
_HEADING_NOISE = 0.1  # radians
_PERSONAL_SPACE = 0.8  # of a body's width


def _spiral() -> Floats:
    """Return [2, K] equally likely points of a standard Student's t, spread as evenly as may be."""
    shares, turns = (np.arange(_PLACES) + 0.5) / _PLACES, np.arange(_PLACES) * np.pi * (3 - 5**0.5)
    radii = np.sqrt(_PLACE_DEGREES * (shares ** (-2 / _PLACE_DEGREES) - 1))
    return radii * np.array([np.cos(turns), np.sin(turns)])


_SPIRAL = _spiral()
_NOTHING = GroundMeasurements(np.empty((0, 2)), np.empty((0, 2, 2)))


class RigSensor(Sensor):
    def __init__(self, detectors: tuple[str, ...], space: GroundSpace) -> None:
        super().__init__(detectors, space)
        self.sights: dict[str, Sight] = defaultdict(Sight)  # by camera

    def configure(self, settings: Settings) -> None:
        self.camera_of = {name: own.camera for name, own in settings.detector.items()}
        self.clutter_density = settings.by_detector("box_clutter_density")
        self.edge_noise = settings.by_detector_and_type("size_noise")
        self.probability = settings.by_detector_and_type("detection_probability")
        self.own_types, self.covered_misses = settings.own_types, settings.covered_misses
        length, width, height = map(settings.by_type, SIDES)
        width = np.where(width > 0, width, np.where(length > 0, length, _SLIMNESS * height))
        self.sizes = np.column_stack([np.where(length > 0, length, width), width, height])
        self.size_variances = settings.by_type("size_spread") ** 2

    def read(self, detections: Detections) -> "RigModel":
        return RigModel(self, detections)

    def typical(self, types: Ints) -> Bodies:
        zeros, variances = np.zeros((len(types), 2)), self.size_variances[types, None].repeat(2, 1)
        return Bodies(zeros, self.sizes[types], variances, zeros, zeros[:, 0])


class RigModel(MeasurementModel):
    is_joint = True

    def __init__(self, sensor: RigSensor, detections: Detections) -> None:
        super().__init__(detections)
        self._sensor, sides = sensor, detections.column("sizes")[:, :2]
        names = [sensor.camera_of[scan.detector] for scan in detections.scans]
        cameras = list(dict.fromkeys(names))
        self._camera_of_scan = np.array([cameras.index(name) for name in names])  # [S]
        self._camera = self._camera_of_scan[detections.scan]  # [m]
        self._columns = [(self._camera == c).nonzero()[0] for c in range(len(cameras))]
        self._sights, self._pictures = [sensor.sights[name] for name in cameras], list[Picture]()
        for name, columns in zip(cameras, self._columns, strict=True):
            camera = detections.scans[names.index(name)].camera
            assert camera is not None
            self._pictures.append(
                Picture(camera, detections.positions[columns, :2], sides[columns])
            )
        first, *others = map(Wedges.of, self._pictures)
        self._wedges = first.joined(*others).take(np.concatenate(self._columns).argsort())
        self._has_size = (sides > 0).all(axis=1)
        self._kinds = sensor.own_types[detections.detector]

    def compare(self, states: GroundStates, types: Floats, is_confirmed: Mask) -> Pairs:
        (mean, covariance), likeliest = merged(states), types.argmax(axis=1)
        self._bodies = bodies = self._bodies_of(states, mean[:, :2], likeliest)
        self._is_confirmed, self._covariances = is_confirmed, covariance[:, :2, :2]
        self._headings = _headings(mean[:, 2:], covariance[:, 2:, 2:])
        P = self._covariances
        self._shapes = [Silhouettes(picture, bodies) for picture in self._pictures]
        self._covered = np.column_stack([s.covered_by(s, is_confirmed) for s in self._shapes])
        margins = _GATE_SIGMAS * np.sqrt(P[:, 0, 0] + P[:, 1, 1])
        near = [shapes.near_boxes(margins) for shapes in self._shapes]
        rows = np.concatenate([rows for rows, _ in near])
        columns = np.concatenate([own[c] for own, (_, c) in zip(self._columns, near, strict=True)])
        order = np.lexsort((columns, rows))
        order = order[self._has_size[columns[order]]]
        rows, columns = rows[order], columns[order]

        contacts = self._contacts(bodies.take(rows), likeliest[rows], columns, self._covered[rows])
        spreads = contacts.spreads(P[rows])
        near = contacts.may_touch(spreads, _GATE_SIGMAS)
        rows, columns, contacts, spreads = (
            rows[near],
            columns[near],
            contacts.take(near),
            spreads[near],
        )
        self._steps = np.linalg.cholesky(P + 1e-9 * np.eye(2)) @ _SPIRAL
        q = contacts.likelihoods(self._steps[rows], _BLUR * spreads[..., None]) + 1e-300
        means = row_sums(q) / _PLACES
        pairs = Pairs(
            rows, columns, means, contacts.overhangs, contacts.variances + spreads, contacts
        )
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
        P, places = self._covariances[owners.keys], self._steps[owners.keys]
        steps = applied(places, normalised(owners.product(assigned.profiles + 1e-6)))[owners.of_row]
        blurs = _BLUR * contacts.spreads(self._covariances[rows])
        bodies = self._bodies.take(rows)
        measured = located(contacts, bodies, owners, steps, blurs, P, types.shape[1])
        assert measured.axes is not None and measured.axis_precisions is not None
        measured.axes[:, YAW], measured.axis_precisions[:, YAW] = (h[rows] for h in self._headings)
        assigned.measurements = measured
        return assigned

    def learn(self, states: GroundStates, types: Floats, assigned: Pairs) -> None:
        sensor, detectors = self._sensor, self.detections.detectors
        chances = types.dot(sensor.probability[detectors].T) * self._is_confirmed[:, None]
        for camera, (sight, shapes) in enumerate(zip(self._sights, self._shapes, strict=True)):
            expected = chances[:, self._camera_of_scan == camera].max(axis=1) * shapes.in_image
            expected *= self._uncovered(self._covered[:, camera])
            hits = np.zeros(len(states))
            hits[assigned.rows[self._camera[assigned.columns] == camera]] = 1.0
            sight.learn(shapes.cells, hits * self._is_confirmed, expected)

    @cached_property
    def _seeds(self) -> Seeds:
        noise = self._sensor.edge_noise[self.detections.detector, self._kinds, None]
        return Seeds(self._wedges, self._sensor.typical(self._kinds), noise)

    def birth_areas(self) -> Floats:
        return row_sums(self._seeds.masses) * self._has_size

    def measure(self, columns: Ints, types: Floats) -> GroundMeasurements:
        if not len(columns):
            return _NOTHING
        rows = np.arange(len(columns))
        return self._first_sight(
            columns, self._seeds.masses[columns], rows, columns, types.shape[1]
        )

    def newborns(
        self, states: GroundStates, columns: Ints, gains: Floats, p: Floats, undetected: Floats
    ) -> Newborns:
        seeds, kinds, scan = self._seeds, self._kinds, self.detections.scan
        own = gains[np.arange(len(gains)), kinds] * undetected[kinds]
        strongest = np.argsort(-(own * self.birth_areas())[columns], kind="stable")[:_MOST_SEEDS]
        columns = np.sort(columns[strongest])
        one, other = (self._camera[columns, None] != self._camera[columns]).nonzero()
        rows, others = columns[one], columns[other]
        no_cover = np.zeros((len(rows), len(self._pictures)))
        contacts = self._contacts(seeds.bodies.take(rows), kinds[rows], others, no_cover + 0.3)
        near = seeds.may_cross(rows, contacts)
        one, other, rows, others = one[near], other[near], rows[near], others[near]
        q = seeds.likelihoods(rows, contacts.take(near))  # [pairs, K]
        ratios = q * gains[others, kinds[rows], None]

        is_free, found = np.ones(len(columns), bool), []
        taken_places = merged(states)[0][self._is_confirmed, :2]
        while is_free.any():
            (live,) = (is_free[one] & is_free[other]).nonzero()
            masses = seeds.masses[columns].copy()
            if len(live):
                slots = Groups(one[live] * len(p) + scan[others[live]])
                by_seed = Groups(one[live][slots.starts])
                masses[by_seed.keys] *= by_seed.product(1 + slots.sum(ratios[live]))
            steps, _ = seeds.likeliest(columns, masses)
            bodies = seeds.bodies.take(columns)
            bodies.places = bodies.places + steps
            shapes = [Silhouettes(picture, bodies) for picture in self._pictures]
            covered = np.column_stack(
                [
                    s.covered_by(o, self._is_confirmed)
                    for s, o in zip(shapes, self._shapes, strict=True)
                ]
            )
            view = self._view(shapes, covered)
            misses = 1 - view[..., None] * p  # [seeds, S, T]
            gaps = np.hypot(*(bodies.places[:, None] - taken_places).T).T.min(axis=1, initial=1e9)
            room = np.minimum(gaps / (_PERSONAL_SPACE * bodies.sizes[:, 1]), 1.0) ** 8
            total = row_sums(masses) * own[columns] * room
            total *= misses[np.arange(len(columns)), :, kinds[columns]].prod(axis=1)
            for seed in np.argsort(-total, kind="stable").tolist():
                if not is_free[seed]:
                    continue
                pairs = live[one[live] == seed]
                weights = masses[seed] / masses[seed].sum()
                rung = weights.argmax()
                pairs = pairs[ratios[pairs, rung] > 1]
                pairs = pairs[np.argsort(-ratios[pairs, rung], kind="stable")]
                pairs = pairs[np.unique(scan[others[pairs]], return_index=True)[1]]
                if not is_free[other[pairs]].all():
                    break
                members = np.append(columns[seed], others[pairs])
                mass = seeds.masses[columns[seed]] * q[pairs].prod(axis=0) + 1e-300
                missed = misses[seed].copy()
                missed[scan[members]] = 1 - p[scan[members]]
                odds = undetected * mass.sum() * gains[members].prod(axis=0) * missed.prod(axis=0)
                is_free[seed] = is_free[other[pairs]] = False
                found.append((members, mass, odds * room[seed]))
                if len(pairs):
                    taken_places = np.vstack([taken_places, bodies.places[seed]])
        members, masses, odds = zip(*found, strict=True)
        rows = np.arange(len(found)).repeat(list(map(len, members)))
        leaders, columns = np.array([m[0] for m in members]), np.concatenate(members)
        measured = self._first_sight(leaders, np.array(masses), rows, columns, gains.shape[1])
        return Newborns(rows, columns, np.array(odds), measured)

    def _first_sight(
        self, leaders: Ints, masses: Floats, rows: Ints, columns: Ints, types: int
    ) -> GroundMeasurements:
        """Return a measurement for each of the seeds `leaders`, from its boxes among `columns`."""
        steps, spreads = self._seeds.likeliest(leaders, masses)
        bodies = self._seeds.bodies.take(leaders)
        bodies.places = bodies.places + steps
        bodies, owners = bodies.take(rows), Groups(rows)
        no_cover = np.zeros((len(rows), len(self._pictures)))
        contacts = self._contacts(bodies, self._kinds[leaders][rows], columns, no_cover)
        each = located(
            contacts, bodies, owners, 0 * bodies.places, 0 * contacts.noises, spreads, types
        )
        measured = each.take(owners.starts)
        measured.positions, measured.noises = bodies.places[owners.starts], spreads
        measured.size_precisions = owners.sum(each.size_precisions)
        return measured

    def _bodies_of(self, states: GroundStates, places: Floats, types: Ints) -> Bodies:
        log_sizes, variances = self._sensor.space.likely_sizes(states, types)
        yaws, doubts = states.axes[:, YAW, VALUE], states.axis_covariances[:, YAW, VALUE, VALUE]
        headings = np.column_stack([np.cos(yaws), np.sin(yaws)])
        return Bodies(places, np.exp(log_sizes), variances[:, 1:], headings, np.exp(-4 * doubts))

    def _contacts(self, bodies: Bodies, types: Ints, columns: Ints, covered: Floats) -> Contacts:
        noise = self._sensor.edge_noise[self.detections.detector[columns], types, None]
        covered = covered[np.arange(len(columns)), self._camera[columns]]
        return Contacts.of(bodies, self._wedges.take(columns), noise, covered)

    def _uncovered(self, covered: Floats) -> Floats:
        """A detector still finds most of those that are half covered."""
        return 1 - self._sensor.covered_misses * covered**2

    def _view(self, shapes: list[Silhouettes], covered: Floats) -> Floats:
        own = zip(shapes, self._sights, strict=True)
        view = np.column_stack([s.in_image * sight.share(s.cells) for s, sight in own])
        return (view * self._uncovered(covered))[:, self._camera_of_scan]


def _headings(velocities: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """Return yaws and their precisions. No box shows a heading, so it is that of the motion."""
    squares = row_sums(velocities**2) / (covariances[:, 0, 0] + covariances[:, 1, 1] + 1e-9)
    precisions = (squares > _CLEARLY_MOVING) / (_HEADING_NOISE**2 + 1 / (squares + 1e-9))
    return np.arctan2(velocities[:, 1], velocities[:, 0]), precisions

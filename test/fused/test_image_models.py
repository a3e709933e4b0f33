"""The image space and its sensor model, each against a computation with plain matrices."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.stats import multivariate_t

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.core.sensors.camera_motion import CameraMotion, Landmarks
from ntype_phd_ros.core.spaces import image
from support.models import Models

CAMERA = Config.load("camera")
PLAIN = CAMERA.replace({"all_detectors.noise_per_score": 0, "learn_noise": False})
PERSON = np.array([[1.0, 0, 0]])
H = np.eye(4, 8)


def scan(*boxes, detector="person"):
    boxes = np.reshape(boxes, (-1, 4))
    sizes = np.column_stack([boxes[:, 2:], np.zeros(len(boxes))])
    return Scan(detector, boxes[:, :2], sizes=sizes, scores=np.full(len(boxes), 0.85))


def as_matrices(states):
    P = np.block([[np.diag(states.covariances[0, :, i, j]) for j in range(2)] for i in range(2)])
    return states.means[0].T.ravel(), P


def measurement(x, y, width, height):
    """Return z and R, from independent errors of the left, top, right and bottom edges."""
    edges = PLAIN.detector["person"].box_noise * np.array([width, height / 2] * 2)
    across, down = np.array([1.0, 0, 1, 0]), np.array([0.0, 1, 0, 1])
    outward = np.array([-1, -1, 1, 1])
    J = np.array([across / 2, down / 2, across * outward / width, down * outward / height])
    return np.array([x, y, np.log(width), np.log(height)]), J @ np.diag(edges**2) @ J.T


def test_prediction_and_correction_are_a_kalman_filters():
    own, dt, kind = Models(PLAIN, PERSON), 0.1, PLAIN.type["person"]
    space, states = own.space, own.start(scan((100, 200, 40, 100)))
    x, P = as_matrices(states)
    np.testing.assert_allclose(P[:4, :4], measurement(100, 200, 40, 100)[1], atol=1e-12)

    for boxes in ([(106, 199, 42, 103)], [(113, 201, 41, 106), (111, 200, 44, 105)]):
        f = np.diag(np.exp(-dt / image._RATE_TIME))
        g = image._RATE_TIME * (np.eye(4) - f)
        units = np.array([*np.exp(x[2:4]), 1, 1])
        walk = np.diag(kind.box_drift * image._DRIFT_SHARES * units) ** 2 * dt
        push = np.diag(kind.box_acceleration * image.ACCELERATION_SHARES * units) ** 2 * dt
        push += np.diag([0, 0, 1, 1]) * x[7] ** 2 * dt
        F = np.block([[np.eye(4), g], [0 * g, f]])
        x, P = (
            F @ x,
            F @ P @ F.T + np.block([[walk + g @ g @ push / 3, g @ push / 2], [g @ push / 2, push]]),
        )
        space.predict(states, PERSON, dt)

        scans = [
            scan(box, detector=name) for box, name in zip(boxes, ("person", "car"), strict=False)
        ]
        for box, density in zip(boxes, own.update(states, *scans), strict=True):
            z, R = measurement(*box)
            expected = multivariate_t(H @ x, H @ P @ H.T + R, df=1 / PLAIN.heavy_tails).pdf(z)
            assert density == pytest.approx(expected * box[2] * box[3])

        for z, R in (measurement(*box) for box in boxes):
            K = P @ H.T @ np.linalg.inv(H @ P @ H.T + R)
            x, P = x + K @ (z - H @ x), P - K @ H @ P
        np.testing.assert_allclose(as_matrices(states)[0], x, atol=1e-9)
        np.testing.assert_allclose(as_matrices(states)[1], P, atol=1e-9)

    shapes = space.shapes(states, np.array([0]))
    np.testing.assert_allclose(
        shapes.covariances[0], P[np.ix_([0, 1, 4, 5], [0, 1, 4, 5])], atol=1e-9
    )
    np.testing.assert_allclose(shapes.sizes, [[*np.exp(x[2:4]), 0]])


def test_a_box_is_covered_by_sure_boxes_that_end_lower():
    own, boxes = Models(PLAIN, PERSON), scan((0, 0, 40, 100), (30, 20, 40, 100), (0, 10, 40, 100))
    reading, states = own.read(boxes), own.start(boxes)
    covered = np.array([10 * 80, 0, 10 * 90]) / 4000
    view = reading.view(states, np.array([True, True, False]))
    np.testing.assert_allclose(view[:, 0], 1 - PLAIN.covered_misses * covered)


def test_the_cameras_shift_is_that_of_most_objects():
    offsets = np.array([(30.0, -8)] * 5 + [(-40, 0), (75, 20)])
    residuals = np.column_stack([offsets, np.zeros((7, 2))])
    landmarks = Landmarks(
        np.arange(7), residuals, np.tile([4, 4, 0.01, 0.01], (7, 1)), np.full(7, 1e4)
    )
    camera, scale = CameraMotion(0.3), np.array([40.0, 100]) ** 2 * 0.1
    found = camera.refined(landmarks, camera.searched(landmarks, scale), scale)
    np.testing.assert_allclose(found, (30, -8), atol=0.2)


def jittering_error(noise, **changes):
    """Return the mean error of position on people who stand still, once there was time to learn."""
    random, tracker = np.random.default_rng(0), Tracker(CAMERA.replace(changes, camera_shake=0))
    boxes, errors = np.array([(300.0 * k, 400, 50, 120) for k in range(6)]), []
    for step in range(150):
        tracks = tracker.update(step / 30, [scan(boxes + noise * 50 * random.normal(size=(6, 4)))])
        errors += [np.abs(tracks.positions[:, 0] - x).min() for x in boxes[:, 0]] * (step > 75)
    return np.mean(errors)


def test_a_noisy_detector_is_learned_and_smoothed_more():
    assert jittering_error(0.1) < 0.85 * jittering_error(0.1, learn_noise=False)


def test_agile_objects_are_learned_and_followed_more_closely():
    def lag(**changes):
        tracker, errors = Tracker(CAMERA.replace(changes)), []
        for time in np.arange(200) / 20:
            x = 40 * np.sin(5 * time)
            errors.append(abs(tracker.update(time, [scan((x, 0, 50, 120))]).positions[0, 0] - x))
        return np.mean(errors[100:])

    assert lag() < 0.5 * lag(learn_noise=False)


def test_points_are_tracked_and_take_a_size_when_one_comes():
    tracker, sizes = Tracker(CAMERA), []
    for step in range(40):
        x = 100 + 3 * step
        seen = (
            scan((x, 50, 40, 100)) if 15 <= step < 30 else Scan("person", [(x, 50)], scores=[0.9])
        )
        tracks = tracker.update(step / 30, [seen])
        assert tracks.ids.tolist() == [1]
        sizes.append(tracks.sizes[0, :2])
    np.testing.assert_allclose(tracks.positions, [[x, 50, 0]], atol=1)
    np.testing.assert_array_equal(sizes[14], 0)
    np.testing.assert_allclose(sizes[-1], (40, 100), rtol=0.1)


def test_a_prediction_grows_uncertain_in_proportion_to_the_box():
    def variance(unit):
        tracker = Tracker(CAMERA)
        for step in range(10):
            tracker.update(step / 30, [scan(unit * np.array([100, 50, 40, 100]))])
        return tracker.predict(1.0).covariances[0, 0, 0] / unit**2

    assert variance(0.001) == pytest.approx(variance(1))


def test_the_space_follows_from_the_messages_unless_the_noise_is_in_pixels():
    boxes = Config(filter="fused", types=["person"], all_detectors={"message": "Detection2DArray"})
    assert boxes.space == "image"
    assert boxes.replace({"detector.person.measurement_noise.person": 4}).space == "ground"
    assert Config(types=["person"]).space == "ground"
    with pytest.raises(
        ValueError, match="space is 'image', but the detectors report no image boxes"
    ):
        Config(types=["person"], space="image")


_EXTREMES = st.fixed_dictionaries(
    {
        "camera_shake": st.sampled_from([0, 0.3, 1e3]),
        "covered_misses": st.sampled_from([0, 0.95]),
        "heavy_tails": st.sampled_from([0, 0.2, 1]),
        "forget_time": st.sampled_from([0, 3, 3600]),
        "all_types.survival": st.sampled_from([0.9, 1]),
        "all_types.box_birth_density": st.sampled_from([1e-15, 1e-4, 1e3]),
        "all_types.box_speed": st.sampled_from([1e-3, 4, 1e3]),
        "all_types.box_acceleration": st.sampled_from([1e-3, 1e3]),
        "all_detectors.box_noise": st.sampled_from([1e-4, 0.05, 10]),
        "all_detectors.box_clutter_density": st.sampled_from([1e-12, 0.01, 1e3]),
    }
)


_HUGE_NOISE = {
    **dict.fromkeys(("camera_shake", "covered_misses", "heavy_tails", "forget_time"), 0),
    "all_types.survival": 0.9,
    "all_types.box_birth_density": 1e-15,
    "all_types.box_speed": 1e-3,
    "all_detectors.box_noise": 10,
    "all_detectors.box_clutter_density": 1e-12,
}
_OUTLASTS_ITS_COUNTS = {
    **_HUGE_NOISE,
    "all_types.survival": 1,
    "all_types.box_acceleration": 1e-3,
    "all_detectors.box_noise": 1e-4,
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@example({**_HUGE_NOISE, "all_types.box_acceleration": 1e3}, 2)
@example({**_HUGE_NOISE, "all_types.box_acceleration": 1e-3}, 42)
@example(_OUTLASTS_ITS_COUNTS, 57736)
@given(_EXTREMES, st.integers(0, 2**32 - 1))
def test_any_config_and_any_boxes_give_sound_tracks(changes, seed):
    random, tracker, time = np.random.default_rng(seed), Tracker(CAMERA.replace(changes)), 0.0
    for _ in range(15):
        time += random.choice([0, 1e-6, 0.1, 0.1, 0.1, 2, 3600])
        scans = [
            Scan(
                name,
                random.normal(0, 1, (count, 2)),
                sizes=random.choice([0, np.nan, 1e-30, 1e9, 1, 1, 1, 1, 1.2, 1.2], (count, 3)),
                scores=random.choice([np.nan, -50, 0.3, 0.9, 0.9, 100], count),
            )
            for name in CAMERA.detectors
            if (count := random.integers(-1, 6)) >= 0
        ]
        for tracks in (tracker.update(time, scans), tracker.predict(time + 1)):
            for name in ("positions", "velocities", "sizes", "covariances", "existence"):
                assert np.isfinite(getattr(tracks, name)).all()
            assert (tracks.covariances.diagonal(0, 1, 2) >= 0).all()

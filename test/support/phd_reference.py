"""The N-type GM-PHD filter in plain loops, line by line from Baisa and Wallace's algorithms.

It shares no code with the product, gates nothing, and needs one detector for each type, under the
type's name. A component is a tuple (weight, mean, covariance).
"""

import math

import numpy as np

H = np.eye(2, 4)


def gaussian(z, mean, covariance):
    residual = z - mean
    distance = residual @ np.linalg.solve(covariance, residual)
    return math.exp(-distance / 2) / (2 * math.pi * math.sqrt(np.linalg.det(covariance)))


def predict(components, model, dt):
    transition = np.kron([[1, dt], [0, 1]], np.eye(2))
    noise = model.process_noise**2 * np.kron(
        [[dt**4 / 4, dt**3 / 2], [dt**3 / 2, dt**2]], np.eye(2)
    )
    return [
        (model.survival**dt * w, transition @ m, noise + transition @ p @ transition.T)
        for w, m, p in components
    ]


def births(scan, model):
    covariance = np.diag([model.birth_position_std**2] * 2 + [model.birth_velocity_std**2] * 2)
    return [(model.birth_weight, np.array([x, y, 0, 0]), covariance) for x, y, _ in scan.positions]


def measurement_noise(scan, index, detector, kind):
    given = scan.covariances[index] if scan.covariances is not None else np.nan
    if detector.use_covariance and not np.isnan(given).any():
        return given
    return detector.measurement_noise[kind] ** 2 * np.eye(2)


def update(predicted, scan, config):
    own, detector = scan.detector, config.detector[scan.detector]
    probability = detector.detection_probability
    posterior = [((1 - probability[own]) * w, m, p) for w, m, p in predicted[own]]
    for index, z in enumerate(scan.positions[:, :2]):
        confusion = 0.0
        for other in config.types:
            if other != own and config.filter == "phd":
                noise = measurement_noise(scan, index, detector, other)
                for w, m, p in predicted[other]:
                    confusion += probability[other] * w * gaussian(z, H @ m, noise + H @ p @ H.T)
        detected = []
        for w, m, p in predicted[own]:
            innovation = measurement_noise(scan, index, detector, own) + H @ p @ H.T
            gain = p @ H.T @ np.linalg.inv(innovation)
            weight = probability[own] * w * gaussian(z, H @ m, innovation)
            detected.append((weight, m + gain @ (z - H @ m), (np.eye(4) - gain @ H) @ p))
        total = detector.clutter_density + confusion + sum(w for w, _, _ in detected)
        posterior += [(w / total, m, p) for w, m, p in detected]
    return posterior


def merge(components, threshold):
    merged = []
    while components:
        _, centre, _ = max(components, key=lambda component: component[0])
        near, far = [], []
        for w, m, p in components:
            distance = (m - centre) @ np.linalg.solve(p, m - centre)
            (near if distance <= threshold else far).append((w, m, p))
        weight = sum(w for w, _, _ in near)
        mean = sum(w * m for w, m, _ in near) / weight
        spread = sum(w * (p + np.outer(mean - m, mean - m)) for w, m, p in near) / weight
        merged.append((weight, mean, spread))
        components = far
    return merged


def step(mixtures, dt, scans, config):
    """Return each type's components after one scan from every detector."""
    predicted = {
        scan.detector: predict(mixtures.get(scan.detector, []), config.type[scan.detector], dt)
        + births(scan, config.type[scan.detector])
        for scan in scans
    }
    posterior = {}
    for scan in scans:
        kept = [c for c in update(predicted, scan, config) if c[0] > config.prune_threshold]
        merged = sorted(merge(kept, config.merge_threshold), key=lambda c: -c[0])
        posterior[scan.detector] = merged[: config.max_components]
    return posterior

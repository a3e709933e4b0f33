"""A `phd` step on the recorded run, against four Stone Soup GM-PHD filters with the same model.

Stone Soup is set up as in its GM-PHD tutorial, with a Mahalanobis gate to spare it work. It does
less than we do: it has no confusion term and no labels.
"""

from datetime import datetime, timedelta

import numpy as np
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import LinearGaussianTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import TaggedWeightedGaussianState
from stonesoup.updater.kalman import KalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater

from benchmarks.data import shared_data
from benchmarks.recorded import Frames, recorded_frames, track
from benchmarks.table import Row, best_times, milliseconds, print_table
from ntype_phd_ros import Config
from ntype_phd_ros.core.motion import motion_matrices
from ntype_phd_ros.tools.metrics import compare

GATE = 4.0  # standard deviations
OUR_RUNS = 25
START = datetime(2000, 1, 1)


def paper_motion(acceleration: float) -> LinearGaussianTransitionModel:
    """Stone Soup's own constant-velocity model has continuous noise, which the paper's has not."""

    class PaperMotion(LinearGaussianTransitionModel):
        def matrix(self, time_interval=timedelta(0), **_):
            return motion_matrices(time_interval.total_seconds())[0]

        def covar(self, time_interval=timedelta(0), **_):
            return acceleration**2 * motion_matrices(time_interval.total_seconds())[1]

    return PaperMotion()


class StoneSoupFilter:
    def __init__(self, config: Config, name: str) -> None:
        self.kind, detector = config.type[name], config.detector[name]
        self.sensor = LinearGaussian(4, (0, 1), detector.measurement_noise[name] ** 2 * np.eye(2))
        kalman = KalmanUpdater(self.sensor)
        predictor = KalmanPredictor(paper_motion(self.kind.process_noise))
        self.hypothesiser = GaussianMixtureHypothesiser(
            DistanceHypothesiser(predictor, kalman, Mahalanobis(), missed_distance=GATE),
            order_by_detection=True,
        )
        self.updater = PHDUpdater(
            kalman,
            clutter_spatial_density=detector.clutter_density,
            prob_detection=detector.detection_probability[name],
            prob_survival=self.kind.survival,
        )
        self.reducer = GaussianMixtureReducer(config.prune_threshold, config.merge_threshold)
        self.components = []

    def step(self, time: float, points: np.ndarray) -> list[np.ndarray]:
        now, kind = START + timedelta(seconds=time), self.kind
        spread = np.diag([kind.birth_position_std**2] * 2 + [kind.birth_velocity_std**2] * 2)
        births = [
            TaggedWeightedGaussianState(
                [x, y, 0, 0], spread, timestamp=now, weight=kind.birth_weight, tag="birth"
            )
            for x, y in points
        ]
        detections = {Detection(z, timestamp=now, measurement_model=self.sensor) for z in points}
        hypotheses = self.hypothesiser.hypothesise([*self.components, *births], detections, now)
        self.components = list(self.reducer.reduce(self.updater.update(hypotheses)))
        return [np.ravel(c.state_vector) for c in self.components if c.weight > 0.5]


def stone_soup_estimates(config: Config, frames: Frames) -> dict[str, list]:
    filters = {name: StoneSoupFilter(config, name) for name in config.types}
    estimates = [
        (time, scan.detector, *state)
        for time, scans in frames
        for scan in scans
        for state in filters[scan.detector].step(time, scan.positions[:, :2])
    ]
    names = ("time", "type", "x", "y", "vx", "vy")
    columns = dict(zip(names, map(list, zip(*estimates, strict=True)), strict=True))
    return {**columns, "id": list(range(len(estimates)))}


def rows() -> list[Row]:
    config, frames = Config.load("paper"), recorded_frames()
    results = {}

    def our_runs() -> None:
        for _ in range(OUR_RUNS):
            track(config, frames)

    def their_run() -> None:
        results.update(stone_soup_estimates(config, frames))

    # Their run is too long to repeat, so ours is a mean too, taken on both sides of it.
    track(config, frames)
    before, theirs, after = best_times(our_runs, their_run, our_runs, repeats=1)
    ours = (before + after) / (2 * OUR_RUNS)

    def ospa(tracks: object) -> str:
        comparison = compare(tracks, shared_data() / "quad" / "truth_as_published.csv")
        return f"OSPA {comparison.ospa(columns=('x', 'y', 'vx', 'vy')).mean():.1f}"

    return [
        Row(
            "`phd` step on the recorded run, against four Stone Soup GM-PHD filters",
            f"{milliseconds(ours / len(frames))}, {ospa(track(config, frames))}",
            f"{milliseconds(theirs / len(frames))}, {ospa(results)}",
            f"{theirs / ours:.0f} times faster",
        )
    ]


if __name__ == "__main__":
    print_table(rows())

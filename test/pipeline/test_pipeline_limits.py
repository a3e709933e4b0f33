"""Past a limit and under overload: what is kept, what is counted, and how soon it is over."""

from types import SimpleNamespace

import numpy as np
import pytest

from ntype_phd_ros.pipeline import ledger, limits, pipeline
from ntype_phd_ros.pipeline.pipeline import Pipeline
from ntype_phd_ros.pipeline.step import stepper
from support.rig import YEAR, Rig, assert_finite, bench_config, message, ticks

STEP_COST = 0.02


class SlowMachine:
    """A live pipeline on made-up wall time, in which each step takes `STEP_COST`."""

    def __init__(self, monkeypatch, live=True):
        self.time, self.sent, self.warnings, self.delays = 1000.0, 1000.0, [], []
        wall = SimpleNamespace(perf_counter=lambda: self.time, monotonic=lambda: self.time)
        for module in (ledger, pipeline, stepper):
            monkeypatch.setattr(module, "time", wall)
        self.pipeline = Pipeline(bench_config(), self.warnings.append, live=live)
        monkeypatch.setattr(
            stepper.RecordingTracker, "step", self._slowed(stepper.RecordingTracker.step)
        )
        self.most_queued, self.ticks = 0, []
        self.step_costs = iter(())  # of the next steps, where they differ

    def _slowed(self, step):
        def slowly(*given):
            self.time += next(self.step_costs, STEP_COST)
            return step(*given)

        return slowly

    def run(self, seconds, rate):
        """As a node does: take all that has come, then advance."""
        end = self.time + seconds
        while self.time < end:
            while self.sent + 1 / rate <= self.time:
                self.sent += 1 / rate
                for topic in ("car", "person"):
                    sent = message(round(self.sent * 1e9), [(5, 1)] * (topic == "car"))
                    self.pipeline.add_detections(topic, sent, self.now)
            self.most_queued = max(self.most_queued, self.report().queued)
            before = self.time
            steps = self.pipeline.advance(self.now)
            self.delays += [self.time - step.stamp_ns / 1e9 for step in steps]
            self.ticks += [self.time for _ in self.pipeline.publish(steps, self.now)]
            assert self.time - before <= limits.WORK_SLICE + STEP_COST
            self.time += 0.001

    @property
    def now(self):
        return round(self.time * 1e9)

    def report(self):
        return self.pipeline.report(self.now)


def test_ten_times_the_load_is_shed_oldest_first_and_over_within_a_second(monkeypatch):
    machine = SlowMachine(monkeypatch)
    machine.run(1, rate=10)
    machine.run(2, rate=10 / STEP_COST)
    assert max(machine.delays) < 0.3
    assert machine.most_queued <= 2 * (25 + 60 + 2), "the backlog allowed, and two slices of input"
    car = machine.report().detectors[0]
    assert car.dropped[ledger.OVERLOAD] > 800
    assert car.received == car.used + car.dropped[ledger.OVERLOAD] + machine.report().queued / 2
    assert "raise its min_score" in car.problems[0]
    assert len(machine.warnings) == 2

    machine.run(1, rate=10)
    assert max(machine.delays) < 0.7
    shed = machine.report().detectors[0].dropped
    machine.delays.clear()
    machine.run(2, rate=10)
    assert max(machine.delays) < 2 * STEP_COST
    car = machine.report().detectors[0]
    assert (car.dropped, car.problems) == (shed, ())
    assert machine.pipeline.output(machine.now).tracks.ids.tolist() == [1]


def test_a_flood_holds_no_tick_up_for_longer_than_a_step(monkeypatch):
    machine = SlowMachine(monkeypatch)
    machine.run(1, rate=10)
    machine.ticks.clear()
    machine.run(3, rate=10 / STEP_COST)
    gaps = np.diff(machine.ticks)
    assert len(gaps) >= 28
    assert gaps.max() <= 0.112 + STEP_COST + 0.001


def test_a_burst_that_can_be_worked_off_loses_nothing(monkeypatch):
    machine = SlowMachine(monkeypatch)
    machine.run(1, rate=10)
    machine.time += 2.0
    machine.run(2, rate=10)
    assert machine.most_queued >= 40
    assert machine.warnings == []


def test_one_first_step_that_was_held_up_is_no_overload(monkeypatch):
    machine = SlowMachine(monkeypatch)
    machine.step_costs = iter([1.0])
    for stamp in range(9980, 10000):
        for topic in ("car", "person"):
            machine.pipeline.add_detections(topic, message(stamp * 10**8), machine.now)
    steps = []
    for _ in range(40):
        steps += machine.pipeline.advance(machine.now)
        machine.time += 0.05
    assert len(steps) == 20
    assert machine.report().detectors[0].dropped == {}


def test_offline_nothing_is_shed(monkeypatch):
    machine = SlowMachine(monkeypatch, live=False)
    for stamp in range(1, 101):
        for topic in ("car", "person"):
            machine.pipeline.add_detections(topic, message(stamp * 10**8), stamp * 10**8)
    assert len(machine.pipeline.advance(10**10)) == 100


def test_warnings_repeat_every_ten_seconds_at_most(monkeypatch):
    machine = SlowMachine(monkeypatch)
    for _ in range(25):
        machine.pipeline.count_drop("car", "undecodable messages", "cut off", 2)
        machine.time += 1
    assert machine.warnings == ["car: cut off"] * 3
    assert machine.report().detectors[0].dropped == {"undecodable messages": 50}


@pytest.mark.parametrize("limit", ["MAX_QUEUED_MESSAGES", "MAX_QUEUED_DETECTIONS"])
@pytest.mark.parametrize("live", [True, False])
def test_a_full_queue_gives_up_its_oldest(monkeypatch, limit, live):
    monkeypatch.setattr(limits, limit, 10)
    rig = Rig(bench_config(latency=3600, sensor_timeout=3600), live=live)
    for stamp in ticks(30):
        rig.send("car", stamp, [(5, 1)])
        assert rig.report().queued <= 10
    rig.finish()
    assert rig.stamps == (ticks(10, first=2.0) if live else ticks(30))
    assert rig.detector("car").dropped == ({ledger.OVERLOAD: 20} if live else {})


def test_stamps_that_never_agree_are_not_hoarded(monkeypatch):
    monkeypatch.setattr(limits, "MAX_DOUBTED_MESSAGES", 50)
    rig = Rig(bench_config())
    for index in range(limits.MAX_DOUBTED_MESSAGES + 20):
        rig.send("car", YEAR + 100 * index, at=0)
    assert rig.report().queued == limits.MAX_DOUBTED_MESSAGES
    assert rig.detector("car").dropped == {ledger.BAD_STAMP: 20}


def test_ten_thousand_detections_are_used_and_an_oversized_scan_is_refused(new_rig):
    rig = new_rig()
    rig.send("car", 0, 10.0 * np.array(list(np.ndindex(100, 100))))
    rig.send("car", 0.1, np.zeros((limits.MAX_DETECTIONS + 1, 2)))
    rig.send("car", 0.2, frame="f" * 257)
    rig.finish()
    report = rig.detector("car")
    assert (report.detections, report.dropped) == (10_000, {ledger.OVERSIZED: 2})
    assert rig.warned("50001 detections", "limit is 50000")


@pytest.mark.parametrize("spread", [0.0, 0.01])
def test_thousands_of_detections_on_one_spot(new_rig, spread):
    rig, rng = new_rig(), np.random.default_rng(0)
    for stamp in ticks(2):
        rig.both(stamp, rng.normal((5, 1), spread, (3000, 2)))
    for stamp in ticks(10, first=0.2):
        rig.both(stamp, [(5, 1)])
    assert_finite(rig.steps)
    np.testing.assert_allclose(rig.finish().positions, [(5, 1, 0)], atol=0.02)


def test_endless_class_ids_are_counted_but_not_remembered():
    rig = Rig(bench_config(values={"detector.car.classes": ["car"]}))
    for index, stamp in enumerate(ticks(12)):
        classes = [f"{index}-{row}" + "x" * 999 for row in range(200)]
        rig.send("car", stamp, np.ones((200, 2)), classes=classes)
    rig.finish()
    assert rig.detector("car").dropped == {ledger.UNMAPPED: 2400}
    assert len(rig.warnings) == 5
    assert max(map(len, rig.warnings)) < 1500
    assert "only counted" in rig.warnings[-1]


def test_a_long_silence_costs_a_bounded_number_of_steps(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SILENT_SCANS", 20)
    rig = Rig(bench_config(values={"all_detectors.silence_is_empty": True}))
    for stamp in [*ticks(5), 3600]:
        rig.leap(stamp)
        rig.send("car", stamp, [(5, 1)])
    rig.finish()
    assert rig.stamps == [*ticks(25), 3600]

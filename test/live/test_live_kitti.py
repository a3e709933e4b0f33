"""A real drive, played to the node as best-effort topics with /tf and /clock."""

from statistics import median

import pytest

from benchmarks.live import checks
from benchmarks.live.drive import Drive, largest_distance

FRAMES = 120


@pytest.fixture(scope="module")
def drive(shared_data):
    return Drive(shared_data / "kitti" / "0011")


@pytest.fixture(scope="module")
def offline(drive):
    return drive.offline_tracks()


@pytest.mark.parametrize("lateness", checks.LATENESS)
@pytest.mark.thorough(after=1)
def test_live_tracks_equal_the_commands(ros, drive, offline, lateness):
    live = checks.live_tracks(ros, drive, FRAMES, checks.LATENESS[lateness])
    assert len(live) >= FRAMES - 3  # the first steps wait for `latency`, and are overtaken
    assert sum(map(len, live.values())) > 3 * FRAMES
    assert largest_distance(live.values(), [offline[number] for number in live]) < 0.01


@pytest.mark.parametrize(("with_transforms", "low", "high"), [(True, 0, 0.1), (False, 5, 20)])
@pytest.mark.thorough
def test_parked_cars_stand_still_in_the_fixed_frame(ros, drive, with_transforms, low, high):
    speeds = checks.parked_speeds(ros, drive.folder, FRAMES, with_transforms)
    assert len(speeds) > 30
    assert low <= median(speeds) < high


@pytest.mark.thorough
def test_a_detector_is_killed_and_started_again(ros, drive, offline):
    outage = checks.outage(ros, drive, offline)
    assert outage.cars_kept == outage.cars > 0
    assert (outage.named_while_dead, outage.named_afterwards) == (["pedestrian"], [])
    before, while_dead, afterwards = outage.pedestrians
    assert before > 0
    assert while_dead == 0
    assert afterwards > 0

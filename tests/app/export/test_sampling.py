import numpy as np
import pytest

from app.export.sources import resample, split_trials
from app.recording.tick import Tick
from robot import World
from robot.messages.snapshot import Snapshot


def ticks(times, robot_times=None):
    return [Tick(t, Snapshot(r, {}, World())) for t, r in zip(times, robot_times or times, strict=True)]


@pytest.mark.parametrize("fps", [1, 10, 30, 100])
@pytest.mark.parametrize("jitter", [0.0, 0.03])
@pytest.mark.parametrize("count", [1, 2, 101, 137])
def test_each_frame_has_the_last_tick_at_or_before_it(fps, jitter, count):
    times = 3 + np.cumsum(0.01 + jitter * np.random.default_rng(0).random(count))
    found = list(resample(ticks(times.tolist()), fps))
    due = times[0] + np.arange(int((times[-1] - times[0]) * fps + 1e-6) + 1) / fps
    assert [frame.time for frame in found] == pytest.approx(due)
    assert [frame.tick.time for frame in found] == [times[times <= time + 1e-6][-1] for time in due]
    assert [tick.time for frame in found for tick in frame.following] == times[1:].tolist()


def test_a_reset_begins_a_trial_and_a_gap_only_splits_one():
    recorded = ticks([0.0, 0.1, 0.2, 0.3, 1.0], [0.1, 0.2, 0.1, 0.2, 0.9])
    assert [(n, len(list(group))) for n, group in split_trials(recorded)] == [(0, 2), (1, 3)]
    assert [(n, len(list(group))) for n, group in split_trials(recorded, 0.4)] == [(0, 2), (1, 2), (1, 1)]

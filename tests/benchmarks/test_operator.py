"""The simulated operator under manual control, on every rig and scene."""

import statistics

import pytest

from app.config import Config
from app.simulated_operator.hands import OPERATORS
from app.trials.runner import Trials
from tests.support import RIGS

pytestmark = pytest.mark.benchmark


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("scene", ["three-objects", "ten-objects", "clear-table", "random"])
def test_nine_in_ten_manual_trials_succeed(scene, rig):
    count = 4 if scene == "random" else 1
    setups = {
        device: Config(scene, rig, "manual", seed=100 + 10 * index + 30 * RIGS.index(rig))
        for index, device in enumerate(OPERATORS)
    }
    results = [
        (device, trial)
        for device, setup in setups.items()
        for trial in Trials(setup).by_operator(device, count)
    ]
    failures = [
        (device, trial.task, trial.seed, trial.failure) for device, trial in results if not trial.success
    ]
    collisions = [(device, trial.task, trial.seed) for device, trial in results if trial.collisions]
    print(
        f"\n{scene}, {rig}: {len(results) - len(failures)}/{len(results)}, failures {failures}, collisions {collisions}"
    )
    assert len(failures) <= 0.1 * len(results) and len(collisions) <= 0.1 * len(results)


def test_the_top_grasp_by_joystick_takes_about_as_long_as_in_yow():
    trials = Trials(Config("three-objects", assist="manual"))
    results = [trials.one(trials.scene.tasks[0], "joystick", seed) for seed in range(20)]
    time, modes, effort = (
        statistics.fmean(getattr(t, key) for t in results)
        for key in ("time_s", "mode_changes", "input_total")
    )
    print(
        f"\ncup from the top: {time:.1f} s, {modes:.1f} mode changes, input {effort:.0f} (Yow: 42.7 s, 4, 316)"
    )
    assert 35 < time < 51 and 2.5 < modes < 5.5

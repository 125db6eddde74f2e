"""Each engine picks and places once, on a rig and device of its own. The benchmarks hold the full table."""

import pytest

from app.config import Config
from app.simulated_operator.hands import OPERATORS
from app.trials.runner import Trials
from assist import engine_names
from tests.support import RIGS

CASES = [(engine, RIGS[i % len(RIGS)], OPERATORS[i % 3], i) for i, engine in enumerate(engine_names())]


@pytest.mark.parametrize(("engine", "rig", "device", "seed"), CASES)
def test_a_pick_and_place_on_a_random_scene(engine, rig, device, seed):
    trial = next(Trials(Config("random", rig, engine, seed=seed)).by_operator(device, 1))
    assert (trial.failure, trial.collisions, trial.failed_places) == (None, 0, 0)

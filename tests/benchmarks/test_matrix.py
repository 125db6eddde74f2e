"""Every engine on every rig with every simulated operator, each on a random scene of its own."""

import itertools

import pytest

from app.config import Config
from app.simulated_operator.hands import OPERATORS
from app.trials.runner import Trials
from assist import engine_names
from tests.support import RIGS

pytestmark = pytest.mark.benchmark
FIRST_SEED = 2000


@pytest.mark.parametrize("engine", engine_names())
def test_every_rig_and_device_picks_and_places(engine):
    cases = list(itertools.product(RIGS, OPERATORS))
    trials = [
        next(Trials(Config("random", rig, engine, seed=seed)).by_operator(device, 1))
        for seed, (rig, device) in enumerate(cases, FIRST_SEED)
    ]
    failures = [(*case, t.seed, t.failure) for case, t in zip(cases, trials, strict=True) if t.failure]
    print(
        f"\n{engine}: {len(cases) - len(failures)}/{len(cases)} {failures},",
        f"{sum(trial.collisions for trial in trials)} collisions",
        flush=True,
    )
    assert len(failures) <= 0.1 * len(cases)

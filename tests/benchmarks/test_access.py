"""Each engine against `manual`, for the simulated operator on two axes, on one switch and with a tremor."""

import os
import time

import pytest

from app.config import RANDOM_SCENE, Config
from app.trials.runner import Trials
from assist import engine_names
from tests.benchmarks.intervals import column, interval, ratio

pytestmark = pytest.mark.benchmark
SEEDS = max(int(os.environ.get("TANDEM_SEEDS", "10")), 2)  # an interval needs two
ENGINES = os.environ.get("TANDEM_ENGINES", "").replace(",", " ").split() or engine_names()


@pytest.mark.parametrize("operator", ["two-axis", "switch", "tremor"])
def test_the_best_engine_halves_the_actions(operator):
    """Seed i is a pick and place in random scene i. A failed trial counts with all that it took."""
    results, shares = {}, []
    for name in dict.fromkeys(("manual", *ENGINES)):
        began = time.process_time()
        results[name] = trials = list(Trials(Config(RANDOM_SCENE, assist=name)).by_operator(operator, SEEDS))
        figures = "; ".join(
            f"{key} {interval(column(trials, key))}" for key in ("success", "time_s", "actions")
        )
        print(f"\n{operator}, {name}: {figures}; {time.process_time() - began:.0f} s of CPU")
        if name != "manual":
            share = ratio(trials, results["manual"], "actions")
            each = [one.actions / other.actions for one, other in zip(trials, results["manual"], strict=True)]
            print(f"  from {min(each):.2f} to {max(each):.2f} over the seeds")
            if sum(column(trials, "success")) >= sum(column(results["manual"], "success")):
                shares.append(share)
    assert shares, "no engine succeeded as often as manual"
    assert min(shares) <= 0.5

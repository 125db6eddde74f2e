"""The task of Walker et al., by the simulated SpaceMouse operator. It takes about 20 minutes."""

import numpy as np
import pytest

from app.config import Config
from app.trials.runner import Trials
from tests.benchmarks.intervals import column, interval, mean

pytestmark = pytest.mark.benchmark
SEEDS, FIRST_SEED = 12, 1000
COLUMNS = ("success", "time_s", "failed_picks", "failed_places", "engagements", "collisions", "input_total")


@pytest.fixture(scope="module")
def results():
    found = {}
    for engine in ("pointing", "manual", "inference"):
        setup = Config("stack-clutter", assist=engine, seed=FIRST_SEED)
        trials = found[engine] = list(Trials(setup).by_operator("spacemouse", SEEDS))
        print(f"\n{engine}:", "; ".join(f"{k} {interval(v)}" for k in COLUMNS if (v := column(trials, k))))
        print("  stacked", interval([len(trial.milestones_s) for trial in trials]))
        for index in range(4):
            times = [trial.milestones_s[index] for trial in trials if len(trial.milestones_s) > index]
            print(
                f"  milestone {index + 1}: {len(times)} trials, median {np.median(times or [np.nan]):.0f} s"
            )
        print("  ", [(t.seed, t.failure, round(t.time_s), t.failed_picks) for t in trials], flush=True)
    return found


@pytest.mark.parametrize("baseline", ["manual", "inference"])
def test_pointing_completes_more_often_or_sooner(results, baseline):
    ours, theirs = results["pointing"], results[baseline]
    assert (mean(ours, "success"), -mean(ours, "time_s")) > (mean(theirs, "success"), -mean(theirs, "time_s"))


def test_pointing_fails_few_picks_and_no_more_than_inference(results):
    failed = {engine: mean(trials, "failed_picks") for engine, trials in results.items()}
    assert failed["pointing"] <= 0.27 * failed["manual"] and failed["pointing"] <= failed["inference"]

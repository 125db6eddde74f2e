"""The engines with the simulated operator, beside the papers' figures. All of it takes about 40 minutes."""

from functools import cache

import numpy as np
import pytest

from app.bench.engines import measure_pbp, measure_pomdp
from app.config import Config, Overrides
from app.trials.runner import Trials
from tests.benchmarks.intervals import column, interval, mean, ratio

pytestmark = pytest.mark.benchmark
SEEDS, FIRST_SEED = 10, 1000
YOW = ("three-objects", "ten-objects")
COLUMNS = (
    "success",
    "time_s",
    "mode_changes",
    "input_total",
    "input_fraction",
    "assist_fraction",
    "opposing_fraction",
    "questions",
    "prediction_correct",
    "collisions",
)


@cache
def run(scenes, engine, *options, seeds=SEEDS):
    setups = [Config(scene, assist=engine, seed=FIRST_SEED, overrides=Overrides(options)) for scene in scenes]
    trials = [trial for setup in setups for trial in Trials(setup).by_operator("joystick", seeds)]
    cells = [f"{key} {interval(values)}" for key in COLUMNS if (values := column(trials, key))]
    print(
        f"\n{'+'.join(scenes)} {engine} {' '.join(options)} n={len(trials)}: {'; '.join(cells)}", flush=True
    )
    print("  failures:", [(t.task, t.seed, t.failure) for t in trials if t.failure])
    return trials


def test_planning_and_primitives_are_quick():
    small, large, primitives = measure_pomdp(22), measure_pomdp(220), measure_pbp(1000)
    print("", small, large, primitives, sep="\n")
    assert small["p99_ms"] <= 5 and primitives["p50_ms"] <= 1


@pytest.mark.parametrize("scene", ["reach", "obstacles"])
def test_pbp_cuts_the_time_with_input(scene):
    manual = run((scene,), "manual")
    runs = (run((scene,), engine) for engine in ("pbp", "pbp-continuous"))
    ratios = [(ratio(trials, manual, "input_fraction"), ratio(trials, manual, "time_s")) for trials in runs]
    assert all(time <= 1 and share <= (0.4 if scene == "reach" else 0.85) for share, time in ratios)


@pytest.mark.parametrize(
    ("scenes", "engine", "seeds"), [(("reach",), "pbp", SEEDS), (YOW[:1], "pomdp", 3)], ids=["pbp", "pomdp"]
)
def test_input_is_saved_also_without_pauses_to_look(scenes, engine, seeds):
    """The times are only printed: most of their difference is the operator's `look`, not the engine."""
    manual, aided = (run(scenes, each, "operator.look=0", seeds=seeds) for each in ("manual", engine))
    ratio(aided, manual, "time_s")
    assert ratio(aided, manual, "input_total") < 1


def test_pomdp_meets_table_1():
    pomdp, manual, hindsight = (run(YOW, engine) for engine in ("pomdp", "manual", "hindsight"))
    per_task = {
        task: mean([t for t in pomdp if t.task == task], "questions") for task in column(pomdp, "task")
    }
    print("  questions per task:", per_task)
    effort, time = ratio(pomdp, manual, "input_total"), ratio(pomdp, manual, "time_s")
    assert effort <= 0.69 and time <= 0.87
    assert mean(pomdp, "opposing_fraction") <= min(0.1, mean(hindsight, "opposing_fraction"))
    assert mean(pomdp, "questions") <= 1.6 and mean(pomdp, "prediction_correct") >= 0.9


def test_a_grasp_off_the_list_is_reached():
    shares = {}
    for engine in ("pomdp", "manual", "hindsight"):
        reached = [trial.wish_reached for trial in run(YOW, engine) if trial.grasp_listed is False]
        print(
            f"\n{engine}: {sum(reached)} of {len(reached)} wishes off the list reached, {interval(reached)}"
        )
        shares[engine] = np.mean(reached)
    assert shares["pomdp"] >= 0.9


def test_wrong_answers_are_recovered_from():
    assert mean(run(YOW[:1], "pomdp", "operator.wrong_answers=0.5"), "success") >= 0.9


@pytest.mark.parametrize(
    "ablation",
    ["pomdp.questions=false", "pomdp.no_assist=false", "pomdp.hindsight=false", "hindsight.no_assist=true"],
)
def test_ablations(ablation):
    trials = run(YOW, ablation.partition(".")[0], ablation)
    assert mean(trials, "success") >= 0.8

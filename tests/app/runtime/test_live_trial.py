from dataclasses import replace

import numpy as np
import pytest

from app.config import Config
from app.recording.reader import Recording
from app.recording.trials import trials_in
from app.runtime.commands import BeginTrial, ContinueTrial, EndTrial, PauseTrial, StartRecording
from app.runtime.live_trial import OVER
from app.runtime.loading import load_simulation
from app.runtime.runtime import build_runtime
from app.simulated_operator.operator import operator_for
from app.simulated_operator.skill import Skill
from app.study.journal import measures_of
from app.trials.runner import Trials
from robot import ArmInput, OperatorInput
from robot.scene.pick_and_place import LiftTask
from robot.scene.world import Sight, World
from tests.support import SAMPLES

SETUP = Config(str(SAMPLES / "study-scene.toml"), assist="manual")


class Hand:
    def __init__(self):
        self.twist, self.resume = np.zeros(6), False

    def read(self, now, snapshot):
        return OperatorInput(
            now, {"right": ArmInput(self.twist)}, resume=self.resume, effort=self.twist.any()
        )


def begin(device, limit=60.0, setup=SETUP, tasks=None):
    rig, scene, simulation = load_simulation(setup)
    source, scene = device(rig, scene.tasks[0]), replace(scene, tasks=tuple(tasks or scene.tasks))
    runtime = build_runtime(setup, source, loaded=(rig, scene, simulation))
    runtime.send(BeginTrial(tuple(task.name for task in scene.tasks), limit))
    return runtime


def finish(runtime, outcome="aborted", reason="unless it has ended"):
    runtime.send(EndTrial(outcome, reason))
    trial = runtime.status.trial
    return trial, measures_of([trial.result])


def run(runtime, ticks):
    for _ in range(ticks):
        runtime.step()
    return runtime.snapshot.arms["right"].world_from_tool.position


def run_to_the_end(runtime):
    while runtime.status.trial.ending is None:
        assert runtime.step().guard.halt is None
    return finish(runtime)


def test_the_same_input_gets_the_verdict_and_measures_of_a_simulated_trial():
    setup = replace(SETUP, assist="hindsight", seed=1)
    trials = Trials(setup)
    simulated = trials.one(trials.scene.tasks[0], "vr", 1)
    runtime = begin(lambda rig, task: operator_for(rig, task, "vr", 1, Skill()), setup=setup)
    trial, measures = run_to_the_end(runtime)
    assert simulated.success and (trial.ending.outcome, trial.ending.judge) == ("success", "physics")
    assert measures == measures_of([simulated]) and (trial.paused, trial.pauses) == (0, 0)
    assert runtime.step().guard.halt == OVER


def test_a_pause_holds_the_arm_and_the_clock_whatever_the_participant_presses():
    hand = Hand()
    runtime = begin(lambda *_: hand, limit=1.0)
    hand.twist = np.array([0, 0.1, 0, 0, 0, 0])
    run(runtime, 50)
    runtime.send(PauseTrial("Paused"))
    stopped = run(runtime, 60)
    hand.twist, hand.resume = np.zeros(6), True
    run(runtime, 10)
    hand.twist = np.array([0, 0.1, 0, 0, 0, 0])
    assert run(runtime, 130) == pytest.approx(stopped, abs=1e-3)
    assert runtime.status.trial.ending is None and runtime.status.trial.time == pytest.approx(0.5)

    hand.twist = np.zeros(6)
    runtime.send(ContinueTrial())
    run(runtime, 100)
    hand.twist = np.array([0, 0.1, 0, 0, 0, 0])
    assert run(runtime, 30) == pytest.approx(stopped, abs=1e-3)
    trial, measures = finish(runtime)
    assert (trial.ending.outcome, trial.ending.reason) == ("failure", "time limit")
    assert (measures["time_s"], round(trial.paused, 3), trial.pauses, measures["input_fraction"]) == (
        1,
        2,
        1,
        0.5,
    )


def test_the_recording_of_a_paused_trial_gives_the_measures_in_the_journal(tmp_path):
    hand = Hand()
    runtime = begin(
        lambda *_: hand, limit=0.6, setup=replace(SETUP, task=load_simulation(SETUP)[1].tasks[0].name)
    )
    commands = {0: StartRecording(tmp_path), 10: PauseTrial("Paused"), 55: ContinueTrial()}
    for tick in range(120):
        if tick in commands:
            runtime.send(commands[tick])
        hand.twist = np.array([0, 0.1 * (tick > 70), 0, 0, 0, 0])
        runtime.step()
    trial, measures = finish(runtime)
    runtime.close()
    with Recording(runtime.status.finished_recording.path) as recording:
        (again,) = trials_in(recording)
    assert trial.pauses == 1 and measures["input_total"] > 0
    assert measures_of([again]) == measures


def test_a_sequence_may_be_done_in_any_order_and_each_part_is_a_milestone():
    tasks = [LiftTask("tin", "tin"), LiftTask("block", "block")]
    runtime = begin(lambda rig, task: operator_for(rig, task, "vr", 1, Skill()), tasks=tasks)
    while runtime.snapshot.world["block"].bounds[0, 2] < 0.06:
        runtime.step()
    run(runtime, 80)
    assert runtime.status.trial.ending is None
    finish(runtime, "failure", "gave up")
    trial, measures = finish(runtime, "success", "too late")
    assert trial.result.failure == "gave up" and len(measures["milestones_s"]) == 1
    assert 0 < measures["milestones_s"][0] < measures["time_s"]


def test_the_true_objects_are_judged_whatever_the_cameras_see():
    runtime = begin(lambda rig, task: operator_for(rig, task, "vr", 1, Skill()))
    observe = runtime._trial.observe
    runtime._trial.observe = lambda snapshot, hits: observe(
        replace(snapshot, world=World(sight=Sight())), hits
    )
    assert run_to_the_end(runtime)[0].ending.outcome == "success"

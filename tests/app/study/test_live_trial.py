from dataclasses import asdict, replace

import numpy as np
import pytest

from app.config import Config
from app.recording.header import Header
from app.recording.reader import Recording
from app.recording.trials import trials_in
from app.recording.writer import RecordingWriter, create
from app.runtime.loading import create_engine, load_simulation
from app.runtime.loop import ControlLoop
from app.simulated_operator.operator import operator_for
from app.simulated_operator.skill import Skill
from app.study.journal import measures_of
from app.study.live_trial import OVER, LiveTrial
from app.trials.runner import Trials
from robot import ArmInput, OperatorInput
from robot.messages.protocols import TICK
from robot.scene.pick_and_place import LiftTask
from robot.scene.task import ScriptRunner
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
    script = ScriptRunner(setup.staged_task(scene), simulation)
    trial = LiveTrial(tasks or scene.tasks, simulation, limit, device(rig, scene.tasks[0]))
    engine = create_engine(setup, rig)
    engine.prepare(*simulation.read())
    return trial, ControlLoop(rig, simulation, engine, trial, setup.assist, script=script)


def run(loop, ticks):
    for _ in range(ticks):
        loop.step(TICK)
    return loop.snapshot.arms["right"].world_from_tool.position


def test_the_same_input_gets_the_verdict_and_measures_of_a_simulated_trial():
    setup = replace(SETUP, assist="hindsight")
    trials = Trials(setup)
    simulated = trials.one(trials.scene.tasks[0], "vr", 1)
    trial, loop = begin(lambda rig, task: operator_for(rig, task, "vr", 1, Skill()), setup=setup)
    while trial.ending is None:
        loop.step(TICK)
    assert simulated.success and (trial.ending.outcome, trial.ending.judge) == ("success", "physics")
    assert trial.result(loop.snapshot, 1)[1] == measures_of([simulated]) | {"paused_s": 0, "pauses": 0}
    assert loop.snapshot.guard.halt == OVER


def test_a_pause_holds_the_arm_and_the_clock_whatever_the_participant_presses():
    hand = Hand()
    trial, loop = begin(lambda *_: hand, limit=1.0)
    hand.twist = np.array([0, 0.1, 0, 0, 0, 0])
    run(loop, 50)
    trial.held = "Paused"
    stopped = run(loop, 60)
    hand.twist, hand.resume = np.zeros(6), True
    run(loop, 10)
    hand.twist = np.array([0, 0.1, 0, 0, 0, 0])
    assert run(loop, 130) == pytest.approx(stopped, abs=1e-3)
    assert trial.ending is None and trial.time == pytest.approx(0.5)

    trial.held, hand.twist = None, np.zeros(6)
    run(loop, 100)
    measures = trial.result(loop.snapshot, 0)[1]
    assert (trial.ending.outcome, trial.ending.reason) == ("failure", "time limit")
    assert [measures[name] for name in ("time_s", "paused_s", "pauses", "input_fraction")] == [1, 2, 1, 0.5]
    hand.twist = np.array([0, 0.1, 0, 0, 0, 0])
    assert run(loop, 30) == pytest.approx(stopped, abs=1e-3)


def test_the_recording_of_a_paused_trial_gives_the_measures_in_the_journal(tmp_path):
    hand = Hand()
    trial, loop = begin(lambda *_: hand, limit=0.6)
    rig, scene, _ = SETUP.load()
    header = Header(SETUP, rig, scene, scene.tasks[0])
    writer = RecordingWriter(create(tmp_path, header), header)
    writer.start()
    for tick in range(120):
        trial.held, hand.resume = "Paused" if 10 <= tick < 50 else None, tick == 55
        hand.twist = np.array([0, 0.1 * (tick > 70), 0, 0, 0, 0])
        writer.add(loop.step(TICK), tick * TICK, None)
    verdict, measures = trial.result(loop.snapshot, 0)
    writer.event("verdict", "time limit", data=asdict(verdict))
    writer.close()
    with Recording(writer.path) as recording:
        (again,) = trials_in(recording)
    assert measures["pauses"] == 1 and measures["input_total"] > 0
    assert measures_of([again]).items() <= measures.items()


def test_a_sequence_may_be_done_in_any_order_and_each_part_is_a_milestone():
    tasks = [LiftTask("tin", "tin"), LiftTask("block", "block")]
    trial, loop = begin(lambda rig, task: operator_for(rig, task, "vr", 1, Skill()), tasks=tasks)
    while loop.snapshot.world["block"].bounds[0, 2] < 0.06:
        loop.step(TICK)
    run(loop, 80)
    assert trial.ending is None
    trial.end("failure", "gave up")
    trial.end("success", "too late")
    verdict, measures = trial.result(loop.snapshot, 0)
    assert verdict.failure == "gave up" and len(measures["milestones_s"]) == 1
    assert 0 < measures["milestones_s"][0] < measures["time_s"]


def test_the_true_objects_are_judged_whatever_the_cameras_see():
    trial, loop = begin(lambda rig, task: operator_for(rig, task, "vr", 1, Skill()))
    read, see = trial.read, trial._device.read
    trial.read = lambda now, snapshot: read(now, replace(snapshot, world=World(sight=Sight())))
    trial._device.read = lambda now, _: see(now, loop.snapshot)
    while trial.ending is None and loop.snapshot.guard.halt is None:
        loop.step(TICK)
    assert trial.ending and trial.ending.outcome == "success"

import mujoco
import numpy as np
import pytest

from app.config import Config
from app.evaluation.evaluator import TrialEvaluator
from app.simulated_operator.stacking.candidates import pushes
from app.simulated_operator.stacking.strategy import Strategy
from app.trials.inputs_file import InputsFile
from app.trials.runner import Trials
from perception.grasping.workspace import Workspace, finish
from robot.scene.stacking import StackTask
from tests.support import SAMPLES, Bench, block

CUBE = (0.04, 0.04, 0.04)
TAKE = [(2, -0.185), (0.5,), (1.2, 0, 0, 1), (1, 0.1, 0, 1)]


def scene_file(tmp_path, stack='"a", "b"', **placed):
    text = 'format = 1\nrig = "panda"\n'
    for name, keys in placed.items():
        text += f'[[objects]]\nname = "{name}"\nshape = "box"\nsize = {list(CUBE)}\nposition = {keys}\n'
    (tmp_path / "scene.toml").write_text(f"{text}[[tasks]]\nstacks = [[{stack}]]\ntime_limit = 200\n")
    return str(tmp_path / "scene.toml")


def play(tmp_path, *steps):
    """Each step is seconds, vz, vy and the gripper."""
    rows, time = "t,arm,vx,vy,vz,wx,wy,wz,gripper\n", 0
    for step in (*steps, (0,)):
        seconds, vz, vy, gripper = (*step, 0, 0, 0)[:4]
        rows, time = rows + f"{time},right,0,{vy},{vz},0,0,0,{gripper}\n", time + seconds
    (tmp_path / "inputs.csv").write_text(rows)
    trials = Trials(Config(scene_file(tmp_path, a=[0.4465, 0], b=[0.4465, 0.15]), assist="manual"))
    return trials.from_file(InputsFile(tmp_path / "inputs.csv", ["right"]))


@pytest.mark.parametrize(
    ("carried", "success", "failed_places"), [(0.15, True, 0), (0.122, False, 1), (0.06, False, 0)]
)
def test_a_stack_is_judged_from_physics(tmp_path, carried, success, failed_places):
    trial = play(tmp_path, *TAKE, (1.5, 0, carried / 1.5, 1), (1.2, -0.048, 0, 1), (0.5, 0, 0, 1), (3,))
    assert (trial.success, trial.failed_picks, trial.failed_places) == (success, 0, failed_places)
    assert trial.milestones_s == ([pytest.approx(8.1, abs=0.3)] if success else [])
    assert trial.engagements is None


@pytest.mark.parametrize(("descent", "failed_picks"), [(-0.1, 0), (-0.168, 1)])
def test_fingers_shut_in_the_air_are_no_pick_but_just_over_a_block_they_are(tmp_path, descent, failed_picks):
    assert play(tmp_path, (2, descent), (0.5,), (1.2, 0, 0, 1), (1.5,)).failed_picks == failed_picks


@pytest.mark.parametrize(("name", "failure"), [("b", "b fell off the table"), ("other", None)])
def test_only_an_object_of_the_task_ends_it_by_falling(name, failure):
    bench = Bench(objects=[block(each, y=0.1 * row) for row, each in enumerate(("a", "b", "other"))])
    simulation = bench.simulation
    judge = TrialEvaluator([StackTask("stack", (("a", "b"),))], simulation)
    simulation.data.qpos[-14 if name == "b" else -7] = 3.0
    mujoco.mj_forward(simulation.model, simulation.data)
    bench.run(0.5)
    judge.watch(bench.snapshot)
    assert bench.snapshot.world[name].pose.position[2] < -0.1 and judge.failure == failure


def test_the_operator_takes_off_what_lies_on_top_and_stacks(tmp_path):
    scene = scene_file(tmp_path, a=[0.45, 0], b=[0.45, 0.2], lid=[0.45, 0, 0.06], cap=[0.45, 0.2, 0.06])
    (trial,) = Trials(Config(scene, assist="manual")).by_operator("vr", 1)
    assert (trial.failure, trial.collisions, trial.milestones_s) == (None, 0, [trial.time_s])


def test_the_operator_stacks_the_sample_with_its_piles_laid_out_anew():
    first, second = Trials(Config(str(SAMPLES / "piles.toml"), assist="manual")).by_operator("vr", 2)
    assert first.success and second.success and first.final_position != second.final_position


def test_a_block_between_two_that_cannot_be_grasped_is_pushed():
    slabs = [block(f"slab {y}", y=y, size=(0.1, 0.1, 0.036)) for y in (-0.067, 0.067)]
    bench = Bench(objects=[block("a", size=(0.1, 0.03, 0.03)), block("b", x=0.3, y=0.3, size=CUBE), *slabs])
    world = bench.snapshot.world
    strategy = Strategy(Workspace(bench.rig, world), "right", [("a", "b")], np.random.default_rng(0))
    step = finish(strategy.next_step(bench.snapshot))
    assert step.end.position[2] == pytest.approx(step.start.position[2]) and step.start.position[2] < 0.04
    # The fingers have no room between the block and a slab, so they come from its ends.
    options = list(pushes(world["a"], world.objects, bench.rig.arms[0].gripper, bench.tool()))
    assert options and all(abs(push.start.position[0] - 0.45) > 0.06 for push in options)


def test_a_stack_that_is_knocked_over_counts_once_and_is_rebuilt(tmp_path, monkeypatch):
    scene = scene_file(tmp_path, '"a", "b", "c"', a=[0.45, 0], b=[0.45, 0.2], c=[0.45, -0.2])
    watch, knocked = TrialEvaluator.watch, []

    def knock(judge, snapshot):
        watch(judge, snapshot)
        milestones = judge._checks[0].milestones
        if milestones and not knocked and snapshot.time > milestones[0] + 4:
            heights = [item.pose.position[2] for item in snapshot.world.objects]
            trials.simulation.data.qvel[6 * (int(np.argmax(heights)) - 3)] = 0.7
            knocked.append(snapshot.time)

    monkeypatch.setattr(TrialEvaluator, "watch", knock)
    trials = Trials(Config(scene, assist="manual"))
    (trial,) = trials.by_operator("vr", 1)
    assert (trial.failure, trial.failed_places) == (None, 1)
    assert trial.milestones_s[0] < knocked[0] < trial.milestones_s[1]

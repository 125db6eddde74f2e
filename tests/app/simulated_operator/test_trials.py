from dataclasses import replace

import numpy as np
import pytest

from app.config import Config
from app.evaluation.evaluator import TrialEvaluator
from app.trials.inputs_file import InputsFile
from app.trials.runner import Trials
from robot import InputError
from tests.support import SAMPLES

HEADER = "t,arm,vx,vy,vz,wx,wy,wz,gripper\n"
BLOCK = """format = 1
rig = "panda"
[[objects]]
name = "block"
shape = "box"
size = [0.04, 0.04, 0.06]
position = [0.4465, 0]
[[tasks]]
object = "block"
"""
DOWN_AND_UP = (
    "0,right,0,0,-0.177,0,0,0,0\n2,right,0,0,0,0,0,0,0\n2.5,right,0,0,0,0,0,0,1\n3.7,right,0,0,0.1,0,0,0,1\n"
)
LIFT = DOWN_AND_UP + "5.5,right,0,0,0,0,0,0,1\n"
CARRY = (
    DOWN_AND_UP
    + "4.7,right,0,0.1,0,0,0,0,1\n6.2,right,0,0,-0.1,0,0,0,1\n8,right,0,0,0,0,0,0,0\n10,right,0,0,0,0,0,0,0\n"
)


def play(tmp_path, rows, task=""):
    (tmp_path / "scene.toml").write_text(BLOCK + task)
    (tmp_path / "inputs.csv").write_text(HEADER + rows)
    trials = Trials(Config(str(tmp_path / "scene.toml"), assist="manual"))
    return trials.from_file(InputsFile(tmp_path / "inputs.csv", ["right"]))


@pytest.mark.parametrize(
    ("rig", "scene", "task", "device", "engine"),
    [
        ("xarm6", "three-objects", 0, "joystick", "manual"),
        ("xarm6", "ten-objects", 2, "spacemouse", "manual"),
        ("dual-panda", "clear-table", 1, "vr", "manual"),
        ("dual-xarm6", "clear-table", 5, "vr", "hindsight"),
        (None, str(SAMPLES / "scene.toml"), 0, "vr", "manual"),
    ],
)
def test_the_simulated_operator_does_the_task(rig, scene, task, device, engine):
    trials = Trials(Config(scene, rig, engine))
    trial = trials.one(trials.scene.tasks[task], device, seed=0)
    assert (trial.failure, trial.success, trial.collisions) == (None, True, 0)
    assert (trial.mode_changes is None) == (device != "joystick")
    assert (trial.opposing_fraction is None) == (trial.prediction_correct is None) == (engine == "manual")
    assert 0 < trial.input_fraction < 1


def test_a_seed_gives_the_same_trial_whatever_ran_before():
    trials = Trials(Config("three-objects"))
    first, other, again = (
        replace(trials.one(trials.scene.tasks[1], "vr", seed), tick_ms_p50=0, tick_ms_p99=0)
        for seed in (1, 2, 1)
    )
    assert first == again and first.final_position != other.final_position


def test_a_task_that_cannot_be_done_is_a_failed_trial(tmp_path):
    (tmp_path / "far.toml").write_text(BLOCK.replace("0.4465", "2.0"))
    (trial,) = Trials(Config(str(tmp_path / "far.toml"))).by_operator("vr", 1)
    assert (trial.success, trial.failure) == (False, "no feasible grasp")


@pytest.mark.parametrize(
    ("rows", "task", "failure", "failed_picks", "failed_places"),
    [
        (LIFT, "", None, 0, None),
        (LIFT, 'grasp = "side"', "grasped top-horizontal instead of side", 0, None),
        (LIFT.replace("-0.177", "-0.1"), "", "no task was done", 1, None),
        (CARRY, "place = [0.4465, 0.15]", None, 0, 0),
        (CARRY, "place = [0.4465, 0.25]", "no task was done", 0, 1),
    ],
)
def test_success_is_judged_from_physics(tmp_path, rows, task, failure, failed_picks, failed_places):
    trial = play(tmp_path, rows, task)
    assert (trial.failure, trial.failed_picks, trial.failed_places) == (failure, failed_picks, failed_places)


def test_a_row_holds_until_the_next_and_input_is_summed_at_40_hz(tmp_path):
    trial = play(tmp_path, "0.5,right,0,0.1,0,0,0,0,0\n1.5,right,0,0,0,0,0,0,0\n2.5,right,0,0,0,0,0,0,0\n")
    assert np.allclose(trial.final_position["right"], [0.4465, 0.1, 0.394], atol=1e-3)
    assert (trial.time_s, trial.input_fraction, trial.input_total) == (2.5, 0.4, pytest.approx(0.5 * 40))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("sep=;\n" + text.replace(",", ";").replace(".", ",").upper()).encode("utf-8-sig"),
        lambda text: ("My run\n\n" + text.replace(",", "\t") + "\t\t\t\n").encode(),
    ],
)
def test_the_format_1_inputs_read_the_same_from_any_spreadsheet(tmp_path, change):
    (tmp_path / "inputs.csv").write_bytes(change((SAMPLES / "inputs.csv").read_text()))
    inputs = InputsFile(tmp_path / "inputs.csv", ["right"])
    snapshot = type("AtOneSecond", (), {"time": 1.0})
    arm = inputs.read(0.0, snapshot).arms["right"]
    assert (inputs.duration, arm.twist.tolist(), arm.gripper) == (2.5, [0, -0.025, 0, 0, 0, 0.1], 0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected the header"),
        (HEADER, "no rows"),
        (HEADER.replace("gripper", "griper"), 'line 1: unknown column "griper" .did you mean "gripper"'),
        (HEADER.replace(",wz", ""), "no column wz"),
        (HEADER + "0,left,0,0,0,0,0,0,0", "line 2, column arm: unknown arm .*valid choices: right"),
        (HEADER + "0,right,nan,0,0,0,0,0,0", 'line 2, column vx: expected a number, got "nan"'),
        (HEADER + "0,right,0,0,0,0,0,0,2", "column gripper: 2 is not within 0 to 1"),
        (HEADER + "0,right,0,1,0,0,0,0,0,0", "expected 9 values, got 10; with decimal commas"),
        (HEADER + "1,right,0,0,0,0,0,0,0\n0,right,0,0,0,0,0,0,0", "line 3, column t: 0 is before"),
        (HEADER + "#REF!,right,0,0,0,0,0,0,0", 'column t: expected a number, got "#REF!"'),
        (HEADER + "1e9,right,0,0,0,0,0,0,0", "not within 0 to 3600 seconds"),
    ],
)
def test_a_broken_inputs_file_names_file_place_and_cause(tmp_path, text, message):
    (tmp_path / "inputs.csv").write_text(text)
    with pytest.raises(InputError, match=f"inputs.csv: .*{message}"):
        InputsFile(tmp_path / "inputs.csv", ["right"])


@pytest.mark.parametrize(("unrest", "success"), [(1.0, True), (30.0, False)])
def test_an_object_may_come_to_rest_shortly_after_the_operator_has_finished(
    tmp_path, monkeypatch, unrest, success
):
    (tmp_path / "scene.toml").write_text(BLOCK + "place = [0.45, 0.15]\n")
    trials, watch, finished_at = (
        Trials(Config(str(tmp_path / "scene.toml"), assist="manual")),
        TrialEvaluator.watch,
        [],
    )

    def rocking(judge, snapshot):
        if trials._last[1].finished:
            finished_at.append(snapshot.time)
        at_rest = finished_at and snapshot.time > finished_at[0] + unrest
        monkeypatch.setattr("robot.scene.pick_and_place.AT_REST", 0.002 if at_rest else -1.0)
        watch(judge, snapshot)

    monkeypatch.setattr(TrialEvaluator, "watch", rocking)
    assert next(trials.by_operator("vr", 1)).success is success
    assert finished_at[-1] - finished_at[0] < 3.1

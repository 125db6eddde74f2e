"""Safety rules 3, 4 and 5."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from app.runtime.input_filters import CATCH_UP_SPEED
from app.runtime.loop import ControlLoop
from assist import Engine, Proposal, engine_class
from assist.engines.manual import Manual
from robot import ArmInput, InputError, OperatorInput, Pose
from robot.drivers.interface import Condition
from robot.scene.task import ScriptRunner
from tests.support import Bench, assert_within_limits, block


class Faulty(Manual):
    fault = None

    def step(self, situation):
        return self.fault(situation) if self.fault else super().step(situation)


def change(**fields):
    return lambda bench: setattr(bench, "reading", replace(bench.reading, **fields))


def break_engine(fault):
    return lambda bench: setattr(bench.engine, "fault", fault)


FAULTS = {
    "Stop was pressed": change(stop=True),
    "The gamepad was unplugged": change(fault="The gamepad was unplugged"),
    "No input for over 100 ms": lambda bench: setattr(bench, "age", 0.11),
    "not a number": change(arms={"right": ArmInput(np.full(6, np.nan), gripper=0.0)}),
    "value that is not": change(arms={"right": ArmInput(pointer=(np.array([0, np.inf, 0]), np.ones(3)))}),
    "without a direction": change(arms={"right": ArmInput(pointer=(np.ones(3), np.zeros(3)))}),
    "The input device failed": lambda bench: setattr(bench, "reading", None),
    "ZeroDivisionError": break_engine(lambda situation: 1 / 0),
    "is not finite": break_engine(lambda situation: Proposal({"right": Pose.at([np.inf, 0, 0])})),
    "neither a pose nor 7 joint angles": break_engine(lambda situation: Proposal({"right": np.zeros(3)})),
    "assistance": break_engine(lambda situation: Proposal(assistance={"right": np.full(6, np.nan)})),
    "The engine failed": break_engine(lambda situation: None),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_brakes_holds_keeps_the_grip_and_needs_a_deliberate_resume(reason):
    bench = Bench("panda", [block()], Faulty)
    bench.pick_up()
    bench.push(0.3, right=[0, 0.3])
    FAULTS[reason](bench)
    assert reason in bench.run(0.5).guard.halt
    held = bench.tool()
    bench.age, bench.engine.fault = 0.0, None
    snapshot = bench.push(1.0, gripper=0.0, right=[0, 0.3])
    assert reason in snapshot.guard.halt and snapshot.arms["right"].holding == "block"
    bench.loop.resume()
    assert "Let go of the controls" in bench.run(0.2).guard.halt
    assert bench.push(0.2).guard.halt is not None
    bench.loop.resume()
    assert bench.push(0.5).guard.halt is None
    assert bench.tool().distance_to(held)[0] < 1e-4 and bench.snapshot.arms["right"].holding == "block"
    bench.push(0.5, right=[0, -0.1])
    assert bench.tool().distance_to(held)[0] > 0.02
    assert_within_limits(bench)


def test_a_tracked_hand_engaged_anywhere_moves_the_tool_only_by_its_own_motion():
    bench = Bench("panda")
    start = bench.tool()
    for hand in (Pose.at([5, -3, 1], 1, 2, 3), Pose.at([-2, 0, 0.5])):
        bench.reading = OperatorInput(0, {"right": ArmInput(pose=hand.shifted([1, 0, 0]), engage=False)})
        bench.run(0.1)
        for step in range(51):
            bench.reading = OperatorInput(
                0, {"right": ArmInput(pose=hand.moved(np.array([0, 0.001, 0, 0, 0, 0.002]) * step))}
            )
            bench.run(0.01)
        bench.run(0.6)
    assert np.allclose(start.displacement_to(bench.tool()), [0, 0.1, 0, 0, 0, 0.2], atol=1e-3)


def test_a_tracker_that_jumps_stops_the_arm():
    bench = Bench("panda")
    start = bench.tool()
    for x in (0.0, 1.0):
        bench.reading = OperatorInput(0, {"right": ArmInput(pose=Pose.at([x, 0, 0]))})
        bench.run(0.3)
    assert bench.snapshot.guard.halt == "Tracking of the right hand jumped"
    assert bench.tool().distance_to(start)[0] < 1e-5


def test_switching_engine_and_arm_in_mid_motion_does_not_jump_or_drop():
    bench = Bench("dual-panda", [block(y=-0.35)])
    bench.pick_up()
    for name in ("hindsight", "manual", "hindsight"):
        engine = engine_class(name)(bench.rig)
        engine.prepare(*bench.simulation.read())
        bench.push(0.3, right=[0.1, 0.1])
        bench.loop.set_engine(engine, name)
        bench.push(0.2, right=[0.1, 0.1])
        bench.push(0.2, left=[0.1])
    assert bench.snapshot.arms["right"].holding == "block"
    assert_within_limits(bench)


def test_motion_starts_from_where_the_arm_was_left_by_something_else():
    bench = Bench("panda")
    pushed = bench.rig.posture() + 0.1 * np.eye(8)[0]
    bench.simulation.reset(pushed)
    assert np.allclose(bench.push(0.1).commands["right"].joints, pushed[:7], atol=1e-4)


def test_an_arm_that_does_not_follow_is_stopped():
    bench = Bench("panda")
    bench.push(0.3, right=[0, 0.3])
    bench.simulation.data.qpos[0] -= 0.3
    assert "not following" in bench.push(0.1, right=[0, 0.3]).guard.halt


def test_an_arm_snagged_on_something_unseen_stops_pulling():
    bench = Bench("panda")
    bench.simulation.model.dof_frictionloss[:7] = 1e4
    bench.push(2.0, right=[0, 0.2])
    assert "Something is in the way" in bench.reasons()
    assert (
        max(np.abs(s.commands["right"].joints - s.arms["right"].joints).max() for s in bench.history) < 0.06
    )


def test_a_trigger_relaxed_during_a_stop_does_not_drop_the_load_on_resuming():
    bench = Bench("panda", [block()])
    bench.pick_up()
    bench.loop.stop()
    bench.push(0.2, gripper=0.0)
    bench.loop.resume()
    snapshot = bench.push(1.0, gripper=0.05)
    assert snapshot.guard.halt is None and snapshot.arms["right"].holding == "block"
    bench.push(0.1, gripper=1.0)
    assert bench.push(1.0, gripper=0.0).arms["right"].holding is None


def test_resuming_does_not_set_an_eager_engine_off():
    bench = Bench("panda", [block(y=0.2)], "hindsight", deference=False)
    bench.loop.stop()
    start = bench.push(0.1).arms["right"].world_from_tool
    bench.loop.resume()
    assert bench.push(1.0).arms["right"].world_from_tool.distance_to(start)[0] < 1e-5
    bench.push(0.05, right=[0, 0.01])
    assert bench.push(1.0).arms["right"].world_from_tool.distance_to(start)[0] > 0.03


def test_an_engine_cannot_open_the_gripper_of_an_arm_that_is_not_engaged():
    bench = Bench("panda", [block()], Faulty)
    bench.pick_up()
    bench.engine.fault = lambda situation: Proposal(grippers={"right": 0.0})
    bench.reading = OperatorInput(0.0)
    assert bench.run(1.0).arms["right"].holding == "block"
    assert bench.push(1.0).arms["right"].holding is None


def test_joint_targets_pass_the_guard_too():
    class Folding(Engine):
        def step(self, situation):
            return Proposal({"right": np.radians([0, 100, 0, -90, 0, 110, 0])})

    bench = Bench("panda", engine=Folding)
    bench.push(4.0)
    assert bench.simulation.collisions == [] and "Too close to the table" in bench.reasons()
    assert bench.snapshot.targets["right"].position[2] < 0


def test_the_guard_cannot_be_switched_off_on_hardware():
    bench = Bench("panda")
    bench.simulation.simulated = False
    with pytest.raises(InputError, match="refused on hardware"):
        ControlLoop(bench.rig, bench.simulation, bench.engine, bench, guard=False)


def with_condition(bench):
    bench.condition = Condition()
    bench.simulation.condition = lambda: bench.condition
    bench.loop = ControlLoop(bench.rig, bench.simulation, bench.engine, bench)
    return bench


def test_a_robot_that_vetoes_motion_cannot_be_resumed_until_it_relents():
    bench = with_condition(Bench())
    bench.push(0.3, right=[0, 0.3])
    bench.condition = Condition(halt="A reflex stopped the arm")
    bench.push(0.5)
    bench.loop.resume()
    assert bench.push(0.1).guard.halt == "A reflex stopped the arm"
    bench.condition = Condition()
    held = bench.tool()
    assert bench.push(0.3, right=[0, 0.3]).guard.halt and bench.tool().distance_to(held)[0] < 1e-4
    bench.loop.resume()
    assert bench.push(0.1).guard.halt is None


@pytest.mark.parametrize(
    ("own", "robots", "share"), [(0.4, 1, 0.4), (0.5, 0.5, 0.25), (1, 0, 0), (1, np.nan, 0)]
)
def test_the_speed_is_a_share_of_the_limit_and_the_arm_does_not_catch_up_afterwards(own, robots, share):
    bench = with_condition(Bench())
    bench.loop.speed, bench.condition = own, Condition(speed=robots, notice="The cameras are late")
    before = bench.push(0.4, right=[0, 0.5]).arms["right"].world_from_tool
    assert bench.push(0.5, right=[0, 0.5]).cues.notice == "The cameras are late"
    assert bench.tool().distance_to(before)[0] / 0.5 == pytest.approx(0.95 * share * 0.5, rel=0.1, abs=1e-3)
    let_go = bench.tool()
    bench.loop.speed, bench.condition = 1, Condition()
    bench.push(1.0)
    assert bench.tool().distance_to(let_go)[0] < 0.001 + 0.06 * share  # braking
    assert_within_limits(bench)


def move_hand(bench, start, end, seconds):
    for step in np.linspace(start, end, round(seconds / bench.dt)):
        bench.reading = OperatorInput(0, {"right": ArmInput(pose=Pose().moved(step))})
        bench.run(bench.dt)


@pytest.mark.parametrize("engine", ["manual", "sampler", "pointing"])
@pytest.mark.parametrize(
    "away",
    [[0.8, 0, 0, 0, 0, 0], [0, 0, -0.8, 0, 0, 0], [0, 0, 0, 0, -2.8, 0]],
    ids=["reach", "table", "wrist"],
)
def test_a_hand_that_goes_where_the_tool_cannot_finds_it_again_on_coming_back(engine, away):
    bench = Bench("panda", engine=engine)
    start = bench.tool()
    move_hand(bench, np.zeros(6), away, 2.0)
    move_hand(bench, away, np.zeros(6), 2.0)
    bench.run(2.5)
    distance, angle = bench.tool().distance_to(start)
    assert distance < 0.002 and angle < 0.01


def test_a_tool_that_a_hand_has_outrun_catches_up_slowly_and_says_so():
    bench = Bench("panda")
    start, away = bench.tool(), [0, 0.4, 0, 0, 0, 0]
    move_hand(bench, np.zeros(6), away, 0.1)
    before = bench.run(0.7).arms["right"].world_from_tool
    snapshot = bench.run(0.3)
    assert bench.tool().distance_to(before)[0] / 0.3 == pytest.approx(CATCH_UP_SPEED[0], rel=0.25)
    assert [each.reason for each in snapshot.guard.restraints] == ["Catching up with your hand"]
    assert snapshot.targets["right"].distance_to(start.moved(np.array(away)))[0] < 1e-3
    assert not bench.run(2.0).guard.restraints
    assert bench.tool().distance_to(snapshot.targets["right"])[0] < 1e-3


def test_a_hand_still_moves_a_tool_whose_wrist_is_at_its_limit():
    bench = Bench("panda")
    tilted = np.array([0, 0, 0, 0, -2.8, 0])
    move_hand(bench, np.zeros(6), tilted, 2.5)
    stuck = bench.run(0.5).arms["right"].world_from_tool
    move_hand(bench, tilted, tilted + np.array([0, 0.1, 0, 0, 0, 0]), 1.0)
    bench.run(0.5)
    assert np.allclose(stuck.displacement_to(bench.tool())[:3], [0, 0.1, 0], atol=0.005)


def test_assistance_against_an_obstacle_does_not_wind_a_hands_target_up():
    class Pressing(Manual):
        def step(self, situation):
            return Proposal(self._steering.steer(situation, {"right": np.array([0, 0, -0.3, 0, 0, 0])}))

    bench = Bench("panda", engine=Pressing)
    move_hand(bench, np.zeros(6), np.zeros(6), 6.0)
    assert bench.snapshot.targets["right"].distance_to(bench.tool())[0] < 0.26


@pytest.mark.parametrize("proposed", [0.0, 1.0])
def test_one_press_of_the_gripper_key_outlasts_an_engine_that_wants_the_other_grip(proposed):
    bench = Bench("panda", engine=Faulty)
    bench.engine.fault = lambda situation: Proposal(grippers={"right": proposed})
    assert bench.push(1.5).commands["right"].gripper == pytest.approx(proposed, abs=1e-6)
    bench.push(0.01, gripper=1 - proposed)
    assert bench.push(3.0).commands["right"].gripper == 1 - proposed
    bench.reading = OperatorInput(0.0)  # neither letting go of the clutch nor a stop hands the grip back
    bench.loop.stop()
    bench.run(1.5)
    bench.loop.resume()
    bench.run(1.5)
    assert bench.push(1.5, right=[0.01]).commands["right"].gripper == 1 - proposed


def test_an_engine_may_grip_again_once_it_has_left_the_operators_grip_alone():
    bench = Bench("panda", engine=Faulty)
    bench.push(0.01, gripper=0.0)
    for pause, closure in ((0.2, 0.0), (1.2, 1.0)):
        bench.engine.fault = None
        bench.push(pause)
        bench.engine.fault = lambda situation: Proposal(grippers={"right": 1.0})
        assert bench.push(1.5).commands["right"].gripper == closure


def test_a_script_that_cannot_start_again_stops_the_arms_where_the_reset_has_put_them():
    bench, scripts = Bench("panda"), [lambda dt: None]
    task = SimpleNamespace(name="once", scripted=True, script=lambda physics: scripts.pop())
    script = ScriptRunner(task, bench.simulation)
    bench.loop = ControlLoop(bench.rig, bench.simulation, bench.engine, bench, script=script)
    start = bench.tool()
    bench.push(0.7, right=[0, 0.3])
    bench.simulation.reset()
    bench.loop.restart()
    assert "cannot start" in bench.run(0.5).guard.halt
    assert bench.tool().distance_to(start)[0] < 0.001

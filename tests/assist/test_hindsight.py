from dataclasses import replace

import numpy as np
import pytest

from app.config import Config
from app.runtime.loading import load_simulation
from assist.intent.goals import Goals
from assist.motion.arbitration import opposes
from robot import World
from robot.scene.world import Place
from tests.support import Bench, block

TWO = (block("a", y=0.2), block("b", y=-0.2))


def leader(snapshot):
    return max(snapshot.cues.belief, key=lambda belief: belief.probability)


@pytest.mark.parametrize(("scene", "count"), [("three-objects", 4), ("ten-objects", 18)])
def test_the_scenes_have_as_many_goals_as_in_yow(scene, count):
    rig, _, simulation = load_simulation(Config(scene))
    assert len(Goals(rig, *simulation.read()).of("right")) == count


def test_goals_follow_objects_that_move_vanish_and_appear():
    bench = Bench("panda", TWO)
    arms, world = bench.simulation.read()
    goals = Goals(bench.rig, arms, world)
    changed = World((replace(world["a"], pose=world["a"].pose.shifted([0.1, -0.1, 0])), block("c", y=-0.1)))
    for _ in range(200):
        goals.update(arms, changed)
    assert {goal.object_name for goal in goals.of("right")} == {"a", "c"}
    for goal in goals.of("right"):
        assert np.abs(goal.poses[:, :3, 3] - changed[goal.object_name].pose.position).max() < 0.05


def test_an_arm_left_alone_stays_still():
    bench = Bench("panda", TWO, "hindsight")
    bench.push(0.5, right=[0, 0.2])
    bench.push(0.6)
    rest = bench.tool()
    assert max(bench.push(2.0).arms["right"].world_from_tool.distance_to(rest)) < 1e-4


@pytest.mark.parametrize("rig", ["panda", "xarm6"])
def test_a_nudge_and_the_assist_button_pick_and_place(rig):
    bench = Bench(rig, TWO, "hindsight", places=[Place("spot", np.array([0.3, 0.3, 0]))])
    assert leader(bench.push(0.6, right=[0, 0.2])).object_name == "a"
    bench.push(7.0, assist=True)
    assert bench.push(1.2, gripper=1.0).arms["right"].holding == "a"
    bench.push(0.6, right=[0, 0, 0.2])
    assert leader(bench.push(1.0, right=[-0.1, 0.07])).label == "on spot"
    assert bench.snapshot.cues.ghosts[0].carried[0] == "a"
    bench.push(6.0, assist=True)
    snapshot = bench.push(1.5, gripper=0.0)
    assert np.allclose(snapshot.world["a"].pose.position, [0.3, 0.3, 0.03], atol=0.005)
    assert bench.simulation.collisions == []


def test_a_load_can_be_put_down_where_nothing_is_marked():
    bench = Bench("panda", [block()], "hindsight", places=[Place("spot", np.array([0.45, 0.25, 0]))])
    bench.pick_up()
    bench.go_to([0.45, 0.12, 0.15])
    bench.push(2.5, right=[0, 0, -0.1])
    assert np.allclose(
        bench.push(1.0, gripper=0.0).world["block"].pose.position, [0.45, 0.12, 0.03], atol=0.012
    )


def test_a_gentle_correction_beats_the_assistance():
    bench = Bench("panda", TWO[:1], "hindsight")
    bench.push(3.0, right=[0, -0.02])
    assert bench.tool().position[1] < -0.02


@pytest.mark.parametrize("no_assist", [False, True])
def test_no_assist_never_opposes(no_assist):
    bench = Bench("panda", TWO[:1], "hindsight", no_assist=no_assist)
    bench.push(1.0, right=[0, -0.2])
    opposed = [opposes(s.operator.arms["right"].twist, s.assistance["right"]) for s in bench.history]
    assert any(opposed) != no_assist
    assert bench.push(0.3, right=[0, 0.2]).assistance["right"][1] > 0.01


def test_as_published_it_moves_by_itself_but_only_while_engaged():
    bench = Bench(
        "panda", TWO[:1], "hindsight", deference=False, approach=False, orientation=False, sharpness=1.0
    )
    start = bench.tool()
    assert bench.run(0.5).arms["right"].world_from_tool.distance_to(start)[0] < 1e-5
    assert bench.push(1.0).arms["right"].world_from_tool.distance_to(start)[0] > 0.05


def test_with_nothing_in_reach_it_says_so_and_steers_like_manual():
    bench = Bench("panda", [], "hindsight")
    snapshot = bench.push(1.0, assist=True, right=[0, 0.1])
    assert snapshot.cues.status == "Nothing to pick up within reach"
    assert bench.tool().position[1] == pytest.approx(0.092, abs=0.005)

import numpy as np
import pytest

from robot.scene.world import Place
from tests.support import Bench, assert_within_limits, block

TWO = (block("a", y=0.25, grasps=("top",)), block("b", y=-0.25, grasps=("top",)))
ENGINES = ["pbp", "pbp-continuous"]


def goal(bench):
    return bench.snapshot.cues.belief[0].object_name


@pytest.mark.parametrize("engine", ENGINES)
def test_it_moves_only_while_assist_is_held(engine):
    bench = Bench("panda", TWO, engine)
    start = bench.tool()
    assert bench.push(1.0).arms["right"].world_from_tool.distance_to(start)[0] < 1e-5
    assert bench.push(1.0, assist=True).arms["right"].world_from_tool.distance_to(start)[0] > 0.08
    bench.push(0.6)
    stopped = bench.tool()
    assert bench.push(1.0).arms["right"].world_from_tool.distance_to(stopped)[0] < 1e-4


@pytest.mark.parametrize(("rig", "engine"), [("panda", "pbp"), ("xarm6", "pbp-continuous")])
def test_pointing_and_holding_assist_pick_and_place_along_the_drawn_path(rig, engine):
    bench = Bench(rig, TWO, engine, places=[Place("spot", np.array([0.3, 0.0, 0]))])
    bench.push(0.2, right=[0, -0.2])
    drawn = bench.push(0.5).cues.paths[0].points
    assert goal(bench) == "b" and np.allclose(drawn[0], bench.tool().position, atol=1e-3)
    assert np.allclose(
        drawn[-1], bench.push(6.0, assist=True).arms["right"].world_from_tool.position, atol=0.002
    )
    assert bench.push(1.2, gripper=1.0).arms["right"].holding == "b"
    bench.push(0.6, right=[0, 0, 0.2])
    bench.push(0.2, right=[-0.08, 0.13, -0.06])
    bench.push(6.0, assist=True)
    assert np.allclose(bench.push(1.2, gripper=0.0).world["b"].pose.position, [0.3, 0, 0.03], atol=0.005)
    assert bench.simulation.collisions == []


def test_a_correction_at_the_goal_keeps_it_and_leaving_frees_it():
    bench = Bench("panda", TWO, "pbp")
    bench.push(0.2, right=[0, -0.2])
    bench.push(5.0, assist=True)
    assert bench.push(0.1, assist=True, right=[0, 0.02]).cues.status.startswith("Going to grasp b")
    bench.push(0.6, right=[0, 0, 0.2])
    assert bench.push(0.1, right=[0, 0.1]).cues.status.startswith("Hold assist to grasp a")


def test_the_velocity_does_not_jump_when_the_goal_switches():
    bench = Bench("panda", TWO, "pbp-continuous")
    bench.push(0.1, right=[0, 0.2])
    bench.push(0.8, assist=True)
    bench.push(0.1, assist=True, right=[0, -0.02])
    assert goal(bench) == "b"
    bench.push(1.0, assist=True)
    velocities = np.array([snapshot.assistance["right"][:3] for snapshot in bench.history[10:]])
    assert velocities[:, 1].max() > 0.1 and velocities[:, 1].min() < -0.1
    assert np.linalg.norm(np.diff(velocities, axis=0), axis=1).max() < 0.06
    assert_within_limits(bench)


@pytest.mark.parametrize("engine", ENGINES)
def test_steering_pauses_the_alternated_variant_only(engine):
    bench = Bench("panda", TWO[:1], engine)
    bench.push(0.5, assist=True)
    assert bench.push(0.3, assist=True, right=[0.1]).assistance["right"].any() == (engine == "pbp-continuous")


@pytest.mark.parametrize(("hysteresis", "switches"), [(0.0, True), (0.05, False)])
def test_hysteresis_keeps_the_goal_from_flickering(hysteresis, switches):
    bench, seen = Bench("panda", TWO, "pbp", hysteresis=hysteresis, stick_points=False), set()
    for sign in (1, -1, -1, 1) * 2:
        bench.push(0.3, right=[0, 0, 0, 0.05 * sign])
        seen.add(goal(bench))
    assert (len(seen) == 2) == switches

"""Crowded scenes. Work is counted here; tests/benchmarks/test_scale.py times it."""

from dataclasses import replace

import numpy as np
import pytest

from app.config import Config
from app.runtime.loading import warm_up
from assist import engine_names
from assist.intent.goals import Goals
from assist.intent.nearby import AT_START, KEPT, NEAREST, NearbyObjects, is_crowded
from perception.grasping import antipodal
from perception.grasping.goal import HALF_TURN
from perception.grasping.snaps import BETA, pose_distances, shape_snaps
from perception.grasping.workspace import finish
from robot import Pose, World, load_rig, load_scene
from robot.drivers.simulation import Simulation
from robot.geometry.shapes import Cylinder
from robot.scene.world import Place
from tests.support import Bench, block

RIG = load_rig("panda")


def crowd(count=120, shapes=120, height=0.04):
    """Rows of 12 blocks, 9 cm apart. A `height` of its own keeps a test from other tests' caches."""
    return tuple(
        block(
            f"o{i}",
            0.27 + 0.09 * (i // 12),
            0.09 * (i % 12 - 5.5),
            (0.03, 0.03, height + 1e-4 * (i % shapes)),
        )
        for i in range(count)
    )


def above(item):
    arms = Simulation(RIG, World()).read()[0]
    tool = Pose(item.pose.position + np.array([0, 0, 0.15]), arms["right"].world_from_tool.rotation)
    return {"right": replace(arms["right"], world_from_tool=tool)}


def named(goals):
    return {goal.object_name for goal in goals.of("right")}


@pytest.fixture
def measured(monkeypatch):
    """Gains an entry for each shape whose grasps are worked out."""
    calls, pinches = [], antipodal._find_pinches
    monkeypatch.setattr(antipodal, "_find_pinches", lambda *arguments: calls.append(1) or pinches(*arguments))
    return calls


@pytest.mark.parametrize("scene", ["clear-table", "ten-objects", "stack-clutter"])
def test_the_built_in_scenes_are_not_crowded(scene):
    assert not is_crowded(load_scene(scene).world)


@pytest.mark.parametrize("engine", engine_names())
def test_getting_ready_finds_the_grasps_of_only_a_few_objects(engine, measured):
    world = World(crowd(height=0.041))
    warm_up(Config(assist=engine), RIG, world, lambda message: None)
    assert len(measured) <= 1
    Bench(RIG, world.objects, engine)
    assert len(measured) <= 1 + AT_START


def test_the_object_that_the_tool_comes_to_has_goals_within_a_second_and_a_half():
    world = World(crowd())
    goals = Goals(RIG, above(world["o14"]), world)
    assert "o14" in named(goals) and len(named(goals)) <= AT_START
    arms = above(world["o33"])
    for _ in range(150):
        goals.update(arms, world)
    assert "o33" in named(goals)


def test_a_ray_brings_the_object_that_it_meets_forward():
    world, nearby, eye = World(crowd()), NearbyObjects(), np.array([0.0, 0.0, 0.8])
    nearby.update(above(world["o0"]), world, [(eye, world["o119"].pose.position - eye)])
    assert next(iter(nearby.wanted)) == "o119" and "o0" in nearby.wanted


def test_far_objects_lose_their_goals_and_regain_them():
    world = World(crowd(shapes=1))
    goals, seen = Goals(RIG, above(world["o12"]), world), []
    for name in ("o12", "o35", "o12"):
        arms = above(world[name])
        for _ in range(120):
            goals.update(arms, world)
        seen.append(named(goals))
    assert ["o12" in names for names in seen] == [True, False, True]
    assert max(map(len, seen)) <= KEPT


def test_objects_of_one_shape_share_its_grasps_and_the_search_comes_to_an_end(measured):
    world = World(crowd(shapes=1))
    arms = above(world["o29"])
    goals = Goals(RIG, arms, world)
    for _ in range(900):
        goals.update(arms, world)
    listed = goals.of("right")
    for _ in range(30):
        goals.update(arms, world)
    assert goals.of("right") is listed and NEAREST / 2 < len(named(goals)) <= NEAREST and len(measured) == 1


@pytest.mark.parametrize("engine", ["hindsight", "inference"])
def test_a_run_repeats_whatever_is_cached(engine):
    objects = [replace(item, shape=Cylinder(0.015, item.shape.size[2])) for item in crowd(48, height=0.042)]
    runs = []
    for _ in range(2):
        bench = Bench(RIG, objects, engine)
        bench.push(1.3, right=[0, 0.2, -0.1])
        runs.append(
            [
                (
                    [b.label for b in s.cues.belief],
                    [g.world_from_tool.position.tolist() for g in s.cues.ghosts],
                )
                for s in bench.history
            ]
        )
    assert runs[0] == runs[1] and runs[0][0] != runs[0][-1]


@pytest.mark.parametrize(
    ("engine", "options"), [("hindsight", {}), ("pointing", {}), ("inference", {"forget": 0.2})]
)
def test_an_engine_takes_the_tool_to_an_object_that_had_no_grasps_at_the_start(engine, options):
    world = World(crowd(60))
    bench = Bench(RIG, world.objects, engine, **options)
    bench.go_to(world["o33"].pose.position + np.array([0, 0, 0.2]), seconds=2.5)
    bench.push(0.8, right=[0, 0, -0.15])
    bench.push(3.0, assist=True)
    assert bench.push(1.2, gripper=1.0).arms["right"].holding == "o33"
    assert bench.simulation.collisions == []


def test_of_many_places_the_nearest_are_offered_first():
    item = block()
    spots = [
        Place(f"p{i}", np.array([0.3 + 0.02 * (i % 10), 0.03 * (i // 10) - 0.45, 0])) for i in range(300)
    ]
    world, arms = World((item,), tuple(spots)), above(item)
    goals = Goals(RIG, arms, world)
    holding = {"right": replace(arms["right"], holding=item.name)}
    for _ in range(45):
        goals.update(holding, world)
    offered = np.array([goal.position for goal in goals.of("right")])
    assert len(offered) == 40 and np.abs(offered[:, 1]).max() < 0.1


def test_slices_do_not_change_the_grasps(monkeypatch):
    shape, gripper = Cylinder(0.021, 0.05), RIG.arms[0].gripper
    search = antipodal.search_candidates(shape, gripper)
    assert sum(1 for _ in search) > 30
    sliced = antipodal.candidates(shape, gripper)
    for name in (
        "antipodal._BLOCK",
        *(f"antipodal._{kernel}_SLICE" for kernel in ("VARIED", "PARTNER", "PINCH")),
    ):
        monkeypatch.setattr(f"perception.grasping.{name}", 10**9)
    whole = finish(antipodal.search_candidates(shape, gripper))
    assert np.array_equal(sliced.object_from_tool, whole.object_from_tool)
    assert np.array_equal(sliced.quality, whole.quality)


def test_snaps_are_spread_over_all_the_grasps():
    shape, gripper, apart = Cylinder(0.01, 0.01), RIG.arms[0].gripper, BETA / 2
    snaps = shape_snaps(shape, gripper).poses
    chosen = snaps[: len(snaps) // 2]
    for index, pose in enumerate(chosen[:-1]):
        for turned in (pose, pose @ HALF_TURN):
            assert pose_distances(chosen[index + 1 :], turned).min() >= 0.03 - 1e-9
    assert np.median([np.sort(pose_distances(snaps, pose))[1] for pose in chosen]) < apart

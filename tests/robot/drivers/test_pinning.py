"""Large piles. The size of MuJoCo's largest problem stands for the cost of a step."""

import mujoco
import numpy as np
import pytest

from robot import Pose, WorldObject
from robot.drivers.mujoco_model import build_objects
from robot.drivers.pinning import LARGE_ISLAND, Pinning
from robot.drivers.settling import lay_out
from robot.geometry.shapes import Box
from robot.scene.scene import Block, Pile
from tests.support import Bench

SIZE = (0.03, 0.03, 0.03)


def pile(count, area):
    return lay_out(
        [Pile(tuple(Block(f"b{i}", SIZE, (0, 0, 1), 0.011) for i in range(count)), (0.5, 0), area)], 0
    )


def positions(objects):
    return np.array([item.pose.position for item in objects])


def wall(rows, columns):
    """Bricks in a running bond along y, which makes them one island."""
    places = [
        (0.03 * column + 0.015 * row, 0.0149 + 0.0299 * row)
        for row in range(rows)
        for column in range(columns - row)
    ]
    model = build_objects(
        [WorldObject("", Box((0.03, 0.029, 0.03)), Pose.at([0, y, z]), mass=0.011) for y, z in places]
    )
    data = mujoco.MjData(model)
    return model, data, Pinning(model, data)


@pytest.fixture(scope="module")
def dense():
    return pile(200, (0.3, 0.45))


def test_a_dense_pile_starts_at_rest_and_costs_no_large_problem(dense):
    bench = Bench("panda", dense)
    bench.push(0.3)
    assert bench.simulation.pinning.pinned.sum() > 120
    assert bench.simulation.pinning.largest_island <= LARGE_ISLAND
    assert np.median(np.abs(positions(bench.snapshot.world.objects) - positions(dense))) < 2e-4


def test_fingers_plough_through_it_and_only_what_is_near_moves(dense):
    bench = Bench("panda", dense)
    start = positions(bench.snapshot.world.objects)
    bench.go_to([0.5, -0.3, 0.2], seconds=2.0)
    bench.go_to([0.5, -0.3, 0.05], seconds=1.2)
    islands = []
    for _ in range(150):
        bench.push(0.01, right=[0, 0.12])
        islands.append(bench.simulation.pinning.largest_island)
    moved = np.linalg.norm(positions(bench.push(0.8).world.objects) - start, axis=1)
    assert (moved > 0.01).sum() >= 2 and moved.max() < 0.3 and (moved[start[:, 1] > 0.1] < 0.001).all()
    assert np.median(islands) < 100
    bench.simulation.reset()
    assert np.array_equal(positions(bench.simulation.read()[1].objects), start)


def test_small_islands_are_stepped_exactly_as_by_mujoco():
    model = build_objects(
        [WorldObject("", Box(SIZE), Pose.at([0.1 * i, 0, 0.05], roll=i)) for i in range(60)]
    )
    ours, plain = mujoco.MjData(model), mujoco.MjData(model)
    Pinning(model, ours).step(150)
    mujoco.mj_step(model, plain, nstep=150)
    assert np.array_equal(ours.qpos, plain.qpos)


def test_pinned_bodies_fall_when_their_support_is_knocked_out():
    _, data, pinning = wall(2, 30)
    pinning.step(200)
    assert pinning.pinned[1:].all()
    for _ in range(15):
        for brick in (10, 11, 12):
            data.qpos[7 * brick] += 0.004
        pinning.step(4)
    pinning.step(400)
    heights = data.qpos[2::7][30:]
    assert (heights[[10, 11]] < 0.025).all() and (heights[20:] > 0.044).all() and pinning.pinned[1:].all()


def test_a_push_passes_along_a_pinned_row_as_it_does_without_pinning():
    travelled = []
    for pin in (True, False):
        model, data, pinning = wall(2, 26)
        step = pinning.step if pin else lambda steps, m=model, d=data: mujoco.mj_step(m, d, nstep=steps)
        step(100)
        start = data.qpos[1::7].copy()
        for _ in range(100):  # a servo moves the first brick at 4 cm/s
            data.xfrc_applied[1, 1] = np.clip(500 * (0.04 * (data.time - 0.25) - data.qpos[1]), 0, 8)
            step(4)
        travelled.append(data.qpos[1::7] - start)
    assert travelled[1][10] > 0.01 and np.abs(travelled[0] - travelled[1])[:26].max() < 0.005

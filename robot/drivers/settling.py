"""Letting loose objects fall until they rest, in a MuJoCo model without a robot."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import mujoco
import numpy as np

from robot.drivers import mujoco_model
from robot.drivers.pinning import LARGE_ISLAND, Pinning
from robot.errors import InputError
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Box
from robot.scene.scene import Block, Pile
from robot.scene.world import WorldObject

_TILT = 0.25  # radians, as it is let go
_GAP = 0.002
_DRAWS = 2  # a block is let go over the lowest of this many spots, which keeps the fall short
_LAYOUTS = 8
_STRAY = 0.15  # a block that ends further than this outside its area has tumbled away
_FALL_SPEED = 0.6  # m/s; as if poured from a few centimetres, so that nothing bounces away
_STEPS = 4
_FALL_TIME, _LONGEST = 0.7, 6.0
_TUMBLING_SPEED, _TUMBLING_SHARE = 0.1, 0.03  # m/s, and of the objects
_ROUGH_SOLVER = (mujoco.mjtSolver.mjSOL_CG, 50)  # with its iterations
_STILL = 0.002  # m/s
_WATCH_TIME = 0.25
_UNMOVED = np.repeat([1e-4, 2e-3], [3, 4])  # of a position and a quaternion, in that time


def settle(loose: Sequence[WorldObject], others: Sequence[WorldObject]) -> tuple[WorldObject, ...] | None:
    """Let objects fall onto the table until they rest.

    Args:
        loose: The objects that fall, at the poses where they are let go.
        others: Objects that stay where they are.

    Returns:
        `loose` at their poses of rest, or None if they still move after six simulated seconds.
    """
    model = mujoco_model.build_objects([*loose, *(replace(item, fixed=True) for item in others)])
    data, option = mujoco.MjData(model), model.opt
    exact = (option.timestep, option.cone, option.impratio, option.noslip_iterations)
    option.sleep_tolerance = _STILL
    # The fall takes cheap contacts. The simulation's own then decide whether what leans will stay.
    option.timestep, option.cone = 2 * option.timestep, mujoco.mjtCone.mjCONE_PYRAMIDAL
    option.impratio, option.noslip_iterations = 1, 0
    pinning, solver = Pinning(model, data), (option.solver, option.iterations)
    while data.time < _FALL_TIME or (pinning.largest_island > LARGE_ISLAND and data.time < _LONGEST / 2):
        # Newton's method is slow on a large island. While much of one still tumbles, a rough answer will do.
        tumbling = np.mean(np.abs(data.qvel.reshape(-1, 6)[:, :3]).max(axis=1) > _TUMBLING_SPEED)
        rough = pinning.largest_island > LARGE_ISLAND and tumbling > _TUMBLING_SHARE
        option.solver, option.iterations = _ROUGH_SOLVER if rough else solver
        pinning.step(_STEPS)
        np.maximum(data.qvel[2::6], -_FALL_SPEED, out=data.qvel[2::6])
    option.timestep, option.cone, option.impratio, option.noslip_iterations = exact
    option.solver, option.iterations = solver
    before = np.full_like(data.qpos, np.inf)
    # Contacts between boxes can chatter for good, so rest is told by poses and not by speeds.
    while (np.abs(data.qpos - before).reshape(-1, 7) > _UNMOVED).any():
        if data.time > _LONGEST:
            return None
        before = data.qpos.copy()
        pinning.step(round(_WATCH_TIME / option.timestep))
    mujoco.mj_kinematics(model, data)
    return tuple(
        replace(item, pose=Pose(data.xpos[body].copy(), data.xmat[body].reshape(3, 3).copy()))
        for body, item in enumerate(loose, start=1)
    )


def lay_out(piles: Sequence[Pile], seed: int, others: Sequence[WorldObject] = ()) -> tuple[WorldObject, ...]:
    """Drop the blocks of some piles, and return them at rest, in the piles' order.

    Args:
        piles: The blocks and the areas to drop them on. Piles whose areas overlap are mixed.
        seed: The same seed gives the same layout.
        others: Objects that the blocks fall on and around, which stay where they are.

    Raises:
        InputError: In each of eight tries the blocks kept moving, or one tumbled out of its area.
    """
    homes = [(block, pile) for pile in piles for block in pile.blocks]
    rng = np.random.default_rng([seed, 0x9113])
    for _ in range(_LAYOUTS):
        blocks = settle(_let_go(homes, others, rng), others)
        if blocks is not None and all(
            (np.abs(item.pose.position[:2] - pile.centre) < np.array(pile.area) / 2 + _STRAY).all()
            for item, (_, pile) in zip(blocks, homes, strict=True)
        ):
            return blocks
    raise InputError("the blocks do not come to rest in their area; give them a larger one, or use fewer")


@cache
def _box(size: tuple[float, float, float]) -> Box:
    """Equal blocks share one shape, and with it all that is derived from it."""
    return Box(size)


def _let_go(
    homes: Sequence[tuple[Block, Pile]], others: Sequence[WorldObject], rng: np.random.Generator
) -> list[WorldObject]:
    """Return each block in the air, just above whatever was put below it before."""
    taken = np.array([item.bounds for item in others]).reshape(-1, 2, 3)
    placed: dict[int, WorldObject] = {}
    for index in rng.permutation(len(homes)).tolist():
        block, pile = homes[index]
        roll, pitch = rng.uniform(-_TILT, _TILT, 2)
        turned = Pose.at([0, 0, 0], roll, pitch, rng.uniform(-np.pi, np.pi))
        item = WorldObject(block.name, _box(block.size), turned, block.color, block.mass)
        spots = pile.centre + rng.uniform(-0.5, 0.5, (_DRAWS, 2)) * pile.area
        position = min((_above(spot, item.bounds[1], taken) for spot in spots), key=lambda point: point[2])
        placed[index] = replace(item, pose=turned.shifted(position))
        taken = np.concatenate([taken, placed[index].bounds[None]])
    return [placed[index] for index in range(len(homes))]


def _above(spot: Array, half: Array, taken: Array) -> Array:
    below = ((taken[:, 0, :2] < spot + half[:2]) & (taken[:, 1, :2] > spot - half[:2])).all(axis=1)
    return np.append(spot, taken[below, 1, 2].max(initial=0.0) + half[2] + _GAP)

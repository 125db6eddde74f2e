"""Letting loose objects fall until they rest, in a MuJoCo model without a robot."""

from collections.abc import Sequence
from dataclasses import replace

import mujoco
import numpy as np

from robot.drivers import mujoco_model
from robot.drivers.pinning import LARGE_ISLAND, Pinning
from robot.pose import Pose
from robot.world import WorldObject

_FALL_SPEED = 0.6  # m/s; as if poured from a few centimetres, so that nothing bounces away
_STEPS = 4
_FALL_TIME, _LONGEST = 0.7, 6.0
_TUMBLING_SPEED, _TUMBLING_SHARE = 0.1, 0.03  # m/s, and of the objects
_ROUGH_SOLVER = (mujoco.mjtSolver.mjSOL_CG, 50)  # with its iterations
_STILL = 0.002  # m/s
_WATCH_TIME = 0.25
_UNMOVED = np.repeat([1e-4, 2e-3], [3, 4])  # of a position and a quaternion, in that time


def settle(loose: Sequence[WorldObject], others: Sequence[WorldObject]) -> tuple[WorldObject, ...] | None:
    """Return `loose` where they come to rest among `others`, or None if they keep moving."""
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

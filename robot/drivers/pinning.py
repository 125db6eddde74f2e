"""Holding still the undisturbed part of a large pile, so that physics costs only as much as what moves.

MuJoCo solves each island of touching bodies as one problem, at a cost that rises far faster than its size, and
lets an island sleep only when all of it is still. Past a certain density a pile is one island, in which some
block always creeps. So in a large island each body at rest is pinned: it gets a huge inertia, and collides only
with the arms and with free bodies. It is freed when an arm or a moving body comes near, or something pushes it.
"""

from typing import Any

import mujoco
import numpy as np
from scipy.spatial.distance import cdist

from robot.drivers.mujoco_model import OBJECT, ROBOT
from robot.geometry.pose import Array

LARGE_ISLAND = 48
"""The most bodies that may touch one another before any is pinned."""

_STEPS = 4  # between looks at what moves
_IMMOVABLE = 1e4  # kg, and kg·m²
_TOLERANCE = 1e-14  # the solver's is relative to an island's inertia; left as it is, free blocks jump
_MOVED = np.repeat([0.001, 0.02], [3, 4])  # of a position and a quaternion
_FALLING = 0.05  # m/s; half of what a free fall gains between two looks
_CALM_TIME = 0.1
_ARM_GAP = 0.006  # more than an arm travels between two looks
_PUSHED = 3.0  # a sideways force, in the body's own weights


class Pinning:
    """Steps a model. While no island is larger than `LARGE_ISLAND`, the result is exactly that of `mj_step`.

    Args:
        model: The `MjModel`, whose inertias and collision groups are changed while bodies are pinned.
        data: Its `MjData`.

    Attributes:
        pinned: For each of the model's bodies, whether it is held still.
    """

    def __init__(self, model: Any, data: Any) -> None:
        self._model, self._data = model, data
        joints = np.flatnonzero(model.jnt_type == mujoco.mjtJoint.mjJNT_FREE)
        self._bodies = model.jnt_bodyid[joints]
        self._poses = model.jnt_qposadr[joints, None] + np.arange(7)
        self._dofs = model.jnt_dofadr[joints, None] + np.arange(6)
        reach = np.zeros(model.nbody)
        np.maximum.at(reach, model.geom_bodyid, np.linalg.norm(model.geom_pos, axis=1) + model.geom_rbound)
        self._radii = reach[self._bodies]
        self._weights = model.body_mass[self._bodies] * np.linalg.norm(model.opt.gravity)
        self._arm_geoms = np.flatnonzero(model.geom_contype == ROBOT)
        self._originals = [array.copy() for array in self._arrays()]
        self._tolerance = model.opt.tolerance
        self.pinned = np.zeros(model.nbody, dtype=bool)
        self.reset()

    def reset(self) -> None:
        """Free every body, and take those that do not move in the next steps to have been at rest."""
        for array, original in zip(self._arrays(), self._originals, strict=True):
            array[:] = original
        self._model.opt.tolerance = self._tolerance
        self.pinned[:] = False
        self._crowded = np.zeros(len(self._bodies), dtype=bool)
        self._anchors = self._data.qpos[self._poses]
        self._disturbed_at = np.full(len(self._bodies), -np.inf)

    @property
    def largest_island(self) -> int:
        """How many loose bodies, pinned ones included, the last step's largest problem had."""
        return int(self._island_sizes().max(initial=0))

    def step(self, steps: int) -> None:
        """Advance the physics by `steps` of the model's time steps, pinning and freeing bodies on the way."""
        if len(self._bodies) <= LARGE_ISLAND:
            mujoco.mj_step(self._model, self._data, nstep=steps)
            return
        for done in range(0, steps, _STEPS):
            mujoco.mj_step(self._model, self._data, nstep=min(_STEPS, steps - done))
            self._crowded |= self._island_sizes() > LARGE_ISLAND
            if self._crowded.any():
                self._model.opt.tolerance = _TOLERANCE
                self._update()

    def _arrays(self) -> list[Array]:
        """What pinning changes in the model. So does an object that leaves the table, which `reset` undoes too."""
        model = self._model
        groups = [model.geom_contype, model.body_contype, model.geom_conaffinity, model.body_conaffinity]
        return [*groups, model.dof_armature, model.dof_M0]

    def _island_sizes(self) -> Array:
        if not self._data.nisland:
            return np.zeros(len(self._bodies), dtype=int)
        islands = self._data.dof_island[self._dofs[:, 0]] + 1
        return np.where(islands > 0, np.bincount(islands)[islands], 0)

    def _update(self) -> None:
        data, pinned = self._data, self.pinned[self._bodies]
        poses = data.qpos[self._poses]
        positions = poses[:, :3]
        moved = (np.abs(poses - self._anchors) > _MOVED).any(axis=1)
        self._anchors[moved] = poses[moved]
        disturbed = moved | (np.abs(data.qvel[self._dofs[:, :3]]).max(axis=1) > _FALLING)
        if moved.any():
            apart = cdist(positions[moved], positions)
            disturbed |= (apart < self._radii[moved, None] + self._radii).any(axis=0)
        pushes = np.hypot(*(data.qfrc_constraint[self._dofs[:, :2]] + data.xfrc_applied[self._bodies, :2]).T)
        disturbed |= (pinned & (pushes > _PUSHED * self._weights)) | self._near_an_arm(positions)
        self._disturbed_at[disturbed] = data.time
        wanted = self._crowded & (data.time - self._disturbed_at > _CALM_TIME)
        for index in np.flatnonzero(wanted != pinned).tolist():
            self._pin(index, bool(wanted[index]))
        data.qvel[self._dofs[wanted]] = 0.0

    def _near_an_arm(self, positions: Array) -> Array:
        """Whether each body's bounding sphere is near the bounding box of one of the arms' geoms."""
        model, data, geoms = self._model, self._data, self._arm_geoms
        reach = self._radii + _ARM_GAP
        rows, bodies = np.nonzero(
            cdist(data.geom_xpos[geoms], positions) < model.geom_rbound[geoms, None] + reach
        )
        geoms = geoms[rows]
        local = np.einsum(
            "nij,ni->nj", data.geom_xmat[geoms].reshape(-1, 3, 3), positions[bodies] - data.geom_xpos[geoms]
        )
        outside = np.maximum(np.abs(local - model.geom_aabb[geoms, :3]) - model.geom_aabb[geoms, 3:], 0.0)
        near = np.zeros(len(positions), dtype=bool)
        near[bodies[np.linalg.norm(outside, axis=1) < reach[bodies]]] = True
        return near

    def _pin(self, index: int, pin: bool) -> None:
        model, body, dofs = self._model, self._bodies[index], self._dofs[index]
        self.pinned[body] = pin
        geoms = slice(model.body_geomadr[body], model.body_geomadr[body] + model.body_geomnum[body])
        places = (geoms, body, geoms, body, dofs, dofs)
        values = (OBJECT, OBJECT, ROBOT, ROBOT, _IMMOVABLE, _IMMOVABLE)
        for array, original, place, value in zip(
            self._arrays(), self._originals, places, values, strict=True
        ):
            array[place] = value if pin else original[place]
        if not pin:
            self._data.qvel[dofs] = -0.0  # which is how MuJoCo is told to wake a body

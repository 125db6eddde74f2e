"""The batch collision test against a loop over MuJoCo."""

import time
from dataclasses import replace

import mujoco
import numpy as np

from app.bench.timing import Result, summarise
from app.config import Config
from robot.collision.model import CollisionModel
from robot.drivers import mujoco_model
from robot.geometry.pose import Array
from robot.model.rig import Rig
from robot.scene.world import World

BATCH = 1024
_ROUNDS, _PEER_EVERY = 200, 10


class MeshCheck:
    """MuJoCo's verdict on a configuration, from the convex pieces of the meshes.

    The objects are frozen, so that MuJoCo spends no time on them against the table or each other.
    """

    def __init__(self, rig: Rig, world: World) -> None:
        self.built = mujoco_model.build(
            rig, World(tuple(replace(item, fixed=True) for item in world.objects))
        )
        self.model = self.built.model
        self.data = mujoco.MjData(self.model)
        self.addresses = self.built.joint_addresses[: rig.dof]

    def collides(self, joints: Array) -> Array:
        """Return, per row of joint angles, whether anything touches the robot."""
        model, data, hits = self.model, self.data, np.empty(len(joints), dtype=bool)
        for index, row in enumerate(joints):
            data.qpos[self.addresses] = row
            mujoco.mj_kinematics(model, data)
            mujoco.mj_collision(model, data)
            hits[index] = data.ncon > 0
        return hits


def measure(spread: float | None = None) -> Result:
    """Time batches drawn from the whole joint ranges or, with `spread` in radians, from around the start."""
    rig, _, simulation = Config("clear-table", "dual-panda").load()
    world = simulation.read()[1]
    ours, theirs = CollisionModel(rig, world), MeshCheck(rig, world)
    rng = np.random.default_rng(0)
    timings: tuple[list[float], list[float]] = ([], [])
    ours.collides(np.zeros((1, rig.dof)))
    for index in range(_ROUNDS):
        joints = rng.uniform(rig.lower, rig.upper, (BATCH, rig.dof))
        if spread is not None:
            joints = np.clip(rng.normal(rig.posture()[: rig.dof], spread, joints.shape), rig.lower, rig.upper)
        for check, record in zip((ours.collides, theirs.collides), timings, strict=True):
            if record is timings[0] or index % _PEER_EVERY == 0:
                started = time.perf_counter()
                check(joints)
                record.append(1000 * (time.perf_counter() - started))
    job = f"{BATCH} dual-Panda configurations: kinematics; self, mutual, table, 7 objects"
    return summarise(job, timings[0], "MuJoCo mj_kinematics + mj_collision", timings[1])

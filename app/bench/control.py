"""Benchmarks of the control loop: batch collision tests against MuJoCo, and a whole tick against mink."""

import importlib.util
import time
from collections.abc import Mapping
from dataclasses import replace

import mujoco
import numpy as np

from app.bench.timing import Result, summarise
from app.config import Config
from app.runtime.loading import load_simulation
from app.runtime.runtime import build_runtime
from robot.collision.model import CollisionModel
from robot.drivers import mujoco_model
from robot.geometry.pose import Array, Pose
from robot.messages.operator_input import ArmInput, OperatorInput
from robot.messages.protocols import TICK
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.world import World

BATCH = 1024
"""The number of configurations in one collision test."""
_ROUNDS, _PEER_EVERY = 200, 10  # batches; the peer, which is slow, runs every tenth

_TICKS, _WARM_UP = 1500, 20  # in all, and those at the start that are not counted


def mujoco_collides(
    model: mujoco.MjModel, data: mujoco.MjData, addresses: Array | slice, rows: Array
) -> Array:
    """Return whether MuJoCo finds any contact, for each of many configurations.

    Args:
        model: The compiled model.
        data: Its state, which is overwritten.
        addresses: Where in `data.qpos` a row belongs.
        rows: One configuration each.
    """
    hits = np.empty(len(rows), dtype=bool)
    for index, row in enumerate(rows):
        data.qpos[addresses] = row
        mujoco.mj_kinematics(model, data)
        mujoco.mj_collision(model, data)
        hits[index] = data.ncon > 0
    return hits


class MeshCheck:
    """Collision tests by MuJoCo on the convex pieces of the meshes: a peer to time, and a reference for tests.

    Args:
        rig: The arms.
        world: The objects. They are fixed, so that MuJoCo spends no time on them against the table or each
            other.
    """

    def __init__(self, rig: Rig, world: World) -> None:
        self.built = mujoco_model.build(
            rig, World(tuple(replace(item, fixed=True) for item in world.objects))
        )
        self.model = self.built.model
        self.data = mujoco.MjData(self.model)
        self.addresses = self.built.joint_addresses[: rig.dof]

    def collides(self, joints: Array) -> Array:
        """Return, for each row of `joints`, shape (n, dof), whether anything touches the robot."""
        return mujoco_collides(self.model, self.data, self.addresses, joints)


def measure_collision(spread: float | None = None) -> Result:
    """Time batches drawn from the whole joint ranges or, with `spread` in radians, from around the start."""
    rig, _, simulation = load_simulation(Config("clear-table", "dual-panda"))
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


class Sweep:
    """Both grippers circle, dip onto the table and swing in over the objects, so the guard has work to do."""

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return the twists for the time `now`, in seconds. The `snapshot` is not used."""
        sine, cosine = np.sin(1.3 * now), np.cos(1.3 * now)
        down = -0.17 * np.sin(0.8 * now)
        sides = (("left", 1.0), ("right", -1.0))
        twists = {
            arm: np.array([0.08 * cosine, -0.05 * side * sine, down, 0.1 * cosine, 0, 0.4 * side * cosine])
            for arm, side in sides
        }
        return OperatorInput(now, {arm: ArmInput(twist) for arm, twist in twists.items()})


class _MinkPeer:
    """mink's solve. It keeps only the wrists and grippers clear, which is less than the guard does."""

    def __init__(self, rig: Rig, world: World) -> None:
        import mink

        self._mink, self._check = mink, MeshCheck(rig, world)
        model, built = self._check.model, self._check.built
        self._configuration = mink.Configuration(model)
        self._tools = {
            arm: mink.FrameTask(
                f"link{index}", "body", position_cost=1.0, orientation_cost=0.3, lm_damping=1.0
            )
            for arm, index in rig.tool_links.items()
        }
        self._posture = mink.PostureTask(model, cost=1e-3)
        self._posture.set_target(model.qpos0)

        def geoms(bodies: Array) -> list[int]:
            return [int(geom) for geom in np.flatnonzero(np.isin(model.geom_bodyid, bodies))]

        left, right = (
            geoms(built.link_bodies[rig.tool_links[arm] - 2 : rig.link_slices[arm].stop])
            for arm in rig.arm_names
        )
        surroundings = [0, *geoms(built.object_bodies)]
        avoidance = mink.CollisionAvoidanceLimit(
            model,
            [(left, right), (left + right, surroundings)],
            minimum_distance_from_collisions=0.004,
            collision_detection_distance=0.05,
        )
        self._limits = [mink.ConfigurationLimit(model), avoidance]

    def solve(self, joints: Array, targets: Mapping[str, Pose]) -> float:
        """Return the milliseconds that one update and solve take."""
        positions = self._configuration.q
        positions[self._check.addresses] = joints
        for arm, task in self._tools.items():
            task.set_target(self._mink.SE3.from_matrix(targets[arm].matrix))
        started = time.perf_counter()
        self._configuration.update(positions)
        self._mink.solve_ik(
            self._configuration, [*self._tools.values(), self._posture], TICK, "daqp", limits=self._limits
        )
        return 1000 * (time.perf_counter() - started)


def measure_tick() -> Result:
    """Time engine, IK and guard, physics apart. mink is timed too if the `bench` extra is installed."""
    runtime = build_runtime(Config("clear-table", "dual-panda", "manual"), Sweep())
    rig = runtime.rig
    peer = _MinkPeer(rig, runtime.snapshot.world) if importlib.util.find_spec("mink") else None
    ours, theirs = [], []
    for _ in range(_TICKS):
        snapshot = runtime.step()
        ours.append(snapshot.tick_ms)
        if peer is not None:
            theirs.append(peer.solve(rig.coordinates(snapshot.arms)[: rig.dof], snapshot.targets))
    job = "two-arm manual tick on dual-Panda among 7 objects: engine, IK and guard"
    return summarise(job, ours[_WARM_UP:], "mink solve_ik with collision avoidance", theirs[_WARM_UP:])

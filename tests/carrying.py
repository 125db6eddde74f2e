"""Carrying loads of every shape into thin fixtures, judged by MuJoCo's contacts alone."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mujoco
import numpy as np
from scipy.spatial.distance import cdist

from robot import Pose, WorldObject, load_rig
from robot.files.meshes import load_mesh
from robot.geometry.pose import capped
from robot.geometry.shapes import Box, Compound, Cylinder, Mesh, Sphere, TriangleMesh
from tests.clouds import scan
from tests.support import Bench

THIN = 0.002
HEIGHT = 0.2
GRIPPER_RIGS = ("panda", "xarm6", "dual-panda")
"""A rig for each gripper."""


def as_mesh(*parts):
    hulls = [shape.mesh.transformed(pose) for shape, pose in parts]
    return Mesh(TriangleMesh.join(hulls), tuple(hull.vertices for hull in hulls))


_SPADE = (Box((0.03, 0.03, 0.12)), Pose()), (Box((0.12, THIN, 0.06)), Pose.at([0, 0, -0.03]))
_BRACKET = (Box((0.2, 0.6, THIN)), Pose()), (Box((THIN, 0.6, 0.05)), Pose.at([-0.099, 0, 0.025]))
LOADS = {
    "box": lambda: Box((0.05, 0.04, 0.12)),
    "cylinder": lambda: Cylinder(0.025, 0.12),
    "sphere": lambda: Sphere(0.03),
    "union": lambda: Compound(_SPADE),
    "mesh": lambda: load_mesh("mug", Path()).resized(np.array([0.075, 0.06, 0.11])),
    "hollow cloud": lambda: scan(load_shape("mesh"), 0).centred()[0],
    "cloud": lambda: scan(Box((0.05, 0.04, 0.12)), 0).centred()[0],
}
# Each has the point that the load is aimed at, in its own frame. The load comes from about +x.
FIXTURES = {
    "face": lambda: (Box((THIN, 0.1, 0.05)), [0, 0, 0]),
    "edge": lambda: (Box((0.15, 0.2, THIN)), [0.075, 0, 0]),
    "corner": lambda: (
        Compound(((Box((0.12, 0.12, THIN)), Pose.at([0, 0, 0], 0, 0, np.pi / 4)),)),
        [0.085, 0, 0],
    ),
    "disc": lambda: (Cylinder(0.05, THIN), [0.05, 0, 0]),
    "spike": lambda: (
        Compound(((Cylinder(THIN / 2, 0.15), Pose.at([0, 0, 0], 0, np.pi / 2)),)),
        [0.075, 0, 0],
    ),
    "rod": lambda: (Compound(((Cylinder(THIN / 2, 0.2), Pose.at([0, 0, 0], np.pi / 2)),)), [0, 0, 0]),
    "mesh": lambda: (as_mesh(*_BRACKET), [0.1, 0.3, 0]),
    "bowl": lambda: (load_mesh("bowl", Path()), [0.08, 0, 0.025]),
    "cloud": lambda: (scan(Box((0.1, 0.1, 0.004)), 1), [0.05, 0.05, 0]),
}


@cache
def load_shape(name):
    return LOADS[name]()


@cache
def fixture_shape(name):
    return FIXTURES[name]()


@dataclass
class Outcome:
    """What a run did to its load, in newtons and metres."""

    collisions: list
    held: bool
    force: float
    """The most with which the fixtures pressed on the load."""
    slip: float
    """How far the load moved in the grip."""
    nearest: float
    """The least gap between the load and a fixture."""
    retreat: float
    """How far the tool came away when it was last pulled back."""

    @property
    def harmed(self):
        # Shaking alone moves a mug some millimetres in the grip, so slip counts where a fixture has touched the load.
        shifted = self.force > 0 and self.slip > 0.003
        return bool(self.collisions) or not self.held or self.force > 20 or shifted


class Carrier(Bench):
    """A bench whose first object is named "load", and whose others are fixtures. It notes the force between them."""

    force = 0.0

    def run(self, seconds):
        model, data, wrench = self.simulation.model, self.simulation.data, np.zeros(6)
        load = self.simulation.built.object_bodies[0]
        for _ in range(round(seconds / self.dt)):
            super().run(self.dt)
            total = 0.0
            # The arms' bodies are numbered before the objects'.
            for index in np.flatnonzero(model.geom_bodyid[data.contact.geom].min(axis=1) == load):
                mujoco.mj_contactForce(model, data, index, wrench)
                total += wrench[0]
            self.force = max(self.force, total)
        return self.snapshot

    def gap(self):
        model, data = self.simulation.model, self.simulation.data
        load = self.simulation.built.object_bodies[0]
        mine, theirs = np.flatnonzero(model.geom_bodyid == load), np.flatnonzero(model.geom_bodyid > load)
        apart = cdist(data.geom_xpos[mine], data.geom_xpos[theirs])
        near = np.argwhere(apart - model.geom_rbound[mine, None] - model.geom_rbound[theirs] < 0.005)
        gaps = (mujoco.mj_geomDistance(model, data, mine[a], theirs[b], 0.005, None) for a, b in near)
        return min(gaps, default=0.005)

    def tool_from_load(self):
        return self.tool().inverse() @ self.snapshot.world["load"].pose

    def lift(self):
        """Pick the load up until its lower half is at the fixtures' height, and start keeping the score."""
        self.pick_up("load", lift=HEIGHT - self.snapshot.world["load"].shape.extents[2] / 4)
        self._grip, self._home, self._nearest = self.tool_from_load(), self.tool().position, np.inf

    def lunge(self, seconds, target, offset, turning=(0, 0, 0)):
        """Drive a point of the load, `offset` from the middle of its lower half, at a target at full speed."""
        for _ in range(round(seconds / 0.05)):
            load = self.snapshot.world["load"]
            point = load.pose.apply(offset - np.array([0, 0, load.shape.extents[2] / 4]))
            self.push(0.05, right=[*capped(50 * (target - point), 1.0), *turning])
            self._nearest = min(self._nearest, self.gap())

    def pull_back(self):
        pressed = self.tool().position
        self.push(0.6, right=capped(2 * (self._home - pressed), 0.3))
        self._retreat = float(np.linalg.norm(self.tool().position - pressed))

    def outcome(self):
        held = self.push(0.3).arms["right"].holding == "load"
        slip = self.tool_from_load().distance_to(self._grip)[0]
        return Outcome(self.simulation.collisions, held, self.force, slip, self._nearest, self._retreat)


def standing(load, y=0.0):
    shape = load_shape(load)
    return WorldObject("load", shape, Pose.at([0.45, y, shape.extents[2] / 2]))


def _among(rig, load, fixtures, rng, guard):
    """Return a bench that holds a load, and the targets: one on each fixture, tilted at random, at its bearing."""
    item = standing(load, load_rig(rig).arm("right").world_from_base.position[1])
    objects, targets = [item], []
    for fixture, bearing in fixtures:
        shape, aim = fixture_shape(fixture)
        away = 0.18 * np.array([np.cos(bearing), np.sin(bearing)])
        targets.append(np.append(item.pose.position[:2] + away, HEIGHT))
        turn = Pose.at([0, 0, 0], *rng.normal([0, 0, bearing + np.pi], [0.25, 0.15, 0.25]))
        pose = Pose(targets[-1] - turn.apply(np.array(aim)), turn.rotation)
        objects.append(WorldObject(f"{fixture} {len(objects)}", shape, pose, fixed=True))
    bench = Carrier(rig, objects, guard=guard)
    bench.lift()
    return bench, targets


def carry(rig, load, fixture, seed, guard=True):
    """Drive a load at a fixture three times at full speed: straight, and then turning to and fro ever faster."""
    rng = np.random.default_rng(seed)
    bench, (target,) = _among(rig, load, [(fixture, -np.pi / 2)], rng, guard)
    for spin in (0.0, 0.4, 1.0):
        offset, turning = rng.normal(0, 0.008, 3), rng.normal(0, spin, 3)
        for seconds, sign in ((0.6, 0), (0.5, 1), (0.5, -1)):
            bench.lunge(seconds, target, offset, sign * turning)
        bench.pull_back()
    return bench.outcome()


def wander(rig, load, seed, guard=True):
    """Lunge with a load for 12 s at random places around three fixtures, turning at random."""
    rng = np.random.default_rng(seed)
    small = [name for name in FIXTURES if name != "mesh"]  # that one would reach across the others
    fixtures = zip(rng.choice(small, 3).tolist(), (-np.pi / 2, 0, np.pi / 2), strict=True)
    bench, targets = _among(rig, load, fixtures, rng, guard)
    for _ in range(8):
        target, turning = rng.normal(targets[rng.integers(3)], 0.03), rng.normal(0, 0.8, 3)
        for sign in (1, -1):
            bench.lunge(0.75, target, np.zeros(3), sign * turning)
    bench.pull_back()
    return bench.outcome()

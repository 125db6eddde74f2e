"""What a rig can do in a world: the tests that grasps and placements share."""

from collections.abc import Generator
from itertools import compress
from typing import TypeVar

import numpy as np

from robot.collision.model import CollisionModel, Contact
from robot.collision.solids import TABLE, SolidSet
from robot.pose import Array
from robot.reach import Reach
from robot.rig import Rig
from robot.world import World

T = TypeVar("T")
Search = Generator[None, None, T]
"""A search that yields about once a millisecond, so that a control loop can spread it over ticks."""

_NEIGHBOURHOOD = 0.35


def finish(search: Search[T]) -> T:
    """Run a search to its end."""
    while True:
        try:
            next(search)
        except StopIteration as done:
            result: T = done.value
            return result


class Workspace:
    """A rig in a world. The other arm is not an obstacle here, since it can move away."""

    def __init__(self, rig: Rig, world: World) -> None:
        self.rig, self.world = rig, world
        self.model = CollisionModel(rig, world)
        self.reach = {name: Reach(rig, name) for name in rig.arm_names}

    def update(self, world: World) -> None:
        """Take over a newer world."""
        if world is not self.world:
            self.world = world
            self.model.update(world)

    def surroundings(self, position: Array, without: str) -> SolidSet:
        """Return the table and the objects around a position, apart from one."""
        objects = self.world.objects
        low, high = np.array([item.bounds for item in objects]).reshape(-1, 2, 3).transpose(1, 0, 2)
        within = (np.abs(np.clip(position, low, high) - position) < _NEIGHBOURHOOD).all(axis=1)
        near = [item for item in compress(objects, within) if item.name != without]
        return SolidSet([TABLE, *near])

    def follow(
        self,
        arm: str,
        start: Array,
        *stages: Array,
        kinds: Contact = Contact.OBJECT,
        carried: str | None = None,
    ) -> tuple[Array, Array]:
        """Steer an arm through stages of 4×4 poses, one row of each per attempt.

        Return the last joint angles, and whether every stage was reached clear of the table, fixtures, the arm
        itself and whatever `kinds` adds. A `carried` object is no obstacle.
        """
        pairs = self.model.pairs_of(arm, Contact.STATIC | Contact.SELF | kinds)
        if carried is not None and carried in self.model.solid_set.indices:
            pairs = pairs & ~self.model.pairs_against([carried])
        joints = np.array(np.broadcast_to(start, (len(stages[0]), start.shape[-1])))
        alive = np.arange(len(joints))
        for poses in stages:
            joints[alive], reached = self.reach[arm].solve(joints[alive], poses[alive])
            alive = alive[reached]
            rows = np.zeros((len(alive), self.rig.dof))
            rows[:, self.rig.joint_slices[arm]] = joints[alive]
            alive = alive[~self.model.pairs_collide(rows, pairs, self.rig.limits.margin)]
        good = np.zeros(len(joints), dtype=bool)
        good[alive] = True
        return joints, good

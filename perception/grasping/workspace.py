"""What a rig can reach in a world, and the means to spread a long search over many ticks."""

from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from perception.grasping.clearance import bounding_spheres
from perception.grasping.goal import Refusal
from robot.collision.model import CollisionModel, Contact
from robot.collision.solids import Solids
from robot.geometry.pose import Array, norm
from robot.model.rig import MAX_SELF_MARGIN, Rig
from robot.planning.reach import Reachability
from robot.scene.world import World, WorldObject

T = TypeVar("T")
Search = Generator[None, None, T]
"""A search that yields about once a millisecond, so that a control loop can spread it over ticks."""


_GRIPPER_REACH = 0.26  # metres from the tool point, with room for the poses to differ
_SPARE = 0.002  # metres beyond the gripper's half of the margin, where the guard brings it to rest

_DEXTERITY = 0.045  # nearer a singularity than this, the damped solver crawls
_OTHER_ARM_ROOM = 0.015  # the elbow may arrive a little differently than foreseen


def finish(search: Search[T]) -> T:
    """Run a search to its end at once, and return its result."""
    while True:
        try:
            next(search)
        except StopIteration as done:
            result: T = done.value
            return result


def sliced(work: Callable[[slice], Array], count: int, size: int) -> Search[Array]:
    """Work through rows a few at a time, and join the results.

    Args:
        work: Returns the result for a slice of the rows. With no rows it is called once, on an empty slice.
        count: How many rows there are.
        size: How many of them take about a millisecond.
    """
    parts, size = [], max(size, 1)
    for start in range(0, max(count, 1), size):
        parts.append(work(slice(start, start + size)))
        yield
    return np.concatenate(parts)


class Workspace:
    """A rig in a world, for asking what is near a point and where an arm can go.

    The other arm is not an obstacle here, since it can move away. `ArmReach` takes it into account.

    Args:
        rig: The arms and their grippers.
        world: The objects and places.

    Attributes:
        rig: The arms and their grippers.
        world: The world as of the last `update`.
        model: The collision model of both.
        reach: Each arm's reachability solver, by name.
        postponed: The names of the objects in a crowded scene whose snaps are not on offer yet.
    """

    def __init__(self, rig: Rig, world: World) -> None:
        self.rig, self.world = rig, world
        self.model = CollisionModel(rig, world)
        self.reach = {name: Reachability(rig, name) for name in rig.arm_names}
        self.postponed: frozenset[str] = frozenset()

    def update(self, world: World) -> None:
        """Take over a newer world."""
        if world is not self.world:
            self.world = world
            self.model.update(world)

    def surroundings(self, position: Array, item: WorldObject | None = None, travel: float = 0.0) -> Solids:
        """Return the solids that a gripper near a point could touch. The table is always among them.

        Args:
            position: The point, in the world, shape (3,).
            item: The object that is grasped or held. It is left out, and its size widens the search.
            travel: Further metres by which the gripper may move from the point.
        """
        solids = self.model.solid_set
        spheres = bounding_spheres(solids.solids.data)
        reach = _GRIPPER_REACH + travel + (norm(item.shape.extents) if item else 0.0)
        near = np.linalg.norm(spheres[:, :3] - position, axis=1) < spheres[:, 3] + reach
        return solids.only(near & ~solids.rows_of(item.name if item else None))

    def follow(
        self,
        arm: str,
        start: Array,
        *stages: Array,
        kinds: Contact = Contact.OBJECT,
        carried: str | None = None,
    ) -> tuple[Array, Array]:
        """Try steering an arm through a sequence of poses, for many attempts at once.

        Each stage must be reached clear of the table, the fixtures and the arm itself.

        Args:
            arm: The name of the arm that moves.
            start: That arm's joint angles in radians, shape (dof,) or (n, dof).
            *stages: The poses to pass in turn. Each holds one `world_from_tool` per attempt, shape (n, 4, 4).
            kinds: The further kinds of contact that rule an attempt out.
            carried: The name of a held object, which is no obstacle.

        Returns:
            The arm's last joint angles, shape (n, dof), and whether each attempt got through, shape (n,).
        """
        pairs = self.model.pairs_of(arm, Contact.STATIC | Contact.SELF | kinds)
        if carried is not None and carried in self.model.solid_set.indices:
            pairs = pairs & ~self.model.pairs_against([carried])
        # As the guard does, ask less of the gripper and of the arm against itself than a wide margin would.
        margin = self.rig.limits.margin
        gaps = np.where(self.model.gripper_pairs, min(margin, margin / 2 + _SPARE), margin)
        gaps[self.model.kinds == Contact.SELF] = min(margin, MAX_SELF_MARGIN)
        groups = [(pairs & (gaps == gap), gap) for gap in set(gaps[pairs].tolist())]
        joints = np.array(np.broadcast_to(start, (len(stages[0]), start.shape[-1])))
        alive = np.arange(len(joints))
        for poses in stages:
            joints[alive], reached = self.reach[arm].solve(joints[alive], poses[alive])
            alive = alive[reached]
            rows = np.zeros((len(alive), self.rig.dof))
            rows[:, self.rig.joint_slices[arm]] = joints[alive]
            hits = np.zeros(len(alive), dtype=bool)
            for group, gap in groups:
                hits |= self.model.pairs_collide(rows, group, gap)
            alive = alive[~hits]
        good = np.zeros(len(joints), dtype=bool)
        good[alive] = True
        return joints, good


class ArmReach:
    """Whether an arm could go somewhere now: away from singularities, and with the other arm where it is.

    Args:
        workspace: The rig and the world to search in.
        arm: The name of the arm that moves.
    """

    def __init__(self, workspace: Workspace, arm: str) -> None:
        self._workspace, self._arm = workspace, arm

    def reaches(
        self, joints: Array, *stages: Array, carried: str | None = None, alone: bool = False
    ) -> Array:
        """Return which attempts get through every stage, shape (n,).

        Args:
            joints: The present angles of all arms, in radians, in the rig's order.
            *stages: The poses to pass in turn. Each holds one `world_from_tool` per attempt, shape (n, 4, 4).
            carried: The name of a held object, which is no obstacle.
            alone: Whether to ignore the other arm.
        """
        workspace, arm = self._workspace, self._arm
        span, alive = workspace.rig.joint_slices[arm], np.arange(len(stages[0]))
        rows = np.tile(joints, (len(alive), 1))
        for poses in stages:
            rows[:, span], good = workspace.follow(arm, rows[:, span], poses[alive], carried=carried)
            good[good] = workspace.reach[arm].dexterity(rows[good, span]) > _DEXTERITY
            if len(workspace.rig.arms) > 1 and not alone:
                good[good] = ~workspace.model.collides(rows[good], Contact.MUTUAL, _OTHER_ARM_ROOM)
            rows, alive = rows[good], alive[good]
        mask = np.zeros(len(stages[0]), dtype=bool)
        mask[alive] = True
        return mask

    def refusal(self, joints: Array, *stages: Array, carried: str | None = None) -> Refusal:
        """Return why no attempt gets through. `joints`, the stages and `carried` are as for `reaches`."""
        blocked = self.reaches(joints, *stages, carried=carried, alone=True).any()
        return Refusal("The other arm is in the way" if blocked else "Out of reach from here")

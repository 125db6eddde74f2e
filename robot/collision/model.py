"""The collision model: a rig's bodies, its world's solids, and the pairs of them that must stay apart."""

import enum
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from robot.collision.batch import configurations_collide
from robot.collision.held_objects import HeldObjectPairs
from robot.collision.solids import HALF, TABLE, SolidSet
from robot.collision.sphere_trees import SphereTree, gripper_bodies, held_bodies, pack, pack_pieces, pieces_of
from robot.geometry.point_cloud import Cloud
from robot.geometry.pose import Array, Pose
from robot.geometry.shapes import Shape
from robot.messages.snapshot import ArmState
from robot.model.arms import ArmModel
from robot.model.kinematics import Kinematics
from robot.model.rig import Rig
from robot.scene.world import World

_THIN = 0.008  # metres; a solid with two half extents below this is a rod
_CLOSURE_NOISE = 2e-4  # about 10 µm of finger travel


class Contact(enum.IntFlag):
    """The kinds of collision pair. Combine them with `|` to choose what a query tests."""

    STATIC = 1
    """An arm against the table or a fixture."""
    SELF = 2
    """An arm against itself, or against what it holds."""

    MUTUAL = 4
    """One arm against the other."""

    OBJECT = 8
    """An arm, other than its fingers, against a movable object."""
    FINGER = 16
    """Fingers against a movable object."""
    SET_DOWN = 32
    """A held object against the table or a fixture."""
    NUDGE = 64
    """A held object against a movable one."""
    CLOSING = 128
    """The fingertips, were they to close, against the table."""

    ANY = STATIC | SELF | MUTUAL | OBJECT | FINGER
    """Every way in which the robot's own meshes, or a held object and an arm, can touch."""


class _Role(enum.Enum):
    LINK, PALM, FINGERS, TIPS, POINTS, SHELL = range(6)


@dataclass(frozen=True)
class _Part:
    arm: str
    role: _Role
    body: SphereTree
    link: int
    """Its place along the arm; the gripper and what it holds come after the last link."""


class CollisionModel:
    """Collision queries for one rig in its world.

    Links are covered by spheres that enclose them, so a query errs towards reporting a collision. Call
    `update` whenever objects move, a gripper opens or closes, or something is picked up. A model is not
    thread-safe.

    Args:
        rig: The arms.
        world: The objects. The table is always there; the rig's fixtures count only if they are in `world`.

    Attributes:
        kinematics: Those of the rig.
        solid_set: The table, which is object 0, and the world's objects.
        trees: The bodies: each arm's links, palm, fingers, closed fingertips and anything it holds.
        pairs: What is tested, shape (p, 3): a body's index, the index of another body or of a solid, and 1 if
            that is a solid.
        kinds: The `Contact` of each pair, shape (p,).
        pair_arms: For each pair, the index of the arm that its first body belongs to.
        pair_owners: For each pair, the index of its solid's object in `solid_set.objects`, or -1 for two
            bodies.
        gripper_pairs: A mask of the pairs of a gripper and a solid.
        load_pairs: A mask of the pairs that involve a held object.
        neighbour_pairs: The indices of the self-collision pairs whose links have only one link between them.
        revision: Goes up whenever `pairs` is rebuilt, which makes earlier masks and indices invalid.

    Example:
        >>> from robot import load_rig
        >>> rig = load_rig("panda")
        >>> model = CollisionModel(rig)
        >>> joints = np.tile(rig.posture()[: rig.dof], (2, 1))
        >>> joints[1, 1] += 1.5  # lean the second configuration into the table
        >>> model.collides(joints).tolist()
        [False, True]
        >>> model.collides(joints, Contact.SELF).tolist()
        [False, False]
    """

    def __init__(self, rig: Rig, world: World | None = None) -> None:
        self.rig = rig
        self.kinematics = Kinematics(rig)
        self.solid_set = SolidSet([])
        self.revision = 0
        self._held: dict[str, str] = {}
        self._tools = np.zeros((len(rig.arms), 12))
        self.update(world or World())

    def update(self, world: World, arms: Mapping[str, ArmState] | None = None) -> None:
        """Bring the model up to date. It is cheap unless objects come or go, or an arm picks up or lets go.

        Args:
            world: The objects as they lie now.
            arms: Each arm's measured state, for its closure and what it holds. An arm that is left out has an
                open, empty gripper.
        """
        states = arms or {}
        loads = {
            arm: item for arm, state in states.items() if (item := world.find(state.holding)) is not None
        }
        held = {arm: item.name for arm, item in loads.items()}
        objects = [TABLE, *world.objects]
        moved = self.solid_set.move(objects)
        if not moved:
            self.solid_set = SolidSet(objects)
            for shape, owner in zip(self.solid_set.shapes, self.solid_set.owner, strict=True):
                if objects[owner].fixed:
                    pieces_of(shape)  # a cloud's take too long to work out when an arm picks something up
        if not moved or held != self._held:
            self._held = held
            self._rebuild(world)
        for arm in self.rig.arm_names:
            self.set_closure(arm, states[arm].closure if arm in states else 0.0)
        for arm, item in loads.items():
            self._carry(arm, states[arm].world_from_tool.inverse() @ item.pose)
            self._tools[self.rig.arm_names.index(arm)] = states[arm].world_from_tool.matrix[:3].ravel()

    def set_closure(self, arm: str, closure: float) -> None:
        """Move the fingers of one `arm` to a `closure`, from 0 (open) to 1 (closed)."""
        if abs(self._closures.get(arm, -1.0) - closure) > _CLOSURE_NOISE:
            self._closures[arm] = closure
            index = self._index[arm, _Role.FINGERS]
            self._nodes_of(index)[:] = self._parts[index].body.at(closure)

    def collides(
        self, joints: Array, kinds: Contact = Contact.ANY, margin: float = 0.0, arm: str | None = None
    ) -> Array:
        """Test many configurations for collision. A held object moves with its gripper.

        Args:
            joints: The joint angles of all arms in radians, shape (n, dof).
            kinds: The kinds of pair to test.
            margin: A gap below this counts as a collision, in metres.
            arm: If given, only the pairs that involve this arm are tested.

        Returns:
            Whether each configuration collides, shape (n,). One that is not finite counts as colliding.

        Raises:
            InputError: `joints` has another shape.
        """
        return self.pairs_collide(joints, self.pairs_of(arm, kinds), margin)

    def pairs_of(self, arm: str | None, kinds: Contact) -> Array:
        """Return a mask over `pairs`. It is cached, so do not write to it.

        Args:
            arm: The arm that the pairs must involve, or None for any.
            kinds: The kinds of pair to include.
        """
        if (kinds, arm) not in self._selections:
            chosen = (self.kinds & int(kinds)) != 0
            if arm is not None:
                own = np.array([part.arm == arm for part in self._parts])
                chosen &= self._either(own)
            self._selections[kinds, arm] = chosen
        return self._selections[kinds, arm]

    def pairs_against(self, names: Iterable[str]) -> Array:
        """Return a mask of the pairs whose solid belongs to one of the named objects."""
        wanted = np.zeros(len(self.solid_set.objects) + 1, dtype=bool)
        wanted[[self.solid_set.indices[name] for name in names]] = True
        return wanted[self.pair_owners]

    def pairs_collide(self, joints: Array, chosen: Array, margin: float) -> Array:
        """Test many configurations as `collides` does, for any choice of pairs.

        Args:
            joints: The joint angles of all arms in radians, shape (n, dof).
            chosen: A mask over `pairs`, such as a combination of `pairs_of` and `pairs_against`.
            margin: A gap below this counts as a collision, in metres.
        """
        rows = self.kinematics.batch(joints)
        pairs = self.pairs[chosen]
        hits = configurations_collide(
            self.kinematics.chain, self.trees, self.solid_set.solids, pairs, rows, float(margin)
        )
        return hits if np.isfinite(rows.sum()) else hits | ~np.isfinite(rows).all(axis=1)

    def pairs_of_fingers(self, arm: str) -> Array:
        """Return the indices of the pairs that change when one gripper opens or closes."""
        body = self._index[arm, _Role.FINGERS]
        return np.flatnonzero(
            (self.pairs[:, 0] == body) | ((self.pairs[:, 1] == body) & (self.pairs[:, 2] == 0))
        )

    def loads(self) -> tuple[HeldObjectPairs, Array]:
        """Prepare the exact measurement of held objects against fixtures, which the guard uses.

        Batch queries test a held object's points and shell instead, which is quick but rough.

        Returns:
            The convex pieces, and a mask of the pairs that they replace. Both follow `update` until
            `revision` changes.
        """
        solid_set, rows = self.solid_set, []
        against = self.load_pairs & (self.pair_owners > 0) & (self.kinds != Contact.NUDGE)
        for arm, name in self._held.items():
            pairs = np.flatnonzero(against & (self.pairs[:, 0] == self._index[arm, _Role.POINTS]))
            tool = self.rig.arm_names.index(arm), self.kinematics.tool_frames[arm]
            own = np.flatnonzero(solid_set.rows_of(name))
            rows += [(pair, *tool, solid, self.pairs[pair, 1]) for pair in pairs for solid in own]
        table = np.array(rows, dtype=np.int64).reshape(-1, 5)
        shapes: list[Shape | None] = [None] * len(solid_set.owner)
        for solid in np.unique(table[:, 3:]):
            shapes[solid] = solid_set.shapes[solid]
        # A cloud's pieces are only its skin, so the points still have to keep a load from sinking in.
        skins = [solid for solid, shape in enumerate(shapes) if isinstance(shape, Cloud)]
        kept = (self.kinds == Contact.SET_DOWN) & np.isin(self.pairs[:, 1], skins)
        return HeldObjectPairs(pack_pieces(shapes), table, self._tools), against & ~kept

    def arms_of(self, pair: int) -> tuple[str, ...]:
        """Return the names of the one or two arms that the pair with this index involves."""
        body, other, is_solid = self.pairs[pair]
        return (self._parts[body].arm,) if is_solid else tuple({self._parts[b].arm: 0 for b in (body, other)})

    def obstacle_of(self, pair: int) -> str:
        """Return the obstacle of the pair with this index in words: an object's name, or which arm it is."""
        _, other, is_solid = self.pairs[pair]
        if is_solid:
            return self.solid_set.objects[self.solid_set.owner[other]].name
        return "its own arm" if self.kinds[pair] == Contact.SELF else "the other arm"

    def _nodes_of(self, index: int) -> Array:
        root = self.trees.root[index]
        return self.trees.nodes[root : root + len(self._parts[index].body.children)]

    def _carry(self, arm: str, tool_from_object: Pose) -> None:
        for role in (_Role.POINTS, _Role.SHELL):
            index = self._index[arm, role]
            self._nodes_of(index)[:, :3] = tool_from_object.apply(self._parts[index].body.nodes[0, :, :3])

    def _rebuild(self, world: World) -> None:
        parts, frames = [], []
        for arm in self.rig.arms:
            tool, last = self.kinematics.tool_frames[arm.name], arm.model.dof + 1
            ends = list(
                zip((_Role.PALM, _Role.FINGERS, _Role.TIPS), gripper_bodies(arm.gripper), strict=True)
            )
            if arm.name in self._held:
                ends += zip(
                    (_Role.POINTS, _Role.SHELL), held_bodies(world[self._held[arm.name]].shape), strict=True
                )
            parts += [_Part(arm.name, _Role.LINK, body, i) for i, body in enumerate(_link_bodies(arm.model))]
            parts += [_Part(arm.name, role, body, last) for role, body in ends]
            frames += [*range(tool - last, tool), *[tool] * len(ends)]
        self._parts = parts
        self._index = {(part.arm, part.role): index for index, part in enumerate(parts)}
        self._closures: dict[str, float] = {}
        self._selections: dict[tuple[Contact, str | None], Array] = {}
        self.trees = pack([part.body for part in parts], frames)
        # The table and the far ends of the arms come first: they settle most colliding configurations.
        rows = np.concatenate([self._solid_pairs(parts), self._body_pairs(parts)])
        self.pairs = np.ascontiguousarray(rows[:, :3])
        self.kinds = rows[:, 3].copy()
        gripper = np.array([part.role in (_Role.PALM, _Role.FINGERS, _Role.TIPS) for part in parts])
        self.gripper_pairs = gripper[self.pairs[:, 0]] & (self.pairs[:, 2] == 1)
        self.pair_arms = np.array([self.rig.arm_names.index(part.arm) for part in parts])[self.pairs[:, 0]]
        self.load_pairs = self._either(np.array([part.role in (_Role.POINTS, _Role.SHELL) for part in parts]))
        links = np.array([part.link if part.role is _Role.LINK else -9 for part in parts])
        own = np.flatnonzero(self.kinds == Contact.SELF)
        self.neighbour_pairs = own[links[self.pairs[own, 0]] - links[self.pairs[own, 1]] == 2]
        self.pair_owners = np.full(len(self.pairs), -1)
        solid = self.pairs[:, 2] == 1
        self.pair_owners[solid] = self.solid_set.owner[self.pairs[solid, 1]]
        self.revision += 1

    def _either(self, bodies: Array) -> Array:
        """Return which pairs have a body that a mask marks."""
        first, other, is_solid = self.pairs.T
        return bodies[first] | ((is_solid == 0) & bodies[np.where(is_solid, 0, other)])

    def _solid_pairs(self, parts: Sequence[_Part]) -> Array:
        items = [self.solid_set.objects[owner] for owner in self.solid_set.owner]
        fixed = np.array([item.fixed for item in items])
        table = np.arange(len(items)) == 0
        loose = np.array([item.name not in self._held.values() for item in items]) | table
        # In a batch, a rod would slip between a held object's points.
        thin = np.sort(self.solid_set.solids.data[:, HALF : HALF + 3], axis=1)[:, 1] < _THIN
        blocks = []
        for index, part in reversed(list(enumerate(parts))):
            if part.role is _Role.LINK and part.link == 0:
                continue
            if part.role is _Role.TIPS:
                wanted, kinds = table, np.full(len(items), Contact.CLOSING)
            elif part.role is _Role.SHELL:
                wanted, kinds = fixed & thin, np.full(len(items), Contact.STATIC)
            elif part.role is _Role.POINTS:
                wanted, kinds = loose, np.where(fixed, Contact.SET_DOWN, Contact.NUDGE)
            else:
                movable = Contact.FINGER if part.role is _Role.FINGERS else Contact.OBJECT
                wanted, kinds = loose, np.where(fixed, Contact.STATIC, movable)
            solids = np.flatnonzero(wanted)
            blocks.append(
                np.column_stack([np.full(len(solids), index), solids, np.ones_like(solids), kinds[solids]])
            )
        rows = np.concatenate(blocks)
        return rows[np.argsort(rows[:, 1] > 0, kind="stable")]

    def _body_pairs(self, parts: Sequence[_Part]) -> Array:
        solid = [(i, part) for i, part in enumerate(parts) if part.role not in (_Role.TIPS, _Role.POINTS)]
        rows = []
        for (i, a), (j, b) in itertools.combinations(reversed(solid), 2):
            if a.arm != b.arm:
                # Two hands on one object: fingers may touch it, and its two shells are one.
                shared = a.arm in self._held and self._held[a.arm] == self._held.get(b.arm)
                if (a.link or b.link) and not (shared and _Role.SHELL in (a.role, b.role)):
                    rows.append((i, j, 0, Contact.MUTUAL))
            elif a.link - b.link > 1 and (b.link, a.link) not in self.rig.arm(a.arm).model.never_touch:
                rows.append((i, j, 0, Contact.SELF))
        return np.array(rows, dtype=np.int64)


@cache
def _link_bodies(model: ArmModel) -> list[SphereTree]:
    return [SphereTree.around(link.spheres) for link in model.links]

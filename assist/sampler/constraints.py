"""The sampler's constraints: their interface, and the exact ones, which are also what the networks learn."""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TypeVar

import numpy as np

from perception.grasping.pre_grasp import overlaps, would_pinch
from robot.collision.model import CollisionModel, Contact
from robot.geometry.pose import Array
from robot.messages.snapshot import ArmState
from robot.scene.world import World, WorldObject

T = TypeVar("T")
# A little more than the gaps at which the guard, with its default margin, brings an arm to rest.
_TABLE_GAP, _MUTUAL_GAP, _OBJECT_GAP, _ARM_GAP = 0.0036, 0.012, 0.0036, 0.0056
_SELF_GAP = 0.0045  # less: a Panda's wrist links pass each other at 5.4 mm in ordinary postures
_FINGER_GAP = 0.0  # the fingers' spheres themselves stand 2.5 mm proud
_LOAD_GAP = 0.0005
_LOAD_DEPTH = 0.003  # setting a load down must stay possible; the guard makes the touch gentle


class Phase(enum.Enum):
    """The states of one arm: following the operator, lining up with an object, or carrying it."""

    TELEOPERATE = "teleoperate"
    ALIGN = "align with object"
    GRASPED = "grasped"


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The situation in which one arm's samples are judged.

    Attributes:
        arm: The name of the arm whose joints vary.
        arms: The measured states of all arms, by name.
        world: The objects and places.
    """

    arm: str
    arms: Mapping[str, ArmState]
    world: World
    model: CollisionModel
    """The geometry core, up to date with `world` and `arms`."""

    target: WorldObject | None = None
    """The object that the operator is thought to be after."""

    touchable: str | None = None
    """The object that the fingers are closing on or have just let go of, and so need not keep clear of."""

    up: Array | None = None
    """The direction in the tool frame that pointed up when the load was grasped."""

    touching: frozenset[str] = frozenset()
    """Objects that the arm or its load is already against. Keeping clear of them would never let it out again."""

    @property
    def load(self) -> WorldObject | None:
        """What the arm is holding."""
        return self.world.find(self.arms[self.arm].holding)


@dataclass(frozen=True, eq=False)
class Samples:
    """Configurations to be judged, in which one arm's joints vary.

    Attributes:
        joints: The angles of all arms in radians, shape (samples, dof).
        around: The situation in which they are judged.
    """

    joints: Array

    around: Surroundings

    def __len__(self) -> int:
        return len(self.joints)

    @cached_property
    def frames(self) -> Array:
        """Per sample, a 3×4 `world_from_frame` for each arm's links and then its tool."""
        return self.around.model.kinematics.batch_frames(self.joints)

    @property
    def tools(self) -> Array:
        """Per sample, the 3×4 `world_from_tool` of the arm that varies."""
        return self.frames[:, self.around.model.kinematics.tool_frames[self.around.arm]]


class Constraint(ABC):
    """Something that one arm's configuration must satisfy. It is asked about up to 1,024 samples at a time."""

    name: str = "a constraint"
    """Completes "Held back by …"."""

    phases: frozenset[Phase] = frozenset(Phase)
    """When it is active."""

    margin: float = 0.0
    """A sample satisfies it if its cost plus this is at most zero."""

    @abstractmethod
    def costs(self, samples: Samples) -> Array:
        """Return a cost per sample: positive where the constraint is violated."""

    def violated(self, samples: Samples) -> Array:
        """Return which samples break it. A cost that is not a number does."""
        return ~(self.costs(samples) + self.margin <= 0)

    def describe(self, sample: Samples) -> str:
        """Return `name`, or something more exact for one sample that breaks it."""
        return self.name


def _signs(violated: Array) -> Array:
    return np.where(violated, 1.0, -1.0)


def _touching(samples: Samples, kinds: Contact, gap: float, among: Array | bool = True) -> Array:
    """Return where one of the arm's own pairs of some kinds, not counting a load's, is nearer than `gap`."""
    model = samples.around.model
    chosen = model.pairs_of(samples.around.arm, kinds) & ~model.load_pairs & among
    return model.pairs_collide(samples.joints, chosen, gap)


def touched_by_load(sample: Samples) -> list[str]:
    """Return the names of the loose objects that the arm's load is against, in one sample."""
    model = sample.around.model
    pairs = model.pairs_of(sample.around.arm, Contact.NUDGE)
    if not pairs.any() or not model.pairs_collide(sample.joints, pairs, _LOAD_GAP)[0]:
        return []
    names = [model.solid_set.objects[owner].name for owner in np.unique(model.pair_owners[pairs])]
    return list(
        _culprits(
            names,
            lambda some: model.pairs_collide(sample.joints, pairs & model.pairs_against(some), _LOAD_GAP)[0],
        )
    )


def _culprits(items: list[T], guilty: Callable[[list[T]], bool]) -> Iterator[T]:
    """Yield the items that are guilty by themselves, by halving."""
    if not items or not guilty(items):
        return
    half = len(items) // 2
    yield from chain(_culprits(items[:half], guilty), _culprits(items[half:], guilty)) if half else items


class Static(Constraint):
    """The arm stays off the table."""

    name = "the table"

    def costs(self, samples: Samples) -> Array:
        return _signs(_touching(samples, Contact.STATIC, _TABLE_GAP, samples.around.model.pair_owners == 0))


class SelfCollision(Constraint):
    """The arm stays off itself."""

    name = "its own arm"

    def costs(self, samples: Samples) -> Array:
        return _signs(_touching(samples, Contact.SELF, _SELF_GAP))


class Mutual(Constraint):
    """The arms stay off each other."""

    name = "the other arm"

    def costs(self, samples: Samples) -> Array:
        return _signs(_touching(samples, Contact.MUTUAL, _MUTUAL_GAP))


class Dynamic(Constraint):
    """The arm stays off the objects, fixed ones too."""

    name = "an object"

    def costs(self, samples: Samples) -> Array:
        return self.costs_against(samples, self.obstacles(samples.around))

    def describe(self, sample: Samples) -> str:
        return next(self._touched(sample), self.name)

    def touched(self, sample: Samples) -> list[str]:
        """Return the names of the objects that one sample is too near."""
        return list(self._touched(sample))

    def _touched(self, sample: Samples) -> Iterator[str]:
        items = self.obstacles(sample.around)
        for item in _culprits(items, lambda some: self.costs_against(sample, some)[0] + self.margin > 0):
            yield item.name

    def obstacles(self, around: Surroundings) -> list[WorldObject]:
        """Return the objects to keep clear of. Those in a gripper count as part of that arm."""
        exempt = {around.touchable, *around.touching, *(state.holding for state in around.arms.values())}
        return [item for item in around.world.objects if item.name not in exempt]

    def costs_against(self, samples: Samples, items: Sequence[WorldObject]) -> Array:
        """Return the costs of the `samples` if only the objects in `items` were there."""
        among = samples.around.model.pairs_against(item.name for item in items)
        hits = _touching(samples, Contact.OBJECT | Contact.STATIC, _OBJECT_GAP, among)
        return _signs(hits | _touching(samples, Contact.FINGER, _FINGER_GAP, among))


class PreGrasp(Constraint):
    """As published: the point between the pads is inside the target object."""

    name = "the limits of the grasp"
    phases = frozenset({Phase.ALIGN})

    def costs(self, samples: Samples) -> Array:
        target, solids = samples.around.target, samples.around.model.solid_set
        if target is None:
            return np.ones(len(samples))
        return _signs(~overlaps(solids.only(solids.rows_of(target.name)), samples.tools))


class Pinch(Constraint):
    """A stricter pre-grasp: the target object is centred between the pads, and square to them."""

    name = "the limits of the grasp"
    phases = frozenset({Phase.ALIGN})

    def costs(self, samples: Samples) -> Array:
        around, solids = samples.around, samples.around.model.solid_set
        if around.target is None:
            return np.ones(len(samples))
        gripper = around.model.rig.arm(around.arm).gripper
        return _signs(~would_pinch(gripper, solids.only(solids.rows_of(around.target.name)), samples.tools))


class LoadClearance(Constraint):
    """Held objects stay off the arms, and out of the table and other objects."""

    name = "the load"

    def costs(self, samples: Samples) -> Array:
        model, arm = samples.around.model, samples.around.arm
        if not model.load_pairs.any():
            return np.full(len(samples), -1.0)
        apart = model.pairs_of(arm, Contact.ANY) & model.load_pairs
        hits = model.pairs_collide(samples.joints, apart, _ARM_GAP)
        loose = model.pairs_of(arm, Contact.NUDGE) & ~model.pairs_against(samples.around.touching)
        hits |= model.pairs_collide(samples.joints, loose, _LOAD_GAP)
        return _signs(
            hits | model.pairs_collide(samples.joints, model.pairs_of(arm, Contact.SET_DOWN), -_LOAD_DEPTH)
        )


class Upright(Constraint):
    """A held object stays near the way up in which it was grasped.

    Args:
        tilt: The most that it may tilt, in radians.
    """

    name = "keeping the load upright"
    phases = frozenset({Phase.GRASPED})

    def __init__(self, tilt: float) -> None:
        self._least = math.cos(tilt)

    def costs(self, samples: Samples) -> Array:
        up = samples.around.up
        return np.full(len(samples), -1.0) if up is None else self._least - samples.tools[:, 2, :3] @ up

"""What a constraint is, and what it is asked about."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from robot.collision.model import CollisionModel
from robot.geometry.pose import Array
from robot.messages.snapshot import ArmState
from robot.scene.world import World, WorldObject


class Phase(enum.Enum):
    """The states of one arm."""

    TELEOPERATE = "teleoperate"
    ALIGN = "align with object"
    GRASPED = "grasped"


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What one arm's samples are judged in."""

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
    """Configurations to be judged, in which one arm's joints vary."""

    joints: Array
    """Rows of the joint angles of all arms."""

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

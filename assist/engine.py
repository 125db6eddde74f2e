"""The interface of an assistance engine, and the registry of engines by name.

A package adds an engine through the entry-point group `tandem.engines`.
"""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from robot.errors import TandemError
from robot.geometry.pose import Array, Pose
from robot.messages.cues import Cues
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import ArmState
from robot.model.rig import Rig
from robot.plugins import Registry
from robot.scene.world import World

OPEN_CLOSURE = 0.1
"""The closure up to which a gripper counts as open. Past it, an empty gripper is grasping or pushing."""
RESTING_DEFLECTION = 0.03
"""The share of a stick's full deflection that a resting hand may cause. More than this is steering."""

_BUILT_IN = {
    "manual": "assist.engines.manual:Manual",
    "hindsight": "assist.engines.hindsight:Hindsight",
    "pomdp": "assist.engines.pomdp.engine:Pomdp",
    "pbp": "assist.engines.pbp.engine:Pbp",
    "pbp-continuous": "assist.engines.pbp.engine:ContinuousPbp",
    "pointing": "assist.engines.pointing.engine:Pointing",
    "inference": "assist.engines.pointing.engine:Inference",
    "sampler": "assist.sampler.engine:Sampler",
}


@dataclass(frozen=True, slots=True, eq=False)
class Situation:
    """One tick as an engine sees it.

    Attributes:
        dt: The length of the tick, in seconds.
        operator: The operator's input. It has an entry for every arm, whose `twist` is filled in for every kind of
            device and is zero while the arm is not engaged.
        arms: The arms' measured states, by name.
        tools: The `world_from_tool` that each arm was last commanded to. Steer from here: it is the measured pose
            without its noise and sag.
        world: The objects and places, as far as they are known.
        joints: The angles in radians that all arms were last commanded to, in the rig's order. The control loop
            always gives them.
    """

    dt: float
    operator: OperatorInput

    arms: Mapping[str, ArmState]
    tools: Mapping[str, Pose]

    world: World
    joints: Array | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Proposal:
    """Where an engine wants the arms. An arm without a target brakes and holds.

    Attributes:
        targets: By arm, a `world_from_tool`, or that arm's joint angles in radians.
        cues: What to show the operator.
        assistance: By arm, the world-frame twist added to the operator's, shape (6,). Opposition is measured from
            it.
        grippers: By arm, a closure from 0 (open) to 1 (shut) to use when the operator gives none.
    """

    targets: Mapping[str, Pose | Array] = field(default_factory=dict)

    cues: Cues = field(default_factory=Cues)
    assistance: Mapping[str, Array] = field(default_factory=dict)

    grippers: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class NoOptions:
    """The options of an engine that has none."""


class Engine(ABC):
    """Turns the operator's input into targets. It has no clock, thread or I/O, so every run can be repeated.

    A subclass implements `step`. The first line of its docstring is shown to the operator.

    Args:
        rig: The arms and their grippers.
        options: An instance of `Options`. By default, every option has its default value.
    """

    Options: ClassVar[type] = NoOptions
    """A frozen dataclass whose fields all have defaults; `--set NAME.field=value` overrides them."""

    asks: ClassVar[bool] = False
    """Whether it may ask questions, so that their number is a measure that applies."""

    def __init__(self, rig: Rig, options: Any = None) -> None:
        self.rig = rig
        self.options = self.Options() if options is None else options

    def prepare(self, arms: Mapping[str, ArmState], world: World) -> None:  # noqa: B027
        """Do any slow work. It runs before the first tick, away from the control loop.

        Args:
            arms: The arms' measured states, by name.
            world: The objects and places.
        """

    def reset(self) -> None:  # noqa: B027
        """Forget all motion in progress. The arms have stopped, and will next start from wherever they are."""

    @abstractmethod
    def step(self, situation: Situation) -> Proposal:
        """Return this tick's proposal. It must take well under 10 ms."""


_ENGINES: Registry[Engine] = Registry("engine", "tandem.engines", Engine, _BUILT_IN)


def register_engine(name: str, engine: type[Engine]) -> None:
    """Add an engine for this process, without a package.

    Args:
        name: What `assist=` and `--assist` call it. No other engine may have that name.
        engine: A subclass of `Engine`.
    """
    _ENGINES.register(name, engine)


def engine_names() -> list[str]:
    """Return the names of all engines, the built-in ones first."""
    return _ENGINES.names()


def engine_class(name: str) -> type[Engine]:
    """Return the class of the engine of that name, importing it now. Raises `TandemError` if that fails."""
    return _ENGINES.load(name)


def engine_summary(name: str) -> str:
    """Return the first line of an engine's docstring, or why it cannot be used."""
    try:
        return (inspect.getdoc(engine_class(name)) or "").partition("\n")[0]
    except TandemError as error:
        return str(error)

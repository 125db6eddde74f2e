"""What a task is: the base class of every kind, and the little that a task may ask of the simulation.

A kind of task is a subclass of `Task`. It reads itself from a scene file, says what to tell the operator, and makes
a `TaskCheck` that judges an attempt from a `TrueState`. If the scene must react to the operator, it also makes a
`TaskScript`, which acts through `Physics`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from robot.errors import InputError, TandemError
from robot.geometry.pose import Array, Pose
from robot.scene.world import Place, World, WorldObject

SUSTAIN = 0.5
"""Seconds for which a result must last before it counts."""

AT_REST = 0.002
"""Metres that an object may move in that time and still be at rest."""

COMMON_ATTRIBUTES: Mapping[str, Any] = {
    "object_name": "", "grasp": None, "place": None, "on": None, "reach": (), "switch_at": (), "stacks": (),
}  # fmt: skip
"""What scripts and recordings can read of every task, and the value for a kind that has no such attribute."""

_FALLEN = -0.1  # metres: an object whose centre is this far below the table top has fallen off


class TaskEntry(Protocol):
    """One `[[tasks]]` entry of a scene file.

    Each getter raises an `InputError` that names the file, the entry, the key and the cause. A getter without a
    default makes its key required. `robot.files.table.Table` implements this, and documents each method.
    """

    def __contains__(self, key: str) -> bool: ...

    def error(self, key: str | None, cause: str) -> InputError:
        """Return an error to raise.

        Args:
            key: The key at fault, or None for the entry as a whole.
            cause: What is wrong, and what would be right.
        """

    def text(self, key: str, default: str | None = None) -> str:
        """Return one line of text.

        Args:
            key: The key to read.
            default: The value if the key is absent.
        """

    def flag(self, key: str, default: bool = False) -> bool:
        """Return true or false.

        Args:
            key: The key to read.
            default: The value if the key is absent.
        """

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        """Return one of a set of names.

        Args:
            key: The key to read.
            choices: The valid names, which the file may give in any case.
            default: The value if the key is absent.
        """

    def choices(self, key: str, choices: Collection[str], repeats: bool = False) -> tuple[str, ...]:
        """Return a list of names.

        Args:
            key: The key to read.
            choices: The valid names.
            repeats: Whether a name that is given twice is kept twice.
        """

    def number(
        self, key: str, default: float | None = None, within: tuple[float, float] = ..., unit: str = ""
    ) -> float:
        """Return a finite number.

        Args:
            key: The key to read.
            default: The value if the key is absent.
            within: The lowest and highest valid value.
            unit: What to call the unit in an error.
        """

    def numbers(
        self, key: str, lengths: Collection[int], within: tuple[float, float] = ..., unit: str = ""
    ) -> Array:
        """Return a list of finite numbers.

        Args:
            key: The key to read.
            lengths: The valid lengths of the list.
            within: The lowest and highest valid value.
            unit: What to call the unit in an error.
        """

    def entries(self, key: str, limit: int, example: str, kind: type) -> Sequence["TaskEntry"]:
        """Return each item of a list as an entry of its own, which has that item under the same key.

        Args:
            key: The key to read.
            limit: The most items allowed.
            example: A valid list, to show in an error.
            kind: The type that each item must have, such as `list`.
        """


class TrueState(Protocol):
    """The simulation after one tick as it really is, whatever the robot's cameras make of it."""

    @property
    def time(self) -> float:
        """Seconds since the trial began."""

    @property
    def world(self) -> World:
        """The objects and the marked places."""

    @property
    def tools(self) -> Mapping[str, Pose]:
        """Each arm's `world_from_tool`, by the arm's name."""

    def holder(self, name: str) -> str | None:
        """Return the arm that holds an object, if any does.

        Args:
            name: The object's name.
        """

    def grasp_type(self, arm: str) -> str:
        """Return which of `GRASP_TYPES` a gripper's orientation is, such as "top-horizontal".

        Args:
            arm: The arm's name.
        """

    def touches(self, name: str, other: str | None) -> bool:
        """Return whether an object is in contact with another. It is too slow to ask of many pairs at every tick.

        Args:
            name: The object's name.
            other: The other object's name, or None for the table.
        """


class _Arm(Protocol):
    @property
    def world_from_tool(self) -> Pose: ...


class Physics(Protocol):
    """What a simulated robot offers to tasks."""

    def read(self) -> tuple[Mapping[str, _Arm], World]:
        """Return each arm's state, with its `world_from_tool`, and the true world."""

    def touches(self, name: str, other: str | None) -> bool:
        """Return whether an object is in contact with another.

        Args:
            name: The object's name.
            other: The other object's name, or None for the table.
        """

    def move_fixture(self, name: str, position: Array) -> None:
        """Put a fixed object that has an `Intercept` somewhere else, from the next step of the physics on.

        Args:
            name: The object's name.
            position: Its centre in the world frame, in metres, shape (3,).
        """

    def mark_places(self, places: Sequence[Place]) -> None:
        """Show marks on the table besides the scene's own.

        Args:
            places: The marks. They replace those of the last call, and last until a reset.
        """


class TaskCheck(ABC):
    """Judges one attempt at a task, tick by tick. It sets `done_at` or `failure` to end the attempt.

    Attributes:
        done_at: The time in seconds at which the task was done, or None so far. It may lie in the past, so that
            the wait to see whether a result lasts is not counted.
        failure: Why the task cannot succeed any more, or None.
        failed_places: How often an object was put down wrongly. None for a task in which nothing is put down.
        milestones: The times in seconds at which the task's parts were done. None for a task without parts.
    """

    done_at: float | None = None
    failure: str | None = None
    failed_places: int | None = None
    milestones: list[float] | None = None

    @abstractmethod
    def update(self, state: TrueState) -> None:
        """Take in one tick.

        Args:
            state: The simulation after that tick.
        """

    def fail_if_fallen(self, objects: Sequence[WorldObject]) -> None:
        """Set `failure` if a loose object has fallen off the table.

        Args:
            objects: Those that must stay on it, where they are now.
        """
        for item in objects:
            if item.pose.position[2] < _FALLEN and not item.fixed:
                self.failure = f"{item.name} fell off the table"


TaskScript = Callable[[float], None]
"""Changes the scene in response to the operator. It is called after each step of the physics, with its seconds."""


@dataclass(frozen=True, eq=False)
class Task(ABC):
    """Something to be done in a scene. A subclass is a frozen dataclass that implements `read` and `check`.

    Every task also has the `COMMON_ATTRIBUTES`, for scripts. Tandem itself asks the methods below.

    Attributes:
        name: Unique within its scene.
        time_limit: Seconds after which a trial of it has failed, or None for the default.
        kind: What a scene file calls this class, in `kind = "..."`. For a plug-in, the name of its entry point.
        keys: The keys of a `[[tasks]]` entry that `read` understands. Any other is refused before it is called.
        scripted: Whether it has a `script`. Such a task can begin only from a reset.
        in_clutter: Whether the operator may push objects with closed fingers, which then is no failed pick.
    """

    name: str
    time_limit: float | None = field(default=None, kw_only=True)

    kind: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ()
    scripted: ClassVar[bool] = False
    in_clutter: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def read(cls, entry: TaskEntry, world: World) -> Self:
        """Return the task that a scene file describes, under a default name.

        Args:
            entry: Its `[[tasks]]` entry. The caller reads `name`, `kind` and `time_limit`.
            world: The scene's objects.

        Raises:
            InputError: The entry is not valid. Make one with `entry.error`.
        """

    @abstractmethod
    def check(self, world: World) -> TaskCheck:
        """Return a new check, for one attempt.

        Args:
            world: The true world as the attempt begins.
        """

    def script(self, physics: Physics) -> TaskScript:
        """Return a new script. It is asked for after every reset, and only of a class that is `scripted`.

        Args:
            physics: The simulation for it to read and change.
        """
        raise NotImplementedError

    def instruction(self) -> str:
        """Return what to tell a study's participant, in whole sentences."""
        return self.name

    def caption(self) -> str:
        """Return the language instruction of an exported episode."""
        return self.instruction().removesuffix(".")

    def reminder(self, shorten: Callable[[str], str]) -> str | None:
        """Return a line for the window to show, or None if the scene itself shows what to do.

        Args:
            shorten: Cuts an object's name to a length that fits.
        """
        return self.caption()

    def moved_objects(self) -> tuple[str, ...]:
        """Return the names of the objects that the operator has to move."""
        return ()

    def spots(self) -> tuple[Array, ...]:
        """Return the points to mark on the table, each in the world frame, in metres, shape (3,)."""
        return ()

    def intended_grasp(self) -> tuple[str, str | None] | None:
        """Return what an engine should predict: an object, and one of `GRASP_CHOICES` or None for any grasp.

        It is None for a task that is not about one grasp.
        """
        return None

    def to_json(self) -> dict[str, Any]:
        """Return the values that a recording keeps. By default these are the fields, with arrays as lists."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {key: each.tolist() if isinstance(each, np.ndarray) else each for key, each in values.items()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Undo `to_json`. By default every list becomes a tuple, so a class that holds an array overrides this.

        Args:
            stored: What `to_json` returned, after a round trip through JSON.
        """
        return cls(**{each.name: _tuples(stored[each.name]) for each in fields(cls) if each.name in stored})


class _Default:
    """An attribute that instances have and the class hides, so that a dataclass field of its name has no default."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __get__(self, task: Task | None, owner: type) -> Any:
        if task is None:
            raise AttributeError("only a task has it, not its class")
        return self._value


# Out of mypy's sight, which so keeps Tandem's own code from inspecting a task.
for _name, _value in COMMON_ATTRIBUTES.items():
    setattr(Task, _name, _Default(_value))


class ScriptRunner:
    """Runs a task's script for the control loop. For a task without one, or for none, it does nothing.

    Args:
        task: The task that the operator has been set.
        physics: A simulation that has just been reset. The script takes its first step, of no time, at once.

    Raises:
        TandemError: The script cannot start.
    """

    def __init__(self, task: Task | None, physics: Physics) -> None:
        self._task, self._physics = task, physics
        self._script: TaskScript | None = None
        self.restart()

    def restart(self) -> None:
        """Begin the script anew, after the simulation has been reset."""
        if self._task is not None and self._task.scripted:
            try:
                self._script = self._task.script(self._physics)
                self._script(0.0)
            except Exception as error:  # a task can be anyone's code
                raise TandemError(
                    f'the script of the task "{self._task.name}" cannot start: {error}'
                ) from error

    def step(self, dt: float) -> None:
        """Advance the script. Call it after the physics has stepped, and before the tick's snapshot is taken.

        Args:
            dt: The length of that step, in seconds.
        """
        if self._script is not None:
            self._script(dt)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value

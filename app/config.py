"""What the user chose for a run, as a plain value. `app.runtime.runtime.build_runtime` turns it into a system."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from robot.errors import InputError, shortened, unknown

if TYPE_CHECKING:  # `tandem doctor` imports this module, and must start without NumPy
    from robot.scene.scene import Scene
    from robot.scene.task import Task

T = TypeVar("T")
_FLAGS = {
    "true": True,
    "on": True,
    "yes": True,
    "1": True,
    "false": False,
    "off": False,
    "no": False,
    "0": False,
}

DEFAULT_SCENE = "clear-table"
RANDOM_SCENE = "random"


class Overrides:
    """The `--set section.key=value` arguments of one run, which override the fields of typed option objects.

    Args:
        assignments: Each as `section.key=value`. Of two for the same key, the later wins.

    Raises:
        InputError: One has no equals sign.
    """

    def __init__(self, assignments: Iterable[str] = ()) -> None:
        self._values: dict[str, str] = {}
        for assignment in assignments:
            key, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(
                    f"--set {shortened(assignment)}: expected key=value, such as hindsight.no_assist=true"
                )
            self._values[key.strip()] = value.strip()

    @staticmethod
    def from_values(values: Mapping[str, Any]) -> Overrides:
        """Return the overrides for options that a script gives as Python values, by `section.key`.

        Raises:
            InputError: They are not a mapping, or a value is not a flag, a number, a string or a path.
        """
        if not isinstance(values, Mapping):
            raise InputError('options: expected a dictionary, such as {"pomdp.questions": False}')
        for key, value in values.items():
            numpy_flag = str(getattr(value, "dtype", "")) == "bool"
            if not (numpy_flag or isinstance(value, Real | str | PathLike)):
                raise InputError(
                    f"{shortened(str(key))}: expected True, False, a number or a string, got {shortened(repr(value))}"
                )
        return Overrides(f"{key}={value}" for key, value in values.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Overrides) and self._values == other._values

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return f"Overrides({self.assignments})"

    @property
    def assignments(self) -> list[str]:
        """The overrides as `section.key=value`, from which the constructor makes an equal object."""
        return [f"{key}={value}" for key, value in self._values.items()]

    def check(self, sections: Mapping[str, Any]) -> None:
        """Check that every override names an option, and that its value fits.

        Args:
            sections: The default option object of each section, by the section's name.

        Raises:
            InputError: A key is unknown, or a value is of the wrong type or out of range.
        """
        valid = [
            f"{name}.{f.name}" for name, options in sections.items() for f in dataclasses.fields(options)
        ]
        for key in self._values:
            if key not in valid:
                raise InputError(f"--set: {unknown('option', key, valid)}")
        for name, options in sections.items():
            self.apply(name, options)

    def apply(self, section: str, options: T) -> T:
        """Return a copy of an option object with one section's overrides in place.

        Args:
            section: The part of the keys before the dot, such as "world" or an engine's name.
            options: A dataclass. Each value is parsed as the type that its field has here.

        Raises:
            InputError: A value is of the wrong type or out of range.
        """
        instance: Any = options
        changes = {
            field.name: _parse(key, self._values[key], getattr(options, field.name))
            for field in dataclasses.fields(instance)
            if (key := f"{section}.{field.name}") in self._values
        }
        try:
            return dataclasses.replace(instance, **changes)
        except ValueError as error:
            raise InputError(f"--set {section}.{error}") from None


def _parse(key: str, text: str, default: object) -> object:
    if isinstance(default, bool):
        if text.lower() not in _FLAGS:
            raise InputError(f'--set {key}: expected true or false, got "{shortened(text)}"')
        return _FLAGS[text.lower()]
    if isinstance(default, int | float):
        try:
            value = type(default)(text)
            if math.isfinite(value):
                return value
        except (ValueError, OverflowError):
            pass
        kind = "a whole number" if isinstance(default, int) else "a number"
        raise InputError(f'--set {key}: expected {kind}, got "{shortened(text)}"')
    return text


@dataclass(frozen=True)
class Config:
    """The choices made on the command line, with the window's pickers, by a study or by a script.

    Attributes:
        scene: A built-in scene's name, `RANDOM_SCENE`, or the path of a scene file.
        rig: A built-in rig's name or the path of a rig file; None for the one that the scene names.
        assist: The engine's name.
        input: The name of the operator's device or accessible scheme.
        demo: Whether the simulated operator drives in place of the person.
        guard: Whether collisions are guarded against. It can be off only in simulation.
        seed: Decides random scenes, piles, the cameras' noise and the simulated operator.
        overrides: The `--set` arguments.
        vr: Whether to enter VR as soon as the window is usable.
        record: A folder to record into from the first tick.
        task: The name of the scene's task that the operator has been set, if any.
    """

    scene: str = DEFAULT_SCENE
    rig: str | None = None
    assist: str = "hindsight"
    input: str = "keyboard"
    demo: bool = False
    guard: bool = True
    seed: int = 0
    overrides: Overrides = field(default_factory=Overrides)
    vr: bool = False
    record: Path | None = None
    task: str | None = None

    def task_in(self, scene: Scene) -> Task | None:
        """Return the task of a scene that the operator has been set, or None."""
        return next((task for task in scene.tasks if task.name == self.task), None)

    def staged_task(self, scene: Scene) -> Task | None:
        """Return the task whose script runs in a scene: the one that was set, or else the scene's first."""
        return self.task_in(scene) or next(iter(scene.tasks), None)

"""TODO-MERGED What the user chose, and loading it.

`--set section.key=value`: overriding the fields of typed option objects.
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from assist import Engine, engine_class
from assist.engines.pbp.engine import Pbp
from robot.drivers.simulation import Simulation
from robot.errors import InputError, shortened, unknown
from robot.files.random_scene import random_scene
from robot.files.rig_file import load_rig
from robot.files.scene_file import load_scene
from robot.model.rig import Rig
from robot.scene.scene import DEFAULT_SCENE, Scene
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

RANDOM_SCENE = "random"
_TABLE_BORDER = 0.05


class Overrides:
    """The `--set` arguments of one run."""

    def __init__(self, assignments: Iterable[str] = ()) -> None:
        self._values: dict[str, str] = {}
        for assignment in assignments:
            key, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(
                    f"--set {shortened(assignment)}: expected key=value, such as hindsight.no_assist=true"
                )
            self._values[key.strip()] = value.strip()

    @property
    def assignments(self) -> list[str]:
        """What the constructor takes to make the same again."""
        return [f"{key}={value}" for key, value in self._values.items()]

    def check(self, sections: Mapping[str, Any]) -> None:
        """Refuse any key or value that fits none of the default option objects in `sections`."""
        valid = [
            f"{name}.{f.name}" for name, options in sections.items() for f in dataclasses.fields(options)
        ]
        for key in self._values:
            if key not in valid:
                raise InputError(f"--set: {unknown('option', key, valid)}")
        for name, options in sections.items():
            self.apply(name, options)

    def apply(self, section: str, options: T) -> T:
        """Return the dataclass `options` with this section's overrides in place."""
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
    """The choices made on the command line or with the window's pickers."""

    scene: str = DEFAULT_SCENE
    rig: str | None = None
    """None means the scene's own."""

    assist: str = "hindsight"
    input: str = "keyboard"
    demo: bool = False
    guard: bool = True
    seed: int = 0
    overrides: Overrides = field(default_factory=Overrides)
    vr: bool = False
    """Whether to enter VR as soon as the window is usable."""

    record: Path | None = None
    """A folder to record into from the first tick."""

    task: str | None = None
    """The scene's task that the operator has been set, if any."""

    def task_in(self, scene: Scene) -> Task | None:
        """Return that task."""
        return next((task for task in scene.tasks if task.name == self.task), None)

    def staged_task(self, scene: Scene) -> Task | None:
        """Return the task whose script runs in a scene: the one that was set, or else the scene's first."""
        return self.task_in(scene) or next(iter(scene.tasks), None)

    def load(self) -> tuple[Rig, Scene, Simulation]:
        """Return the rig, the scene and their simulation. The table is made large enough for the scene."""
        scene = random_scene(self.seed) if self.scene == RANDOM_SCENE else load_scene(self.scene, self.seed)
        rig = load_rig(self.rig or scene.rig)
        points = [item.pose.position for item in scene.world.objects if not item.fixed]
        points += [place.position for place in scene.world.places] + [
            arm.world_from_base.position for arm in rig.arms
        ]
        spread = np.array(points)[:, :2]
        low = np.minimum(rig.table[0], spread.min(axis=0) - _TABLE_BORDER)
        rig = replace(
            rig, table=np.array([low, np.maximum(rig.table[1], spread.max(axis=0) + _TABLE_BORDER)])
        )
        try:
            return rig, scene, Simulation(rig, scene.world, scene.start)
        except InputError as error:
            raise InputError(f"{self.scene} with the rig {self.rig or scene.rig}: {error}") from None

    def options(self, name: str) -> Any:
        """Return an engine's options with this setup's overrides."""
        return self.overrides.apply(name, engine_class(name).Options())

    def engine(self, rig: Rig, name: str | None = None) -> Engine:
        """Return a new engine with this setup's options, not yet prepared."""
        name = name or self.assist
        kind, options = engine_class(name), self.options(name)
        if issubclass(kind, Pbp) and options.demonstration:
            from app.recording.demonstration import primitive_from  # recordings hold a `Config`

            return kind(rig, options, primitive_from(options.demonstration, options.speed))
        return kind(rig, options)

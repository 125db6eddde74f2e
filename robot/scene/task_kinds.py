"""The kinds of task by name, built in or from the entry-point group `tandem.tasks`, and their form in a recording."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any, Self

from robot.errors import InputError, TandemError
from robot.plugins import Registry
from robot.scene.pick_and_place import LiftTask, PlaceTask
from robot.scene.reaching import ReachTask
from robot.scene.stacking import StackTask
from robot.scene.task import COMMON_ATTRIBUTES, Task, TaskCheck, TaskEntry
from robot.scene.world import World

BUILT_IN: Mapping[str, type[Task]] = {each.kind: each for each in (LiftTask, PlaceTask, ReachTask, StackTask)}

TASK_KINDS = Registry[Task](
    "kind of task",
    "tandem.tasks",
    Task,
    {name: f"{each.__module__}:{each.__name__}" for name, each in BUILT_IN.items()},
)


def task_class(kind: str) -> type[Task]:
    """Return the class of a kind of task.

    Args:
        kind: Its name in a scene file.

    Raises:
        InputError: There is no such kind.
        TandemError: Its plug-in is broken.
    """
    found = BUILT_IN.get(kind) or TASK_KINDS.load(kind)  # a built-in kind needs no search of the packages
    if getattr(found, "kind", None) != kind:
        raise TandemError(
            f'the task class {found.__name__} must set kind = "{kind}", the name it is installed as'
        )
    return found


def implied_kind(keys: Container[str]) -> str:
    """Return the built-in kind of a task that does not name one.

    Args:
        keys: The keys that the task has a value for.
    """
    if "stacks" in keys:
        return StackTask.kind
    if "reach" in keys or "switch_at" in keys:
        return ReachTask.kind
    return PlaceTask.kind if "place" in keys or "on" in keys else LiftTask.kind


def task_to_json(task: Task) -> dict[str, Any]:
    """Return a task as a recording keeps it.

    A built-in kind is kept as its `COMMON_ATTRIBUTES`, which imply the kind. Any other is kept with its wording,
    so that the recording can be shown where the plug-in is absent.

    Args:
        task: A task of any kind.
    """
    if isinstance(task, UnavailableTask):
        return dict(task.stored)
    if task.kind in BUILT_IN:
        return {"name": task.name, **{key: getattr(task, key) for key in COMMON_ATTRIBUTES}, **task.to_json()}
    common = {"name": task.name, **COMMON_ATTRIBUTES, "time_limit": task.time_limit}
    wording = {"instruction": task.instruction(), "caption": task.caption()}
    return {**common, "kind": task.kind, **wording, "values": task.to_json()}


def task_from_json(stored: Mapping[str, Any]) -> Task:
    """Undo `task_to_json`. A task whose plug-in is absent or broken comes back as an `UnavailableTask`.

    Args:
        stored: The task, from a recording's header.
    """
    if "kind" not in stored:
        return BUILT_IN[implied_kind([key for key, value in stored.items() if value])].from_json(stored)
    try:
        return task_class(stored["kind"]).from_json(stored["values"])
    except Exception:  # someone else's package can fail in any way
        return UnavailableTask(stored["name"], stored, time_limit=stored["time_limit"])


@dataclass(frozen=True, eq=False)
class UnavailableTask(Task):
    """A recorded task whose plug-in cannot be used here. It can be shown and exported, but not judged again.

    Attributes:
        stored: What the recording holds of it.
    """

    stored: Mapping[str, Any]

    kind = "unavailable"

    @classmethod
    def read(cls, entry: TaskEntry, world: World) -> Self:
        raise entry.error("kind", "this kind exists only in recordings")

    def check(self, world: World) -> TaskCheck:
        raise InputError(f'the task "{self.name}" needs the plug-in for the kind "{self.stored["kind"]}"')

    def instruction(self) -> str:
        return str(self.stored["instruction"])

    def caption(self) -> str:
        return str(self.stored["caption"])

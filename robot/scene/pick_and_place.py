"""The tasks about one object: lifting it, and putting it somewhere."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from robot.geometry.pose import Array, norm
from robot.geometry.shapes import Sphere
from robot.scene.task import AT_REST, SUSTAIN, Task, TaskCheck, TaskEntry, TrueState
from robot.scene.world import GRASP_CHOICES, POSITION_RANGE, World, WorldObject

LIFTED = 0.05
"""Metres by which an object's lowest point must rise for it to count as lifted."""

PLACED_WITHIN = 0.03
"""Metres, seen from above, within which an object's centre must be of its spot."""

_PICKED_UP = 0.01  # metres by which it must have been raised, so that pushing it there does not count
_TIPPED = math.cos(math.radians(25))
_ON_TABLE = 0.004


@dataclass(frozen=True, eq=False)
class PickTask(Task):
    """A task that begins with picking one object up.

    Attributes:
        object_name: The object.
        grasp: One of `GRASP_CHOICES` that it must be grasped with, or None for any.
    """

    object_name: str
    grasp: str | None = None

    def reminder(self, shorten: Callable[[str], str]) -> None:
        return None

    def moved_objects(self) -> tuple[str, ...]:
        return (self.object_name,)

    def intended_grasp(self) -> tuple[str, str | None]:
        return self.object_name, self.grasp

    def caption(self) -> str:
        side = f" from the {self.grasp.partition('-')[0]}" if self.grasp else ""
        return f"Pick up the {self.object_name}{side}"

    def _instruction(self, then: str) -> str:
        how = f" with a {self.grasp.replace('-', ', ')} grasp" if self.grasp else ""
        return f"Pick up the {self.object_name}{how}, and {then}."


@dataclass(frozen=True, eq=False)
class LiftTask(PickTask):
    """Hold an object `LIFTED` above where it stood. It is done when the grasp that did so closed."""

    kind = "lift"
    keys = ("object", "grasp")

    @classmethod
    def read(cls, entry: TaskEntry, world: World) -> Self:
        return cls(*_read_pick(entry, world))

    def check(self, world: World) -> TaskCheck:
        return _LiftCheck(self, world)

    def instruction(self) -> str:
        return self._instruction("lift it")


@dataclass(frozen=True, eq=False)
class PlaceTask(PickTask):
    """Pick an object up and stand it upright on a spot or on another object. It is done when it was let go there.

    Attributes:
        place: The spot on the table, in the world frame, in metres, shape (3,). None if `on` is given.
        on: The name of the object to stand it on. None if `place` is given.
    """

    place: Array | None = None
    on: str | None = None

    kind = "place"
    keys = ("object", "grasp", "place", "on")

    @classmethod
    def read(cls, entry: TaskEntry, world: World) -> Self:
        title, name, grasp = _read_pick(entry, world)
        if ("place" in entry) == ("on" in entry):
            raise entry.error(None, 'give either "place" or "on"' + (", not both" if "on" in entry else ""))
        if "place" in entry:
            return cls(
                title, name, grasp, np.append(entry.numbers("place", [2], POSITION_RANGE, "metres"), 0.0)
            )
        on = entry.choice("on", [item.name for item in world.objects])
        if on == name:
            raise entry.error("on", f'"{name}" cannot be put on itself')
        return cls(f"{title}, on {on}", name, grasp, on=on)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        task = super().from_json(stored)
        return task if task.place is None else replace(task, place=np.array(task.place))

    def check(self, world: World) -> TaskCheck:
        return _PlaceCheck(self, world)

    def instruction(self) -> str:
        return self._instruction(f"put it on the {self.on}" if self.on else "put it on its marked spot")

    def caption(self) -> str:
        return f"{super().caption()} and put it on {f'the {self.on}' if self.on else 'its marked place'}"

    def spots(self) -> tuple[Array, ...]:
        return () if self.place is None else (self.place,)


def _read_pick(entry: TaskEntry, world: World) -> tuple[str, str, str | None]:
    """Return a default name for the task, its object and its grasp."""
    name = entry.choice("object", [item.name for item in world.objects])
    if world[name].fixed:
        raise entry.error("object", f'"{name}" is fixed, so it cannot be picked up')
    grasp = entry.choice("grasp", GRASP_CHOICES) if "grasp" in entry else None
    return name + (f", {grasp}" if grasp else ""), name, grasp


class _PickCheck(TaskCheck):
    """Follows who holds the object, since when, and with which type of grasp."""

    def __init__(self, task: PickTask, world: World) -> None:
        self._wanted_grasp, self._start = task.grasp, world[task.object_name]
        self._held, self._changed_at, self._grasp = False, 0.0, ""
        self._since = math.inf  # when the object came into the state that has to last

    def _follow(self, state: TrueState) -> WorldObject:
        holder = state.holder(self._start.name)
        if (holder is not None) != self._held:
            self._held, self._changed_at = holder is not None, state.time
            if holder is not None:
                self._grasp = state.grasp_type(holder)
        self.fail_if_fallen(state.world.objects)
        return state.world[self._start.name]

    def _has_lasted(self, holds: bool, now: float) -> bool:
        self._since = min(self._since, now) if holds else math.inf
        return now - self._since >= SUSTAIN and self.done_at is None

    def _finish(self) -> None:
        if self._grasp.startswith(self._wanted_grasp or ""):
            self.done_at = self._changed_at
        else:
            self.failure = f"grasped {self._grasp} instead of {self._wanted_grasp}"


class _LiftCheck(_PickCheck):
    def update(self, state: TrueState) -> None:
        item = self._follow(state)
        if self._has_lasted(self._held and item.bounds[0, 2] > self._start.bounds[0, 2] + LIFTED, state.time):
            self._finish()


class _PlaceCheck(_PickCheck):
    failed_places: int

    def __init__(self, task: PlaceTask, world: World) -> None:
        super().__init__(task, world)
        self._task, self.failed_places = task, 0
        self._was_lifted, self._resting_at = False, self._start.pose.position

    def update(self, state: TrueState) -> None:
        item = self._follow(state)
        position = item.pose.position
        self._was_lifted |= self._held and position[2] > self._start.pose.position[2] + _PICKED_UP
        at_rest = self._was_lifted and not self._held and norm(position - self._resting_at) <= AT_REST
        if not at_rest or math.isinf(self._since):
            self._resting_at = position
        if self._has_lasted(at_rest, state.time):
            if self._is_in_place(item, state):
                self._finish()
            else:
                self.failed_places, self._was_lifted = self.failed_places + 1, False

    def _is_in_place(self, item: WorldObject, state: TrueState) -> bool:
        if (
            not isinstance(item.shape, Sphere)
            and item.pose.rotation[2] @ self._start.pose.rotation[2] < _TIPPED
        ):
            return False
        if self._task.place is not None:
            near = norm((item.pose.position - self._task.place)[:2]) < PLACED_WITHIN
            return near and item.bounds[0, 2] < _ON_TABLE
        support = state.world[self._task.on or ""]
        above = (
            item.pose.position[2] > support.pose.position[2]
            or item.bounds[0, 2] > support.bounds[0, 2] + 0.001
        )
        return above and state.touches(item.name, support.name) and not state.touches(item.name, None)

"""The stacking task, and working out which objects stand on each other."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from robot.geometry.pose import norm
from robot.geometry.shapes import Box
from robot.scene.task import AT_REST, SUSTAIN, Task, TaskCheck, TaskEntry, TrueState
from robot.scene.world import World, WorldObject

MAX_STACKS, MAX_STACKED = 20, 10
_FLAT = math.cos(math.radians(10))
_DROP = 0.05  # an object let go no higher than this over a stack was meant to go on it

Rests = Callable[[WorldObject, WorldObject | None], bool]
"""Whether an object touches the one below it, or with None the table."""


@dataclass(frozen=True, eq=False)
class StackTask(Task):
    """Build towers of named objects, anywhere on the table. It is done when the last object was let go on its tower.

    Each object that first stands on another is a milestone.

    Attributes:
        stacks: The names of the objects of each tower, which may be stacked in any order.
    """

    stacks: tuple[tuple[str, ...], ...]

    kind = "stack"
    keys = ("stacks",)
    in_clutter = True

    @property
    def object_name(self) -> str:
        """The first object of the first stack."""
        return self.stacks[0][0]

    @classmethod
    def read(cls, entry: TaskEntry, world: World) -> Self:
        names = [item.name for item in world.objects]
        lists = entry.entries("stacks", MAX_STACKS, '[["a", "b"], ["c", "d"]]', list)
        stacks = tuple(each.choices("stacks", names, repeats=True) for each in lists)
        members = [name for stack in stacks for name in stack]
        for stack in stacks:
            if not 2 <= len(stack) <= MAX_STACKED:
                raise entry.error(
                    "stacks", f"expected 2 to {MAX_STACKED} objects in a stack, got {len(stack)}"
                )
        for name in members:
            if world[name].fixed:
                raise entry.error("stacks", f'"{name}" is fixed, so it cannot be stacked')
            if members.count(name) > 1:
                raise entry.error("stacks", f'"{name}" is named twice; an object can be in one stack only')
        return cls("stack " + "; ".join(", ".join(stack) for stack in stacks), stacks)

    def check(self, world: World) -> TaskCheck:
        return _StackCheck(self.stacks, world)

    def instruction(self) -> str:
        return " ".join(f"Stack {', '.join(stack)}." for stack in self.stacks)

    def caption(self) -> str:
        return f"Stack {', and stack '.join(', '.join(stack) for stack in self.stacks)}"

    def reminder(self, shorten: Callable[[str], str]) -> str:
        parts = []
        for names in self.stacks:
            kinds = {name.rstrip("0123456789").strip() for name in names}
            alike = len(kinds) == 1 and len(names) > 1 and "" not in kinds
            parts.append(
                f"{len(names)} × {shorten(kinds.pop())}" if alike else ", ".join(map(shorten, names))
            )
        return f"build {' and '.join(f'a stack of {part}' for part in parts)}"

    def moved_objects(self) -> tuple[str, ...]:
        return tuple(name for stack in self.stacks for name in stack)


def lies_flat(item: WorldObject) -> bool:
    """Return whether a box has a face down, to within 10°.

    Args:
        item: The object. Any shape but a box counts as lying flat.
    """
    return not isinstance(item.shape, Box) or bool(np.abs(item.pose.rotation[2]).max() > _FLAT)


def is_over(upper: WorldObject, lower: WorldObject) -> bool:
    """Return whether one object is above another, whether or not they touch.

    Args:
        upper: Its centre and its lowest point must both be the higher.
        lower: The other's centre must be within its bounding box, seen from above.
    """
    centre, (low, high) = upper.pose.position, lower.bounds
    inside = bool(((low[:2] <= centre[:2]) & (centre[:2] <= high[:2])).all())
    return inside and centre[2] > lower.pose.position[2] and upper.bounds[0, 2] > low[2] + 0.001


def towers(items: Sequence[WorldObject], rests: Rests) -> list[list[WorldObject]]:
    """Return, for each object that stands on the table, the tallest tower that rises from it, bottom first.

    Args:
        items: The objects that towers may be made of. Boxes that do not lie flat are left out.
        rests: Tells whether one object rests on another.
    """
    flat = [item for item in items if lies_flat(item)]

    def grown(tower: list[WorldObject]) -> list[WorldObject]:
        above = (item for item in flat if is_over(item, tower[-1]) and rests(item, tower[-1]))
        return max((grown([*tower, item]) for item in above), key=len, default=tower)

    return [grown([item]) for item in flat if rests(item, None)]


class _StackCheck(TaskCheck):
    """Counts the towers whenever their objects have come to rest."""

    failed_places: int
    milestones: list[float]

    def __init__(self, stacks: Sequence[Sequence[str]], world: World) -> None:
        self._stacks = stacks
        self._stack_of = {name: stack for stack in stacks for name in stack}
        self._fixtures = [item.name for item in world.objects if item.fixed]
        self._resting_at = {name: world[name].pose.position for name in self._stack_of}
        self._held: set[str] = set()
        self._placed: set[str] = set()  # what was let go on a tower, and so should be standing there
        self._let_go_at, self._due = 0.0, SUSTAIN
        self.failed_places, self.milestones = 0, []

    def update(self, state: TrueState) -> None:
        now, world, self._touches = state.time, state.world, state.touches
        held = {name for name in self._stack_of if state.holder(name) is not None}
        for name in self._held - held:
            self._let_go_at, self._due = now, now + SUSTAIN
            if self._is_over_its_tower(world[name], world):
                self._placed.add(name)
        self._held = held
        self._placed -= held
        free = [item for item in world.objects if item.name in self._stack_of and item.name not in held]
        for item in free:
            if norm(item.pose.position - self._resting_at[item.name]) > AT_REST:
                self._resting_at[item.name], self._due = item.pose.position, now + SUSTAIN
        if self.done_at is None:
            self.fail_if_fallen(free)
            if now >= self._due:
                self._due = math.inf
                self._count(world, now)

    def _count(self, world: World, now: float) -> None:
        stacked: set[str] = set()
        count = 0
        for stack in self._stacks:
            standing = towers([world[name] for name in stack if name not in self._held], self._rests)
            stacked |= {item.name for tower in standing for item in tower[1:]}
            count += max(map(len, standing), default=1) - 1
        # One mishap is one failed place, however many objects it brings down.
        self.failed_places += bool(self._placed - stacked)
        self._placed &= stacked
        when = self._let_go_at if self._placed else now - SUSTAIN
        self.milestones += [when] * (count - len(self.milestones))
        if count == len(self._stack_of) - len(self._stacks):
            self.done_at = when

    def _rests(self, item: WorldObject, below: WorldObject | None) -> bool:
        if below is None:
            return any(self._touches(item.name, ground) for ground in (None, *self._fixtures))
        return self._touches(item.name, below.name) and not self._touches(item.name, None)

    def _is_over_its_tower(self, item: WorldObject, world: World) -> bool:
        """Whether an object overlaps, just above it, a tower of the objects it belongs with."""
        others = [world[name] for name in self._stack_of[item.name] if name != item.name]
        return any(
            (item.bounds[0, :2] < top.bounds[1, :2]).all()
            and (item.bounds[1, :2] > top.bounds[0, :2]).all()
            and top.pose.position[2] < item.bounds[0, 2] < top.bounds[1, 2] + _DROP
            for *_, top in towers(others, self._rests)
        )

"""The reaching task: a target that switches as the tool approaches, and obstacles that move into its way."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from robot.geometry.pose import Array, norm
from robot.scene.task import Physics, Task, TaskCheck, TaskEntry, TaskScript, TrueState
from robot.scene.world import Place, World

TARGET = "target"
"""Name of the marked place under the object that is to be reached."""

REACHED_WITHIN = 0.05
"""Metres from the last target's bounding box within which a tool has reached it."""

MAX_TARGETS = 20
_STAND_OFF = 0.14  # an obstacle waits rather than come nearer than this to a tool, seen from above


@dataclass(frozen=True, eq=False)
class ReachTask(Task):
    """Bring a tool to the marked object, while the mark moves from one object to the next.

    Progress is the share of the way from a tool's start to the present target, for the tool that has got furthest.
    Objects with an `Intercept` set off when it reaches theirs.

    Attributes:
        reach: The names of the targets, in turn.
        switch_at: The progress at which each becomes the target. The first is 0.
    """

    reach: tuple[str, ...]
    switch_at: tuple[float, ...] = (0.0,)

    kind = "reach"
    keys = ("reach", "switch_at")
    scripted = True

    @property
    def object_name(self) -> str:
        """The last target."""
        return self.reach[-1]

    @classmethod
    def read(cls, entry: TaskEntry, world: World) -> Self:
        targets = entry.choices("reach", [item.name for item in world.objects], repeats=True)
        if not 0 < len(targets) <= MAX_TARGETS:
            raise entry.error("reach", f"expected 1 to {MAX_TARGETS} objects, got {len(targets)}")
        given = len(targets) > 1 or "switch_at" in entry
        shares = entry.numbers("switch_at", [len(targets)], (0, 0.9)) if given else np.zeros(1)
        if shares[0] != 0 or (np.diff(shares) <= 0).any():
            raise entry.error(
                "switch_at", "expected rising shares of the way that start at 0, such as [0, 0.3, 0.6]"
            )
        return cls(f"reach {', then '.join(targets)}", targets, tuple(shares.tolist()))

    def check(self, world: World) -> TaskCheck:
        return _ReachCheck(self.object_name)

    def script(self, physics: Physics) -> TaskScript:
        return _ReachScript(self, physics).step

    def instruction(self) -> str:
        return "Bring the gripper to the marked object. The mark may move."

    def caption(self) -> str:
        return f"Reach for the {', then the '.join(self.reach)}"

    def reminder(self, shorten: Callable[[str], str]) -> None:
        return None


class LastTarget(Place):
    """The mark once it has stopped switching. Only the task's check tells it apart, never an operator or engine."""


class _ReachCheck(TaskCheck):
    def __init__(self, target: str) -> None:
        self._target = target

    def update(self, state: TrueState) -> None:
        world = state.world
        self.fail_if_fallen(world.objects)
        if self.done_at is None and any(isinstance(each, LastTarget) for each in world.places):
            bounds, points = world[self._target].bounds, (tool.position for tool in state.tools.values())
            if any(norm(np.clip(point, *bounds) - point) < REACHED_WITHIN for point in points):
                self.done_at = state.time


class _ReachScript:
    def __init__(self, task: ReachTask, physics: Physics) -> None:
        self._task, self._physics = task, physics
        self._starts = {name: arm.world_from_tool.position for name, arm in physics.read()[0].items()}
        self._stage = 0
        self._destinations: dict[str, Array] = {}

    def step(self, dt: float) -> None:
        task, (arms, world) = self._task, self._physics.read()
        target = world[task.reach[self._stage]].pose.position
        tools = {name: arm.world_from_tool.position for name, arm in arms.items()}
        progress = {
            name: 1 - norm(target - tools[name]) / max(norm(target - start), 1e-6)
            for name, start in self._starts.items()
        }
        leading = max(progress, key=lambda name: progress[name])
        if self._stage + 1 < len(task.reach) and progress[leading] >= task.switch_at[self._stage + 1]:
            self._stage += 1
        for item in world.objects:
            if item.intercept is None or (
                progress[leading] < item.intercept.at and item.name not in self._destinations
            ):
                continue
            here = item.pose.position
            destination = self._destinations.setdefault(
                item.name, np.append((tools[leading] + target)[:2] / 2, here[2])
            )
            left = norm(destination - here)
            if left > 1e-4:
                there = here + (destination - here) * min(1.0, item.intercept.speed * dt / left)
                others = [other.pose.position for other in world.objects if other is not item]
                if all(_keeps_off(here, there, point, _STAND_OFF) for point in tools.values()) and all(
                    _keeps_off(here, there, point, _STAND_OFF * 0.7) for point in others
                ):
                    self._physics.move_fixture(item.name, there)
        under = world[task.reach[self._stage]].pose.position * [1, 1, 0]
        mark = LastTarget if self._stage == len(task.reach) - 1 else Place
        self._physics.mark_places([mark(TARGET, under)])


def _keeps_off(here: Array, there: Array, point: Array, distance: float) -> bool:
    """Whether a move ends at least `distance` from a point, seen from above, or at least comes no nearer."""
    return norm((there - point)[:2]) >= min(distance, norm((here - point)[:2]))

"""The parts of a simulated scene that react to the arm: a target that switches, and obstacles that intercept."""

from collections.abc import Mapping

import numpy as np

from robot.geometry.pose import Array, norm
from robot.messages.snapshot import ArmState
from robot.scene.scene import Task
from robot.scene.world import Place, World

TARGET = "target"
"""Name of the marked place under the object that is to be reached."""

_STAND_OFF = 0.14  # an obstacle waits rather than come nearer than this to a tool, seen from above


class Director:
    """Runs one reaching task. Progress is the share of the way from the start to the present target."""

    def __init__(self, task: Task, arms: Mapping[str, ArmState]) -> None:
        self._task = task
        self._starts = {name: arm.world_from_tool.position for name, arm in arms.items()}
        self._stage = 0
        self._destinations: dict[str, Array] = {}

    @property
    def on_last_target(self) -> bool:
        """Whether the target has stopped switching."""
        return self._stage == len(self._task.reach) - 1

    def marker(self, world: World) -> Place:
        """Return the mark that shows the operator the present target."""
        return Place(TARGET, world[self._task.reach[self._stage]].pose.position * [1, 1, 0])

    def step(self, arms: Mapping[str, ArmState], world: World, dt: float) -> dict[str, Array]:
        """Move on by `dt`, and return the new position of each obstacle that moves."""
        task = self._task
        target = world[task.reach[self._stage]].pose.position
        tools = {name: arm.world_from_tool.position for name, arm in arms.items()}
        progress = {
            name: 1 - norm(target - tools[name]) / max(norm(target - start), 1e-6)
            for name, start in self._starts.items()
        }
        leading = max(progress, key=lambda name: progress[name])
        if self._stage + 1 < len(task.reach) and progress[leading] >= task.switch_at[self._stage + 1]:
            self._stage += 1
        moves = {}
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
                    moves[item.name] = there
        return moves


def _keeps_off(here: Array, there: Array, point: Array, distance: float) -> bool:
    return norm((there - point)[:2]) >= min(distance, norm((here - point)[:2]))

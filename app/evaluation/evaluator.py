"""Whether a task has been done, from MuJoCo's contacts and object poses alone."""

import math

import numpy as np

from perception.grasping.grasps import compatible, grasp_type
from robot.drivers.simulation import Simulation
from robot.geometry.pose import norm
from robot.geometry.shapes import Sphere
from robot.messages.snapshot import Snapshot
from robot.scene.scene import Task

LIFTED = 0.05
PLACED_WITHIN = 0.03
REACHED_WITHIN = 0.05
_TIPPED = math.cos(math.radians(25))
SUSTAIN = 0.5
AT_REST = 0.002  # metres moved while the result is being sustained
FALLEN = -0.1
_ON_TABLE = 0.004


class TaskEvaluator:
    """Watches one task. `done_at` is when the deciding grasp closed, or when the object was let go in its place."""

    def __init__(self, task: Task, simulation: Simulation) -> None:
        self.task, self._simulation = task, simulation
        self._start = simulation.read()[1][task.object_name]
        self._held = self._was_lifted = False
        self._changed_at = 0.0
        self._type: str | None = None
        self._since = (math.inf, self._start.pose.position)
        self.done_at: float | None = None
        self.failure: str | None = None
        """Set when the task can no longer succeed."""
        self.failed_places = 0

    def watch(self, snapshot: Snapshot) -> None:
        """Take in one tick."""
        task, now = self.task, snapshot.time
        item = snapshot.world[task.object_name]
        holder = next((arm for arm in snapshot.arms.values() if arm.holding == item.name), None)
        if (holder is not None) != self._held:
            self._held, self._changed_at = holder is not None, now
            if holder is not None:
                self._type = grasp_type(holder.world_from_tool)
        self._was_lifted |= self._held and item.pose.position[2] > self._start.pose.position[2] + 0.01
        for other in snapshot.world.objects:
            if other.pose.position[2] < FALLEN and not other.fixed:
                self.failure = f"{other.name} fell off the table"
        if task.reach:
            self._watch_reach(snapshot)
            return
        lift_only = task.place is None and task.on is None
        candidate = (
            self._held and item.bounds[0, 2] > self._start.bounds[0, 2] + LIFTED
            if lift_only
            else self._was_lifted and not self._held
        )
        if not candidate or (not lift_only and norm(item.pose.position - self._since[1]) > AT_REST):
            self._since = (math.inf, item.pose.position)
        elif math.isinf(self._since[0]):
            self._since = (now, item.pose.position)
        elif now - self._since[0] >= SUSTAIN and self.done_at is None:
            if not lift_only and not self._in_place(snapshot):
                self.failed_places, self._was_lifted = self.failed_places + 1, False
            elif compatible(self._type, task.grasp):
                self.done_at = self._changed_at
            else:
                self.failure = f"grasped {self._type} instead of {task.grasp}"

    def _watch_reach(self, snapshot: Snapshot) -> None:
        item = snapshot.world[self.task.object_name]
        if self._simulation.on_last_target and self.done_at is None:
            tools = (arm.world_from_tool.position for arm in snapshot.arms.values())
            if any(norm(np.clip(tool, *item.bounds) - tool) < REACHED_WITHIN for tool in tools):
                self.done_at = snapshot.time

    def _in_place(self, snapshot: Snapshot) -> bool:
        item = snapshot.world[self.task.object_name]
        if (
            not isinstance(item.shape, Sphere)
            and item.pose.rotation[2] @ self._start.pose.rotation[2] < _TIPPED
        ):
            return False
        if self.task.place is not None:
            return (
                norm((item.pose.position - self.task.place)[:2]) < PLACED_WITHIN
                and item.bounds[0, 2] < _ON_TABLE
            )
        support = snapshot.world[self.task.on or ""]
        above = (
            item.pose.position[2] > support.pose.position[2]
            or item.bounds[0, 2] > support.bounds[0, 2] + 0.001
        )
        return (
            above
            and self._simulation.touches(item.name, support.name)
            and not self._simulation.touches(item.name, None)
        )

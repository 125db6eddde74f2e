"""A kind of task: push an object some way across the table, without grasping it."""

import math
from dataclasses import dataclass

from tandem import Task, TaskCheck


@dataclass(frozen=True)
class PushTask(Task):
    """In a scene file: kind = "push", object = "block", distance = 0.1."""

    object_name: str
    distance: float

    kind = "push"
    keys = ("object", "distance")
    in_clutter = True  # so that closing the fingers to push is no failed pick

    @classmethod
    def read(cls, entry, world):
        name = entry.choice("object", [item.name for item in world.objects if not item.fixed])
        return cls(f"push {name}", name, entry.number("distance", 0.1, (0.01, 1.0), "metres"))

    def check(self, world):
        return PushCheck(world[self.object_name], self.distance)

    def instruction(self):
        return f"Push the {self.object_name} {100 * self.distance:g} cm, without grasping it."


class PushCheck(TaskCheck):
    """Done as soon as the object is far enough from where it began."""

    def __init__(self, start, distance):
        self.start, self.distance = start, distance

    def update(self, state):
        item = state.world[self.start.name]
        self.fail_if_fallen([item])
        moved = math.dist(item.pose.position[:2], self.start.pose.position[:2])
        if state.holder(item.name) is not None:
            self.failure = f"{item.name} was grasped"
        elif self.done_at is None and moved >= self.distance:
            self.done_at = state.time

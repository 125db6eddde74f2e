"""The world around real arms that have no camera: the scene as declared, changed only by what the grippers carry."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from robot.geometry.pose import Pose, norm
from robot.geometry.shapes import Box
from robot.scene.world import World, WorldObject

_REACH = 0.03  # from the tool point to the box around an object
_STAND_IN = Box((0.04, 0.04, 0.04))


class DeclaredWorld:
    """Keeps a scene up to date from the grippers' reports alone.

    A gripper that reports a grasp is taken to hold the nearest loose object, or a 4 cm cube if there is none within
    3 cm. A released object is taken to drop straight down, and a released cube vanishes.

    Args:
        world: The objects and fixtures where the scene and rig files put them.

    Attributes:
        world: Where they are believed to be now.
    """

    def __init__(self, world: World) -> None:
        self._start = self.world = world
        self._loads: dict[str, tuple[str, Pose]] = {}
        self._stand_ins: set[str] = set()

    def holding(self, arm: str) -> str | None:
        """Return the name of the object that the arm named `arm` holds, or None."""
        return self._loads[arm][0] if arm in self._loads else None

    @property
    def unknown_load(self) -> bool:
        """Whether a gripper holds something that the scene does not account for."""
        return bool(self._stand_ins)

    def reset(self) -> None:
        """Take everything that is not being held to be where it was declared."""
        held = {name: self.world[name] for name, _ in self._loads.values()}
        declared = [held.pop(item.name, item) for item in self._start.objects]
        self.world = World((*declared, *held.values()), self._start.places)

    def update(self, tools: Mapping[str, Pose], grasping: Mapping[str, bool]) -> None:
        """Pick objects up, carry them and drop them as the grippers report.

        Args:
            tools: Each arm's `world_from_tool`, by the arm's name.
            grasping: Whether each arm's gripper reports that it holds something.
        """
        for arm, world_from_tool in tools.items():
            if grasping[arm] and arm not in self._loads:
                self._pick_up(arm, world_from_tool)
            elif arm in self._loads:
                name, tool_from_object = self._loads[arm]
                item = replace(self.world[name], pose=world_from_tool @ tool_from_object)
                if not grasping[arm]:
                    del self._loads[arm]
                self._put(name, item if grasping[arm] else self._released(item))

    def _pick_up(self, arm: str, world_from_tool: Pose) -> None:
        taken = {name for name, _ in self._loads.values()}
        point = world_from_tool.position

        def gap(item: WorldObject) -> float:
            return norm(np.clip(point, *item.bounds) - point)

        near = [
            item
            for item in self.world.objects
            if not item.fixed and item.name not in taken and gap(item) < _REACH
        ]
        if near:
            item = min(near, key=lambda item: (gap(item), norm(item.pose.position - point)))
        else:
            name = f"something in the {arm} gripper"
            while self.world.find(name):
                name += "?"
            item = WorldObject(name, _STAND_IN, world_from_tool)
            self._stand_ins.add(name)
            self.world = World((*self.world.objects, item), self.world.places)
        self._loads[arm] = item.name, world_from_tool.inverse() @ item.pose

    def _released(self, item: WorldObject) -> WorldObject | None:
        """Return the object dropped onto whatever is under its centre, or None for a stand-in."""
        if item.name in self._stand_ins:
            self._stand_ins.remove(item.name)
            return None
        centre = item.pose.position
        tops = [
            other.bounds[1, 2]
            for other in self.world.objects
            if other.name != item.name
            and other.bounds[1, 2] < centre[2]
            and (np.clip(centre[:2], *other.bounds[:, :2]) == centre[:2]).all()
        ]
        return replace(item, pose=item.pose.shifted([0.0, 0.0, max(tops, default=0.0) - item.bounds[0, 2]]))

    def _put(self, name: str, item: WorldObject | None) -> None:
        objects = (item if other.name == name else other for other in self.world.objects)
        self.world = World(tuple(other for other in objects if other is not None), self.world.places)

"""Reading MuJoCo's contacts: what each gripper holds, and what counts as a collision."""

from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np

from robot.drivers.mujoco_model import CompiledModel
from robot.geometry.pose import Array
from robot.model.rig import Rig
from robot.scene.world import World

_OPPOSED = -0.2  # cosine between two contacts' normals; two fingertips on one face are no grasp

STRIKE_SPEED = 0.15
"""A held object that meets the table or a fixture faster than this, in m/s, has collided with it."""

CRUSH_FORCE = 100.0
"""So has one that is pressed onto it harder than this, in newtons."""


class Contacts:
    """Interprets the contacts of a physics step. Bodies are given by their ids in the MuJoCo model.

    Args:
        rig: The arms that the model was built from.
        world: The objects that it was built from, fixtures included.
        built: The model.
    """

    def __init__(self, rig: Rig, world: World, built: CompiledModel) -> None:
        self._model = built.model
        self._names = {0: "the table"}
        self._arm: dict[int, str] = {}
        self._gripper: set[int] = set()
        self._fingers: set[int] = set()
        self._sides: dict[str, tuple[set[int], set[int]]] = {name: (set(), set()) for name in rig.arm_names}
        for name, span in rig.link_slices.items():
            for index in range(span.start, span.stop):
                body = int(built.link_bodies[index])
                self._names[body], self._arm[body] = rig.links[index].name, name
                if index >= rig.tool_links[name]:
                    self._gripper.add(body)
                if index > rig.tool_links[name]:
                    self._fingers.add(body)
                    self._sides[name][rig.links[index].name.endswith("_b")].add(body)
        objects = list(zip(built.object_bodies.tolist(), world.objects, strict=True))
        self._names |= {body: item.name for body, item in objects}
        self._movable = {body for body, item in objects if not item.fixed}
        self._touching: dict[tuple[int, int], list[int]] = {}

    def refresh(self, data: Any) -> None:
        """Read the contacts of the last step from `data`, the model's `MjData`."""
        self._touching = {}
        self._owners, self._frames = self._model.geom_bodyid[data.contact.geom], data.contact.frame
        for index, (a, b) in enumerate(self._owners.tolist()):
            self._touching.setdefault((a, b) if a < b else (b, a), []).append(index)

    def name(self, body: int) -> str:
        """Return the name of the link or object whose id is `body`, or "the table"."""
        return self._names[body]

    def pinched(self, arm: str) -> int | None:
        """Return the body of the movable object that an arm's fingers press from opposite sides.

        A deep grasp with a linkage gripper holds by the knuckles, not the pads.
        """
        first, second = self._sides[arm]
        for finger, body in self._touching:
            if finger in first and body in self._movable:
                for other in second:
                    if (other, body) in self._touching and (
                        self._normals(finger, body) @ self._normals(other, body).T
                    ).min() < _OPPOSED:
                        return body
        return None

    def _normals(self, finger: int, body: int) -> Array:
        """The directions from a finger into a body at their contacts."""
        indices = self._touching[finger, body]
        signs = np.where(self._owners[indices, 0] == finger, 1.0, -1.0)
        return self._frames[indices, :3] * signs[:, None]

    def overlaps(self, data: Any, depth: float) -> list[tuple[str, str]]:
        """Return the names of each pair of bodies that penetrate each other deeply.

        Args:
            data: The `MjData` that `refresh` last read.
            depth: The penetration in metres beyond which a pair counts.
        """
        deep = [pair for pair, indices in self._touching.items() if data.contact.dist[indices].min() < -depth]
        return [(self._names[a], self._names[b]) for a, b in deep]

    def collisions(
        self, data: Any, held: Mapping[int, str], speeds: Mapping[int, float]
    ) -> set[tuple[str, str]]:
        """Return the forbidden contacts, each as the name of an arm and of what it hit.

        An arm may touch a loose object with its fingers, and what it holds with its whole gripper. What it holds
        may touch other loose objects, and may meet the table or a fixture below `STRIKE_SPEED` and `CRUSH_FORCE`.

        Args:
            data: The `MjData` that `refresh` last read.
            held: The name of the arm that carries each held body.
            speeds: How fast each firmly pinched body was coming down, in m/s.
        """
        found = set()
        for pair, indices in self._touching.items():
            for mine, other in (pair, pair[::-1]):
                arm = self._arm.get(mine) or held.get(mine)
                if arm is not None and self._forbidden(data, mine, other, held, speeds, indices):
                    owner = self._arm.get(other) or held.get(other)
                    found.add(
                        (min(arm, owner), f"{max(arm, owner)} arm") if owner else (arm, self._names[other])
                    )
        return found

    def _forbidden(
        self,
        data: Any,
        mine: int,
        other: int,
        held: Mapping[int, str],
        speeds: Mapping[int, float],
        indices: list[int],
    ) -> bool:
        if mine in self._arm:
            if other not in self._movable:
                return True
            return mine not in self._fingers and not (
                mine in self._gripper and held.get(other) == self._arm[mine]
            )
        if other in self._arm or other in self._movable:
            return other in held  # an arm against a held object is judged from the arm's side
        if mine not in speeds:
            return False
        force, total = np.zeros(6), 0.0
        for index in indices:
            mujoco.mj_contactForce(self._model, data, index, force)
            total += force[0]
        return total > CRUSH_FORCE or (total > 0 and speeds[mine] > STRIKE_SPEED)

"""A robot cell: which arms stand where, on what table, within which limits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robot.geometry.pose import Array, Pose
from robot.messages.snapshot import ArmState
from robot.model.arms import ArmModel, GripperModel, Link
from robot.model.camera import CameraMount
from robot.model.connection import Connection
from robot.scene.world import WorldObject

MAX_SELF_MARGIN = 0.004
"""The most of `Limits.margin` that an arm keeps from itself. Some of its links are always close."""


@dataclass(frozen=True)
class Limits:
    """How briskly the guard lets the arms move. The maker's limit applies wherever it is lower."""

    joint_speed: float = 1.5
    joint_acceleration: float = 7.5
    joint_jerk: float = 300.0
    tool_speed: float = 0.5
    tool_turn_speed: float = 2.0
    margin: float = 0.004
    """Metres kept between an arm's spheres and anything it must not touch."""

    joint_approach_time: float = 0.0
    """Least seconds in which a joint may cover what is left of its range. Real arms need more than braking does."""

    workspace: tuple[float, ...] = ()
    """Lowest and highest x, the same for y, and the height of a box that the arms stay in. Empty for none."""


@dataclass(frozen=True, eq=False)
class Arm:
    """One mounted arm with its gripper."""

    name: str
    model: ArmModel
    gripper: GripperModel
    world_from_base: Pose
    postures: Mapping[str, Array]
    """Joint angles to start from, with the gripper pointing "down" or "level"."""

    connection: Connection | None = None
    """How to reach it, if it is real."""


@dataclass(frozen=True, eq=False)
class Rig:
    """One or two arms on a table.

    The rig's coordinates are every arm's joint angles in turn, followed by every arm's gripper closure.
    """

    name: str
    arms: tuple[Arm, ...]
    table: Array = field(default_factory=lambda: np.array([[-0.3, -0.9], [1.1, 0.9]]))
    """Lowest and highest x, y of the table top."""

    fixtures: tuple[WorldObject, ...] = ()
    limits: Limits = field(default_factory=Limits)
    cameras: tuple[CameraMount, ...] = ()

    @cached_property
    def arm_names(self) -> tuple[str, ...]:
        """Names of the arms, in the order of the coordinates."""
        return tuple(arm.name for arm in self.arms)

    def arm(self, name: str) -> Arm:
        """Return the arm of that name."""
        return self.arms[self.arm_names.index(name)]

    @cached_property
    def dof(self) -> int:
        """Number of arm joints, grippers apart."""
        return sum(arm.model.dof for arm in self.arms)

    @cached_property
    def joint_slices(self) -> dict[str, slice]:
        """Where each arm's joints lie among the coordinates."""
        return self._slices([arm.model.dof for arm in self.arms])

    @cached_property
    def link_slices(self) -> dict[str, slice]:
        """Where each arm's links, its gripper's included, lie in `links`."""
        return self._slices([len(arm.model.links) + len(arm.gripper.links) for arm in self.arms])

    @cached_property
    def tool_links(self) -> dict[str, int]:
        """Index in `links` of each gripper's body, whose frame is the tool frame."""
        return {arm.name: self.link_slices[arm.name].start + len(arm.model.links) for arm in self.arms}

    @cached_property
    def lower(self) -> Array:
        """Lowest angle of every arm joint."""
        return np.concatenate([arm.model.lower for arm in self.arms])

    @cached_property
    def upper(self) -> Array:
        """Highest angle of every arm joint."""
        return np.concatenate([arm.model.upper for arm in self.arms])

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """Every link of the rig, parents first, with the world as root frame."""
        links: list[Link] = []

        def add(arm: Arm, chain: Sequence[Link], parent: int, mount: Pose, first_coordinate: int) -> None:
            start = len(links)
            for link in chain:
                if link.parent < 0:
                    placed = replace(link, parent=parent, parent_from_link=mount)
                else:
                    placed = replace(
                        link, parent=start + link.parent, coordinate=first_coordinate + link.coordinate
                    )
                links.append(replace(placed, name=f"{arm.name}/{link.name}"))

        for index, arm in enumerate(self.arms):
            add(arm, arm.model.links, -1, arm.world_from_base, self.joint_slices[arm.name].start)
            mount = arm.model.link_from_flange @ arm.gripper.flange_from_tool
            add(arm, arm.gripper.links, len(links) - 1, mount, self.dof + index)
        return tuple(links)

    def coordinates(self, arms: Mapping[str, ArmState]) -> Array:
        """Return the coordinates of a measured state."""
        states = [arms[name] for name in self.arm_names]
        return np.concatenate([*(state.joints for state in states), [state.closure for state in states]])

    def posture(self, name: str = "down") -> Array:
        """Return the coordinates of a starting posture, with open grippers."""
        return np.concatenate([*(arm.postures[name] for arm in self.arms), np.zeros(len(self.arms))])

    def _slices(self, lengths: list[int]) -> dict[str, slice]:
        ends = np.cumsum(lengths).tolist()
        return {name: slice(end - n, end) for name, n, end in zip(self.arm_names, lengths, ends, strict=True)}

"""The rig: which arms stand where, on what table, with which cameras and within which limits."""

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
    """The limits that the guard enforces. The maker's limit applies wherever it is lower.

    Attributes:
        joint_speed: Of any joint, in rad/s.
        joint_acceleration: Of any joint, in rad/s².
        joint_jerk: Of any joint, in rad/s³.
        tool_speed: The linear speed of the tool frame, in m/s.
        tool_turn_speed: Its angular speed, in rad/s.
        margin: Metres kept between an arm's collision spheres and anything that it must not touch.
        joint_approach_time: A joint's speed is at most its distance from the end of its range over this time,
            in seconds. The guard always allows enough time to brake; real arms need more.
        workspace: A box that the arms stay in, as lowest x, highest x, lowest y, highest y and highest z, in
            metres in the world frame. Empty for none.
    """

    joint_speed: float = 1.5
    joint_acceleration: float = 7.5
    joint_jerk: float = 300.0
    tool_speed: float = 0.5
    tool_turn_speed: float = 2.0
    margin: float = 0.004

    joint_approach_time: float = 0.0

    workspace: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Arm:
    """One mounted arm with its gripper.

    Attributes:
        name: "left" or "right". The only arm of a rig is "right".
        model: Its links and limits.
        gripper: The gripper on its flange.
        world_from_base: Where it is mounted.
        postures: Joint angles to start from, in radians, with the gripper pointing "down" or "level".
        connection: How to reach the real arm, or None if it is only simulated.
    """

    name: str
    model: ArmModel
    gripper: GripperModel
    world_from_base: Pose
    postures: Mapping[str, Array]

    connection: Connection | None = None


@dataclass(frozen=True, eq=False)
class Rig:
    """A robot cell: one or two arms at a table, with its fixtures, cameras and limits. `load_rig` makes one.

    The world frame has z up and the table top at z = 0. A rig's *coordinates* are the joint angles of each
    arm in turn, in radians, followed by each gripper's closure. Its *joints* are the first `dof` of those.

    Attributes:
        name: The name to show to a person.
        arms: In the order of the coordinates.
        table: The table top, as [[lowest x, lowest y], [highest x, highest y]] in metres.
        fixtures: Fixed objects that are part of every scene on this rig.
        limits: What the guard enforces.
        cameras: Its depth cameras, if it has any.

    Example:
        >>> from robot import load_rig
        >>> rig = load_rig("dual-panda")
        >>> rig.arm_names, rig.dof
        (('left', 'right'), 14)
        >>> coordinates = rig.posture("down")  # 14 joint angles, then 2 closures
        >>> coordinates[rig.joint_slices["right"]].shape
        (7,)
    """

    name: str
    arms: tuple[Arm, ...]
    table: Array = field(default_factory=lambda: np.array([[-0.3, -0.9], [1.1, 0.9]]))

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
        """The number of joints of all arms together, not counting the grippers."""
        return sum(arm.model.dof for arm in self.arms)

    @cached_property
    def joint_slices(self) -> dict[str, slice]:
        """Where each arm's joints lie among the coordinates."""
        return self._slices([arm.model.dof for arm in self.arms])

    @cached_property
    def link_slices(self) -> dict[str, slice]:
        """Where each arm's links, including its gripper's, lie in `links`."""
        return self._slices([len(arm.model.links) + len(arm.gripper.links) for arm in self.arms])

    @cached_property
    def tool_links(self) -> dict[str, int]:
        """For each arm, the index in `links` of its gripper's palm, whose frame is the tool frame."""
        return {arm.name: self.link_slices[arm.name].start + len(arm.model.links) for arm in self.arms}

    @cached_property
    def lower(self) -> Array:
        """The lowest angle of every joint, in radians, shape (dof,)."""
        return np.concatenate([arm.model.lower for arm in self.arms])

    @cached_property
    def upper(self) -> Array:
        """The highest angle of every joint, in radians, shape (dof,)."""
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
        """Return the coordinates of the arms' measured states, shape (dof + number of arms,)."""
        states = [arms[name] for name in self.arm_names]
        return np.concatenate([*(state.joints for state in states), [state.closure for state in states]])

    def posture(self, name: str = "down") -> Array:
        """Return the coordinates of the start posture "down" or "level", with the grippers open."""
        return np.concatenate([*(arm.postures[name] for arm in self.arms), np.zeros(len(self.arms))])

    def _slices(self, lengths: list[int]) -> dict[str, slice]:
        ends = np.cumsum(lengths).tolist()
        return {name: slice(end - n, end) for name, n, end in zip(self.arm_names, lengths, ends, strict=True)}

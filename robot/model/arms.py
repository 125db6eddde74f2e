"""The arms and grippers that rigs are built from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot.geometry.pose import Array, Pose, rotation_from_vector
from robot.geometry.shapes import TriangleMesh

POSTURES = ("down", "level")


@dataclass(frozen=True, eq=False)
class Link:
    """A rigid body. Its joint turns about, or slides along, its own z axis."""

    name: str
    parent: int
    """Index of the parent in the same list; -1 for the list's root frame."""

    parent_from_link: Pose
    """With the joint at zero."""

    visual: TriangleMesh
    hulls: tuple[Array, ...]
    """Corners of the convex pieces that physics collides."""

    spheres: Array
    """Rows of x, y, z and radius that together enclose the hulls."""

    mass: float
    coordinate: int = -1
    """Index of the value that drives the joint; -1 where there is no joint."""

    turn: float = 0.0
    """Radians per unit of the coordinate."""

    slide: float = 0.0
    """Metres per unit of the coordinate."""

    pad: bool = False
    """Whether the last hull is a finger pad."""


def link_poses(links: Sequence[Link], coordinates: Sequence[float], root: Pose | None = None) -> list[Pose]:
    """Return the pose of each link. `robot.model.kinematics` is the quick way; this one needs no compiling."""
    poses: list[Pose] = []
    for link in links:
        value = coordinates[link.coordinate] if link.coordinate >= 0 else 0.0
        joint = Pose(np.array([0, 0, link.slide * value]), rotation_from_vector([0, 0, link.turn * value]))
        parent = poses[link.parent] if link.parent >= 0 else root or Pose()
        poses.append(parent @ link.parent_from_link @ joint)
    return poses


@dataclass(frozen=True, eq=False)
class ArmModel:
    """A chain of revolute joints with its maker's limits. `links[0]` is the base."""

    name: str
    title: str
    links: tuple[Link, ...]
    link_from_flange: Pose
    lower: Array
    upper: Array
    max_speed: Array
    max_acceleration: Array
    max_torque: Array
    postures: Mapping[str, Array]
    never_touch: frozenset[tuple[int, int]]
    """Links, neighbours apart, that cannot meet within the joint ranges; the gripper counts as one more link."""

    @property
    def dof(self) -> int:
        """Number of joints."""
        return len(self.lower)


@dataclass(frozen=True, eq=False)
class GripperModel:
    """A parallel gripper that closes along the tool's y axis.

    `links[0]` is its body, whose frame is the tool frame. One coordinate, the closure, drives the others.
    """

    name: str
    title: str
    links: tuple[Link, ...]
    flange_from_tool: Pose
    force: float
    """Newtons with which each finger squeezes."""

    stroke_time: float
    """Seconds from open to closed."""

    def link_poses(self, closure: float) -> list[Pose]:
        """Return the pose of each link in the tool frame."""
        return link_poses(self.links, [closure])

    def pad_bounds(self, closure: float) -> Array:
        """Return the lowest and highest corner, in the tool frame, of the pad on the +y side."""
        index = next(i for i, link in enumerate(self.links) if link.pad)
        corners = self.link_poses(closure)[index].apply(self.links[index].hulls[-1])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def spheres(self, closure: float) -> Array:
        """Return the enclosing spheres of the whole gripper in the tool frame."""
        posed = zip(self.links, self.link_poses(closure), strict=True)
        return np.concatenate([move_spheres(pose, link.spheres) for link, pose in posed])

    @property
    def max_width(self) -> float:
        """Distance between the pads when open."""
        return float(self.widths[0])

    @cached_property
    def widths(self) -> Array:
        """Distance between the pads at evenly spaced closures."""
        return np.array([2 * self.pad_bounds(closure)[0, 1] for closure in np.linspace(0, 1, 9)])


def move_spheres(pose: Pose, spheres: Array) -> Array:
    """Return rows of x, y, z and radius mapped through a pose."""
    return np.column_stack([pose.apply(spheres[:, :3]), spheres[:, 3]])

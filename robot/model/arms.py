"""Models of arms and grippers: their links, joint limits and collision geometry."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot.geometry.pose import Array, Pose, rotation_from_vector
from robot.geometry.shapes import TriangleMesh

POSTURES = ("down", "level")
"""The named start postures that every arm has: with the gripper pointing down, and pointing ahead."""


@dataclass(frozen=True, eq=False)
class Link:
    """A rigid body, with the joint that connects it to its parent.

    The joint turns about, or slides along, the link's own z axis. All geometry is in the link's frame.

    Attributes:
        name: Unique within its list. In `Rig.links` it begins with the arm's name, as in "right/link3".
        parent: The index of the parent in the same list, or -1 for the list's root frame.
        parent_from_link: The link's pose when its coordinate is zero.
        visual: The surface to draw.
        hulls: The vertices of the convex pieces that physics collides, each of shape (k, 3).
        spheres: The spheres that the guard uses, as x, y, z and radius, shape (n, 4). They enclose the hulls.
        mass: In kilograms.
        coordinate: The index of the coordinate that drives the joint, or -1 if the link is fixed to its
            parent.
        turn: Radians of rotation per unit of the coordinate: 1 for an arm's joint.
        slide: Metres of translation per unit of the coordinate.
        pad: Whether the last hull is a finger pad.
    """

    name: str
    parent: int

    parent_from_link: Pose

    visual: TriangleMesh
    hulls: tuple[Array, ...]

    spheres: Array

    mass: float
    coordinate: int = -1

    turn: float = 0.0

    slide: float = 0.0

    pad: bool = False


def link_poses(links: Sequence[Link], coordinates: Sequence[float], root: Pose | None = None) -> list[Pose]:
    """Return the pose of each link by plain forward kinematics. `Kinematics` is quicker, but has to be compiled.

    Args:
        links: A tree, with parents before their children.
        coordinates: The values that `Link.coordinate` indexes.
        root: The pose of the tree's root frame. Default: the identity.
    """
    poses: list[Pose] = []
    for link in links:
        value = coordinates[link.coordinate] if link.coordinate >= 0 else 0.0
        joint = Pose(np.array([0, 0, link.slide * value]), rotation_from_vector([0, 0, link.turn * value]))
        parent = poses[link.parent] if link.parent >= 0 else root or Pose()
        poses.append(parent @ link.parent_from_link @ joint)
    return poses


@dataclass(frozen=True, eq=False)
class ArmModel:
    """A serial arm of revolute joints, with its maker's limits.

    Attributes:
        name: The name in a rig file, such as "panda".
        title: The name to show to a person.
        links: The base, and then one link for each joint.
        link_from_flange: The pose of the mounting flange in the last link's frame.
        lower: The lowest angle of each joint, in radians, shape (dof,).
        upper: The highest angle of each joint.
        max_speed: For each joint, in rad/s.
        max_acceleration: For each joint, in rad/s².
        max_torque: For each joint, in N·m.
        postures: Joint angles for each name in `POSTURES`.
        never_touch: Index pairs of links that are not adjacent but cannot meet within the joint ranges, and
            so are not checked for self-collision. The gripper counts as one more link.
    """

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

    @property
    def dof(self) -> int:
        """Number of joints."""
        return len(self.lower)


@dataclass(frozen=True, eq=False)
class GripperModel:
    """A parallel gripper, driven by one coordinate: its closure, from 0 (open) to 1 (closed).

    The tool frame lies between the fingertips. Its z axis is the approach direction, and the fingers close
    along y.

    Attributes:
        name: The name in a rig file, such as "franka-hand".
        title: The name to show to a person.
        links: The palm, whose frame is the tool frame, and then the moving parts.
        flange_from_tool: The pose of the tool frame on the arm's flange.
        force: Newtons with which each finger squeezes.
        stroke_time: Seconds from open to closed.
    """

    name: str
    title: str
    links: tuple[Link, ...]
    flange_from_tool: Pose
    force: float

    stroke_time: float

    def link_poses(self, closure: float) -> list[Pose]:
        """Return `tool_from_link` for each link, at a `closure` from 0 to 1."""
        return link_poses(self.links, [closure])

    def pad_bounds(self, closure: float) -> Array:
        """Return the bounding box of the finger pad on the +y side.

        Args:
            closure: From 0 (open) to 1 (closed).

        Returns:
            The lowest and the highest corner in the tool frame, shape (2, 3).
        """
        index = next(i for i, link in enumerate(self.links) if link.pad)
        corners = self.link_poses(closure)[index].apply(self.links[index].hulls[-1])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def spheres(self, closure: float) -> Array:
        """Return the collision spheres of the whole gripper at a `closure`, in the tool frame, shape (n, 4)."""
        posed = zip(self.links, self.link_poses(closure), strict=True)
        return np.concatenate([move_spheres(pose, link.spheres) for link, pose in posed])

    @property
    def max_width(self) -> float:
        """Metres between the pads when the gripper is open."""
        return float(self.widths[0])

    @cached_property
    def widths(self) -> Array:
        """Metres between the pads at nine evenly spaced closures from 0 to 1."""
        return np.array([2 * self.pad_bounds(closure)[0, 1] for closure in np.linspace(0, 1, 9)])


def move_spheres(pose: Pose, spheres: Array) -> Array:
    """Return `spheres`, rows of x, y, z and radius, with their centres mapped through `pose`."""
    return np.column_stack([pose.apply(spheres[:, :3]), spheres[:, 3]])

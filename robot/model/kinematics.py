"""Forward kinematics and Jacobians, for one configuration or a batch."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robot.compiled import inlined, kernel
from robot.errors import InputError
from robot.geometry.pose import Array, Pose
from robot.model.arms import Link
from robot.model.rig import Rig

LANES = 64
"""Configurations per block of a batch. Their index is innermost, so that loops over them vectorise."""


class Chain(NamedTuple):
    """A kinematic tree as arrays, which is the form that kernels take. Each has one row for each frame.

    Attributes:
        parent: The index of the parent frame, or -1 for the world. Parents come first.
        offset: `Link.parent_from_link`, shape (n, 3, 4).
        coordinate: The index of the coordinate that drives the joint, or -1 for none.
        turn: Radians about z per unit of the coordinate.
        slide: Metres along z per unit of the coordinate.
    """

    parent: Array
    offset: Array
    coordinate: Array
    turn: Array
    slide: Array

    @staticmethod
    def of(links: Sequence[Link], keep: Sequence[int]) -> "Chain":
        """Return the chain of those `links` whose indices are in `keep`. The parent of each must be kept too."""
        kept = [links[index] for index in keep]
        return Chain(
            np.array([list(keep).index(link.parent) if link.parent >= 0 else -1 for link in kept]),
            np.array([link.parent_from_link.matrix[:3] for link in kept]),
            np.array([link.coordinate for link in kept]),
            np.array([link.turn for link in kept]),
            np.array([link.slide for link in kept]),
        )


class Kinematics:
    """Forward kinematics and geometric Jacobians of a rig. It holds no configuration: each method is given one.

    Args:
        rig: The arms, and where they are mounted.

    Attributes:
        chain: The frames that the arms' joints move: for each arm its links, and then its tool.
        frame_links: For each frame of `chain`, its index in `Rig.links`.
        tool_frames: For each arm, the index of its tool frame in `chain`.

    Example:
        >>> from robot import load_rig
        >>> rig = load_rig("panda")
        >>> kinematics, joints = Kinematics(rig), rig.posture("down")[: rig.dof]
        >>> world_from_tool = kinematics.tool_poses(joints)["right"]
        >>> round(float(world_from_tool.rotation[2, 2]), 2)  # the tool's z axis points down
        -1.0
        >>> kinematics.jacobian(kinematics.frames(joints), "right").shape
        (6, 7)
    """

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        spans = [range(rig.link_slices[name].start, rig.tool_links[name] + 1) for name in rig.arm_names]
        self.frame_links = [index for span in spans for index in span]
        self.chain = Chain.of(rig.links, self.frame_links)
        self.tool_frames = {name: self.frame_links.index(rig.tool_links[name]) for name in rig.arm_names}
        self._whole = Chain.of(rig.links, range(len(rig.links)))

    def frames(self, joints: Array) -> Array:
        """Return `world_from_frame` for each frame of `chain`, shape (frames, 3, 4).

        Args:
            joints: The angles of all arms' joints in radians, shape (dof,). Further values are ignored.

        Raises:
            InputError: There are too few.
        """
        frames = np.empty((len(self.frame_links), 3, 4))
        forward(*self.chain, self._checked(joints, self.rig.dof), frames)
        return frames

    def link_matrices(self, coordinates: Array) -> Array:
        """Return `world_from_link` for each of `Rig.links`, fingers included, shape (links, 4, 4).

        Args:
            coordinates: All joint angles in radians, followed by each gripper's closure.
        """
        frames = np.empty((len(self.rig.links), 3, 4))
        forward(*self._whole, self._checked(coordinates, self.rig.dof + len(self.rig.arms)), frames)
        matrices = np.zeros((len(frames), 4, 4))
        matrices[:, :3] = frames
        matrices[:, 3, 3] = 1.0
        return matrices

    def tool_poses(self, joints: Array) -> dict[str, Pose]:
        """Return `world_from_tool` by arm name, for the angles of all arms' `joints`, shape (dof,)."""
        frames = self.frames(joints)
        return {name: Pose.from_matrix(frames[index]) for name, index in self.tool_frames.items()}

    def jacobian(self, frames: Array, arm: str) -> Array:
        """Return the geometric Jacobian J of an arm's tool, for which (v, ω) = J · q̇.

        v is the velocity of the tool's origin and ω the angular velocity, both along the world's axes.

        Args:
            frames: The result of `frames` for the configuration.
            arm: The arm's name.

        Returns:
            Shape (6, n), for that arm's n joints.
        """
        jacobian = np.empty((6, self.rig.arm(arm).model.dof))
        tool_jacobian(frames, self.tool_frames[arm], jacobian)
        return jacobian

    def batch_tool_matrices(self, joints: Array) -> Array:
        """Return `world_from_tool`, shape (n, arms, 3, 4), in single precision, for `joints` of shape (n, dof)."""
        tools = np.array(list(self.tool_frames.values()))
        return _batch_frames(self.chain, self.batch(joints), tools)

    def batch_frames(self, joints: Array) -> Array:
        """Return `frames`, shape (n, frames, 3, 4), in single precision, for `joints` of shape (n, dof)."""
        return _batch_frames(self.chain, self.batch(joints), np.arange(len(self.frame_links)))

    def batch(self, joints: Array) -> Array:
        """Return `joints` as the contiguous float32 array that batch kernels take.

        Raises:
            InputError: Their shape is not (n, dof).
        """
        rows = np.ascontiguousarray(joints, dtype=np.float32)
        if rows.ndim != 2 or rows.shape[1] != self.rig.dof:
            raise InputError(f"expected rows of {self.rig.dof} joint angles, got shape {rows.shape}")
        return rows

    @staticmethod
    def _checked(values: Array, count: int) -> Array:
        if len(values) < count:  # kernels do not check their indices
            raise InputError(f"expected {count} coordinates, got {len(values)}")
        return np.ascontiguousarray(values, dtype=float)


@kernel
def forward(
    parent: Array, offset: Array, coordinate: Array, turn: Array, slide: Array, values: Array, frames: Array
) -> None:
    """Compute the forward kinematics of one configuration.

    Args:
        parent: `Chain.parent`.
        offset: `Chain.offset`.
        coordinate: `Chain.coordinate`.
        turn: `Chain.turn`.
        slide: `Chain.slide`.
        values: The coordinates. Their number is not checked.
        frames: Receives `world_from_frame`, shape (frames, 3, 4).
    """
    for link in range(len(parent)):
        value = values[coordinate[link]] if coordinate[link] >= 0 else 0.0
        s, c = math.sin(turn[link] * value), math.cos(turn[link] * value)
        up = parent[link]
        for row in range(3):
            for column in range(4):
                total = offset[link, row, column]
                if up >= 0:
                    total = frames[up, row, 3] if column == 3 else 0.0
                    for k in range(3):
                        total += frames[up, row, k] * offset[link, k, column]
                frames[link, row, column] = total
            x, y = frames[link, row, 0], frames[link, row, 1]
            frames[link, row, 0] = c * x + s * y
            frames[link, row, 1] = c * y - s * x
            frames[link, row, 3] += frames[link, row, 2] * slide[link] * value


@kernel
def tool_jacobian(frames: Array, tool: int, jacobian: Array) -> None:
    """Compute a tool's geometric Jacobian. Column i is (zᵢ × (p − pᵢ), zᵢ), for the joint with axis zᵢ at pᵢ.

    Args:
        frames: `world_from_frame`, shape (frames, 3, 4).
        tool: The index of the tool frame, at p. The arm's n joint frames come just before it.
        jacobian: Receives the result, shape (6, n).
    """
    count = jacobian.shape[1]
    for joint in range(count):
        frame = tool - count + joint
        for row in range(3):
            i, j = (row + 1) % 3, (row + 2) % 3
            jacobian[row, joint] = frames[frame, i, 2] * (frames[tool, j, 3] - frames[frame, j, 3]) - frames[
                frame, j, 2
            ] * (frames[tool, i, 3] - frames[frame, i, 3])
            jacobian[row + 3, joint] = frames[frame, row, 2]


@inlined
def _sine_cosine(angle: np.float32) -> tuple[np.float32, np.float32]:
    """Taylor series of the half angle, good to 1e-6. The C library's functions would not vectorise."""
    f = np.float32
    half = (angle - f(2 * np.pi) * np.floor(angle * f(0.5 / np.pi) + f(0.5))) * f(0.5)
    x = half * half
    s = half * (
        f(1)
        + x * (f(-1 / 6) + x * (f(1 / 120) + x * (f(-1 / 5040) + x * (f(1 / 362880) - x * f(1 / 39916800)))))
    )
    c = f(1) + x * (f(-0.5) + x * (f(1 / 24) + x * (f(-1 / 720) + x * (f(1 / 40320) - x * f(1 / 3628800)))))
    return f(2) * s * c, f(1) - f(2) * s * s


@kernel
def forward_block(chain: Chain, joints: Array, start: int, frames: Array, trig: Array) -> None:
    """Compute the forward kinematics of `LANES` configurations at once, in single precision.

    Args:
        chain: Its joints must all be revolute.
        joints: Joint angles, shape (n, dof).
        start: The block's first row of `joints`. Lanes past the last row repeat that row.
        frames: Receives entry e of a frame's flattened 3×4 matrix at `[frame, e * LANES + lane]`. It has one
            more row than the chain, for the world.
        trig: Scratch space, shape (3 * LANES,).
    """
    f = np.float32
    world = frames[len(frames) - 1]
    world[:] = 0.0
    for entry in (0, 5, 10):
        world[entry * LANES : (entry + 1) * LANES] = 1.0
    for link in range(len(chain.parent)):
        column = chain.coordinate[link]
        for lane in range(LANES):
            trig[lane] = joints[min(start + lane, len(joints) - 1), column] if column >= 0 else f(0)
        for lane in range(LANES):
            trig[LANES + lane], trig[2 * LANES + lane] = _sine_cosine(trig[lane])
        o = chain.offset[link]
        o00, o01, o02, o03 = f(o[0, 0]), f(o[0, 1]), f(o[0, 2]), f(o[0, 3])
        o10, o11, o12, o13 = f(o[1, 0]), f(o[1, 1]), f(o[1, 2]), f(o[1, 3])
        o20, o21, o22, o23 = f(o[2, 0]), f(o[2, 1]), f(o[2, 2]), f(o[2, 3])
        for row in range(3):
            up = frames[chain.parent[link], row * 4 * LANES :]
            out = frames[link, row * 4 * LANES :]
            for lane in range(LANES):
                a, b, c = up[lane], up[LANES + lane], up[2 * LANES + lane]
                x, y = a * o00 + b * o10 + c * o20, a * o01 + b * o11 + c * o21
                sine, cosine = trig[LANES + lane], trig[2 * LANES + lane]
                out[3 * LANES + lane] = a * o03 + b * o13 + c * o23 + up[3 * LANES + lane]
                out[lane] = cosine * x + sine * y
                out[LANES + lane] = cosine * y - sine * x
                out[2 * LANES + lane] = a * o02 + b * o12 + c * o22


@kernel
def _batch_frames(chain: Chain, joints: Array, wanted: Array) -> Array:
    result = np.empty((len(joints), len(wanted), 3, 4), np.float32)
    frames = np.empty((len(chain.parent) + 1, 12 * LANES), np.float32)
    trig = np.empty(3 * LANES, np.float32)
    for start in range(0, len(joints), LANES):
        forward_block(chain, joints, start, frames, trig)
        for lane in range(min(LANES, len(joints) - start)):
            for index in range(len(wanted)):
                for entry in range(12):
                    result[start + lane, index, entry // 4, entry % 4] = frames[
                        wanted[index], entry * LANES + lane
                    ]
    return result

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
    """Links as arrays. A parent of -1 is the world."""

    parent: Array
    offset: Array
    coordinate: Array
    turn: Array
    slide: Array

    @staticmethod
    def of(links: Sequence[Link], keep: Sequence[int]) -> "Chain":
        """Pack the links at the indices `keep`, which include every kept link's parent."""
        kept = [links[index] for index in keep]
        return Chain(
            np.array([list(keep).index(link.parent) if link.parent >= 0 else -1 for link in kept]),
            np.array([link.parent_from_link.matrix[:3] for link in kept]),
            np.array([link.coordinate for link in kept]),
            np.array([link.turn for link in kept]),
            np.array([link.slide for link in kept]),
        )


class Kinematics:
    """Where a rig's links are. `joints` is always the rig's first `dof` coordinates, in radians."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        spans = [range(rig.link_slices[name].start, rig.tool_links[name] + 1) for name in rig.arm_names]
        self.frame_links = [index for span in spans for index in span]
        self.chain = Chain.of(rig.links, self.frame_links)
        """The frames that joints move: each arm's links, then its tool."""
        self.tool_frames = {name: self.frame_links.index(rig.tool_links[name]) for name in rig.arm_names}
        self._whole = Chain.of(rig.links, range(len(rig.links)))

    def frames(self, joints: Array) -> Array:
        """Return `world_from_frame` for each frame of `chain`, as 3×4 matrices."""
        frames = np.empty((len(self.frame_links), 3, 4))
        forward(*self.chain, self._checked(joints, self.rig.dof), frames)
        return frames

    def link_matrices(self, coordinates: Array) -> Array:
        """Return `world_from_link` for each of the rig's links, fingers included, as 4×4 matrices."""
        frames = np.empty((len(self.rig.links), 3, 4))
        forward(*self._whole, self._checked(coordinates, self.rig.dof + len(self.rig.arms)), frames)
        matrices = np.zeros((len(frames), 4, 4))
        matrices[:, :3] = frames
        matrices[:, 3, 3] = 1.0
        return matrices

    def tool_poses(self, joints: Array) -> dict[str, Pose]:
        """Return `world_from_tool` per arm."""
        frames = self.frames(joints)
        return {name: Pose.from_matrix(frames[index]) for name, index in self.tool_frames.items()}

    def jacobian(self, frames: Array, arm: str) -> Array:
        """Return the 6×n map from one arm's joint speeds to its tool's world-frame twist."""
        jacobian = np.empty((6, self.rig.arm(arm).model.dof))
        tool_jacobian(frames, self.tool_frames[arm], jacobian)
        return jacobian

    def batch_tool_matrices(self, joints: Array) -> Array:
        """Return `world_from_tool` for rows of joint angles, with shape (rows, arms, 3, 4)."""
        tools = np.array(list(self.tool_frames.values()))
        return _batch_frames(self.chain, self.batch(joints), tools)

    def batch_frames(self, joints: Array) -> Array:
        """Return `frames` for rows of joint angles, in single precision."""
        return _batch_frames(self.chain, self.batch(joints), np.arange(len(self.frame_links)))

    def batch(self, joints: Array) -> Array:
        """Return rows of joint angles in the form that batch kernels take."""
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
    """Fill `frames` for one configuration of a `Chain`."""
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
    """Fill the Jacobian of the arm whose joint frames come just before frame `tool`."""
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
    """Fill `frames[frame, entry * LANES + lane]` for the rows of `joints` from `start`; joints only turn.

    `frames` has one row more than the chain, for the world. Lanes past the last row repeat it.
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

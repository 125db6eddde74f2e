"""The fixed pattern of grasp candidates around a seed pose, and a verdict on each.

The pattern is every rotation ("turn") with every offset. A candidate passes if the object is between the fingers and
the gripper has room, either as it is or recentred on the object.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from perception.grasping.batch_clearance import FREE, GripperArrays, check_offsets
from perception.grasping.clearance import bounding_spheres
from perception.grasping.pad_contact import (
    CENTRE,
    COLUMN_STEP,
    COLUMNS,
    COVER,
    DEPTH_STEP,
    EMPTY,
    GRIPPED,
    SKEW,
    WIDTH,
    close_pads,
    cut_lattice,
    lattice_for,
)
from robot.collision.narrow_phase import read_transform
from robot.collision.solids import SolidSet
from robot.compiled import kernel
from robot.geometry.pose import Array, rotation_from_vector

_MAX_SHOVE = 0.008  # further off centre than this, one finger pushes the object away before the other arrives
_FULL_COVER = 15  # lattice points under a pad that grips fully
_DEPTH = 0.015  # metres into the surface at which a grasp is best
_VECTOR = 64  # loops over a multiple of this have no scalar remainder


_TILTS = (0.1, 0.2, 0.3)  # radians
_TILT_DIRECTIONS = 6


@cache
def pattern_turns() -> tuple[Array, Array]:
    """Return 247 rotations in the seed's frame and their angles, smallest first: 13 rolls by 19 tilts."""
    bearings = np.arange(_TILT_DIRECTIONS) * (2 * np.pi / _TILT_DIRECTIONS)
    tilts = [(0.0, 0.0)] + [(tilt * np.cos(b), tilt * np.sin(b)) for tilt in _TILTS for b in bearings]
    rotations = np.array(
        [
            rotation_from_vector([0, 0, roll]) @ rotation_from_vector([*tilt, 0])
            for roll in np.radians(np.arange(-90, 91, 15))
            for tilt in tilts
        ]
    )
    angles = np.arccos(np.clip((np.trace(rotations, axis1=1, axis2=2) - 1) / 2, -1, 1))
    order = np.argsort(angles.round(9), kind="stable")
    return rotations[order], angles[order]


@cache
def pattern_offsets(depths: int) -> tuple[Array, Array]:
    """Return offsets in the turned frame, as three rows, and the group of each.

    A group shares its column and depth, so its pads meet the same surface. The first `COLUMNS * depths` offsets are
    one per group and stand for its recentred candidate; the pattern's own follow.
    """
    groups = [(column - 2, depth) for column in range(COLUMNS) for depth in range(depths)]
    rows = [(column, 0.0, depth, group) for group, (column, depth) in enumerate(groups)]
    for group, (column, depth) in enumerate(groups):
        count = COLUMNS - abs(column)
        rows += [(column, 0.00375 * (step - (count - 1) / 2), depth, group) for step in range(count)]
    table = np.array(rows).T
    return np.array(table[:3] * [[COLUMN_STEP], [1], [DEPTH_STEP]], np.float32, order="C"), table[3].astype(
        int
    )


@dataclass(frozen=True, eq=False)
class PatternScores:
    """The result of `score_pattern`, with a row for each rotation.

    Attributes:
        verdicts: The test at which each candidate failed, or `FREE`. Shape (rotations, offsets).
        blockers: The row of the solid in each candidate's way, in the same shape.
        poses: The `world_from_tool` of each rotation's best free candidate, shape (rotations, 4, 4).
        misfits: How poorly that one grips, as the radians of turning that would be worth avoiding it. It is infinite
            if none is free.
        skews: The angle between its pads and the surface, in radians.
    """

    verdicts: Array
    blockers: Array

    poses: Array

    misfits: Array

    skews: Array

    @staticmethod
    def join(parts: Sequence["PatternScores"]) -> "PatternScores":
        """Return the rows of several results as one."""
        if len(parts) == 1:
            return parts[0]
        return PatternScores(
            *(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(PatternScores))
        )


def score_pattern(
    hand: GripperArrays,
    solids: SolidSet,
    rooms: Array,
    name: str,
    frames: Array,
    depths: int,
    previous: Array,
) -> PatternScores:
    """Test every offset of the pattern in each of some rotated seed poses.

    Args:
        hand: The gripper, from `gripper_arrays`.
        solids: The table and all objects.
        rooms: The gaps from `required_gaps`.
        name: The name of the object to grasp.
        frames: The rotated seed poses in the world, shape (rotations, 4, 4).
        depths: How many depths into the surface to try.
        previous: A position in the world, shape (3,). Among equal candidates, the nearest to it is best.
    """
    offsets, groups = pattern_offsets(depths)
    frames = np.ascontiguousarray(frames, dtype=float)
    return PatternScores(
        *_score_pattern(hand, *solids.solids, rooms, solids.rows_of(name), frames, offsets, groups, previous)
    )


@kernel
def _score_pattern(
    hand: GripperArrays, data: Array, grids: Array, rooms: Array, is_target: Array,
    frames: Array, given: Array, groups: Array, previous: Array,
) -> tuple[Array, Array, Array, Array, Array]:  # fmt: skip
    count, size, group_count = len(frames), len(groups), groups.max() + 1
    depths = group_count // COLUMNS
    verdicts, blockers = np.empty((count, size), np.int8), np.empty((count, size), np.int32)
    poses, misfits, skews = frames.copy(), np.full(count, np.inf), np.zeros(count)
    targets, spheres, rows = np.flatnonzero(is_target), bounding_spheres(data), frames.reshape(count, 16)
    lattice = lattice_for(depths)
    found, reached = np.zeros((group_count, 4)), np.empty(group_count, np.int64)
    padded = -(-size // _VECTOR) * _VECTOR  # the lanes past the pattern's are never live
    offsets, local = np.zeros((3, padded), np.float32), np.zeros((3, padded), np.float32)
    lanes, widths = np.zeros((3, padded), np.int32), np.zeros(padded, np.float32)
    for row in range(3):
        for lane in range(size):
            offsets[row, lane] = given[row, lane]
    for index in range(count):
        frame = read_transform(rows, index, 0, 1)
        cut_lattice(data, grids, targets, frame, hand.pads[0, 0] / 2, lattice)
        for group in range(group_count):
            column, depth = group // depths, group % depths
            reached[group] = close_pads(hand.pads, lattice, column, depth, found[group])
            offsets[1, group] = found[group, CENTRE]
        for lane in range(size):
            group = groups[lane]
            centred = abs(offsets[1, lane] - found[group, CENTRE]) < _MAX_SHOVE
            lanes[0, lane] = reached[group] if reached[group] != GRIPPED else FREE if centred else EMPTY
            widths[lane] = found[group, WIDTH]
        check_offsets(hand, data, grids, spheres, rooms, is_target, frame, offsets, widths, lanes, local)
        for lane in range(size):
            verdicts[index, lane], blockers[index, lane] = lanes[0, lane], lanes[1, lane]
            if lanes[0, lane] != FREE:
                continue
            group, x, y, z = groups[lane], offsets[0, lane], offsets[1, lane], offsets[2, lane]
            px = frame[0] * x + frame[1] * y + frame[2] * z + frame[3]
            py = frame[4] * x + frame[5] * y + frame[6] * z + frame[7]
            pz = frame[8] * x + frame[9] * y + frame[10] * z + frame[11]
            jump = np.sqrt((px - previous[0]) ** 2 + (py - previous[1]) ** 2 + (pz - previous[2]) ** 2)
            misfit = (
                10 * abs(y - found[group, CENTRE])
                + 4 * abs(x)
                + 2 * abs(z - _DEPTH)
                + 3 * min(jump, 0.01)
                + 0.2 * max(1 - found[group, COVER] / _FULL_COVER, 0.0)
            )
            if misfit + found[group, SKEW] < misfits[index] + skews[index]:
                misfits[index], skews[index] = misfit, found[group, SKEW]
                poses[index, 0, 3], poses[index, 1, 3], poses[index, 2, 3] = px, py, pz
    return verdicts, blockers, poses, misfits, skews

"""Where the pads would meet an object, for all the offsets of one tool orientation at once.

Lines along the closing axis, on a lattice that the offsets share, are cut with the object. Each pad stops on the
outermost cut among the lines that it covers. Offsets with the same column and depth form a group, whose pads meet
the same surface.
"""

import math
from typing import NamedTuple

import numpy as np

from robot.collision.narrow_phase import Transform, compose, read_transform
from robot.collision.rays import FAR, Vector, march, normal_at, span
from robot.collision.solids import GRID, KIND, SPACING, solid_distance
from robot.compiled import inlined, kernel
from robot.geometry.pose import Array

DEPTH_STEP = 0.0075  # metres between the lattice's rows, and between the pattern's depths
COLUMN_STEP = 0.00375 * math.sqrt(3) / 2
"""The 19 lateral offsets are a hexagonal lattice out to 7.5 mm, in five columns along the closing axis."""
COLUMNS = 5
EMPTY, TOO_WIDE, SLANTED, GRIPPED = range(4)
"""The verdicts of `close_pads`, in the order of its tests."""

LINES, ROWS = COLUMNS + 4, 6
"""The lattice is `LINES` wide; one pad covers five lines, and at most `ROWS` rows."""

CENTRE, WIDTH, SKEW, COVER = range(4)
"""The indices of what `close_pads` measures."""

_FIRST_ROW = -0.022  # puts a row just inside the tip of every built-in pad
_SPARE = 0.006  # the open fingers' spheres need this much more than the object's width
_GIVE, _NEARLY = 0.0015, 0.004  # metres from the first contact: touching, and counted as covered
_MAX_SKEW = math.radians(20)  # a friction cone for μ = 0.36
_LEAST_COVER = 4  # lattice points that each pad must meet


class Lattice(NamedTuple):
    """Scratch arrays, indexed by side, line and row."""

    reach: Array
    """How far out the target reaches."""

    facing: Array
    """The cosine between its normal there and the pad's."""

    outermost: Array
    """The greatest reach over the five lines from this one on."""


@kernel
def lattice_for(depths: int) -> Lattice:
    """Return the scratch arrays for a pattern with so many depths."""
    shape = (2, LINES, ROWS + depths - 1)
    return Lattice(np.empty(shape), np.empty(shape), np.empty(shape))


@inlined
def _cut_grid(data: Array, grids: Array, s: int, o: Vector, d: Vector, start: float, end: float) -> float:
    """Return where along `d` a pad that moves from `start` down to `end` stops; further out if it starts inside."""
    at = start
    gap = solid_distance(data, grids, s, o[0] + at * d[0], o[1] + at * d[1], o[2] + at * d[2])
    if gap > 0:
        return -march(data, grids, s, o, (-d[0], -d[1], -d[2]), -at, -end)
    while gap <= 0 and at < start + 0.05:
        at += max(-gap, 0.001)
        gap = solid_distance(data, grids, s, o[0] + at * d[0], o[1] + at * d[1], o[2] + at * d[2])
    return at


@inlined
def cut_lattice(
    data: Array, grids: Array, targets: Array, frame: Transform, half: float, lattice: Lattice
) -> None:
    """Cut an object with the lattice of one tool pose.

    Args:
        data: The obstacles' `Solids.data`.
        grids: The obstacles' `Solids.grids`.
        targets: The rows of `data` that make up the object to grasp.
        frame: The tool pose that the offsets start from, in the world.
        half: How far out each open pad starts, in metres.
        lattice: Receives the cuts.
    """
    reach, facing, outermost = lattice
    rows = reach.shape[2]
    for side in range(2):
        for line in range(LINES):
            for row in range(rows):
                reach[side, line, row] = -FAR
    for s in targets:
        f = compose(read_transform(data, s, 0, 1), frame)
        for line in range(LINES):
            for row in range(rows):
                x, z = (line - LINES // 2) * COLUMN_STEP, _FIRST_ROW + row * DEPTH_STEP
                o = (f[0] * x + f[2] * z + f[3], f[4] * x + f[6] * z + f[7], f[8] * x + f[10] * z + f[11])
                enter, leave = span(data, s, o, (f[1], f[5], f[9]))
                if enter > leave or enter > half or leave < -half:
                    continue
                for side in range(2):
                    d = (f[1], f[5], f[9]) if side == 0 else (-f[1], -f[5], -f[9])
                    at, end = (leave, enter) if side == 0 else (-enter, -leave)
                    if data[s, KIND] == GRID:
                        at = _cut_grid(
                            data, grids, s, o, d, min(at + data[s, SPACING], half), max(end, -half)
                        )
                        if at == -FAR:
                            break
                    if at > reach[side, line, row]:
                        n = normal_at(
                            data, grids, s, (o[0] + at * d[0], o[1] + at * d[1], o[2] + at * d[2]), 0.7
                        )
                        reach[side, line, row], facing[side, line, row] = (
                            at,
                            n[0] * d[0] + n[1] * d[1] + n[2] * d[2],
                        )
    for side in range(2):
        for column in range(COLUMNS):
            for row in range(rows):
                most = -FAR
                for line in range(column, column + 5):
                    most = max(most, reach[side, line, row])
                outermost[side, column, row] = most


@inlined
def closure_step(pads: Array, width: float) -> int:
    """Return the last row of `pads` (`GripperArrays.pads`) at which they are still `width` metres apart."""
    step = -1
    for row in range(len(pads)):
        step += pads[row, 0] >= width
    return max(step, 0)


@inlined
def close_pads(pads: Array, lattice: Lattice, column: int, depth: int, found: Array) -> int:
    """Close the pads of one group of offsets on the object.

    Args:
        pads: `GripperArrays.pads`.
        lattice: The cuts from `cut_lattice`.
        column: The group's column, from 0 to `COLUMNS` − 1.
        depth: The group's depth, in steps of `DEPTH_STEP`.
        found: Receives the grip's `CENTRE` and `WIDTH` in metres, its `SKEW` in radians and its `COVER` in lattice
            points. Shape (4,).

    Returns:
        `GRIPPED`, or the reason why not: `EMPTY`, `TOO_WIDE` or `SLANTED`.
    """
    reach, facing, outermost = lattice
    step, high, low, first, last = len(pads) - 1, 0.0, 0.0, 0, 0
    for _ in range(2):  # a linkage gripper's pads reach less far around something wide
        first = depth + max(math.ceil((pads[step, 1] - _FIRST_ROW) / DEPTH_STEP), 0)
        last = depth + min(math.floor((pads[step, 2] - 0.001 - _FIRST_ROW) / DEPTH_STEP) + 1, ROWS)
        high = low = -FAR
        for row in range(first, last):
            high, low = max(high, outermost[0, column, row]), max(low, outermost[1, column, row])
        if min(high, low) == -FAR:
            return EMPTY
        step = closure_step(pads, high + low)
    if high + low > pads[0, 0] - _SPARE:
        return TOO_WIDE
    squareness, cover = 1.0, LINES * ROWS
    for side in range(2):
        stop, best, count = high if side == 0 else low, -1.0, 0
        for line in range(column, column + 5):
            for row in range(first, last):
                count += reach[side, line, row] > stop - _NEARLY
                best = max(best, facing[side, line, row] if reach[side, line, row] > stop - _GIVE else -1.0)
        squareness, cover = min(squareness, best), min(cover, count)
    if squareness < math.cos(_MAX_SKEW):
        return SLANTED
    found[CENTRE], found[WIDTH] = (high - low) / 2, high + low
    found[SKEW], found[COVER] = np.arccos(squareness), cover
    return GRIPPED if cover >= _LEAST_COVER else EMPTY

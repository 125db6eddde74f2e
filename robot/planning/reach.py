"""Reachability: whether an arm can be steered to a pose, for many poses at once.

It is damped least-squares IK along the straight line from a starting posture, as an operator or an engine
would move. A pose that needs a different elbow or wrist configuration therefore counts as out of reach.
"""

import numpy as np

from robot.compiled import kernel
from robot.geometry.displacement import displacement
from robot.geometry.pose import Array
from robot.model.kinematics import Chain, forward, tool_jacobian
from robot.model.rig import Rig
from robot.planning.ik import TURN_WEIGHT

_STEPS = 70  # most iterations for one target
_STRIDE = 0.05  # most metres that the tool moves in one step
_TURN_STRIDE = 0.2  # most radians that it turns
_JOINT_STRIDE = 0.3  # most radians that a joint turns
_DAMPING = 0.02  # of the least-squares step, in metres
_LIMIT_ROOM = 0.1  # radians to spare at each limit, for the operator's corrections
_TOLERANCE = 0.0005  # metres of weighted pose error at which a target is reached


class Reachability:
    """Batch inverse kinematics of one arm. It ignores collisions.

    Args:
        rig: The rig that the arm belongs to.
        arm: The arm's name.
    """

    def __init__(self, rig: Rig, arm: str) -> None:
        chain = Chain.of(rig.links, range(rig.link_slices[arm].start, rig.tool_links[arm] + 1))
        own = np.where(chain.coordinate >= 0, chain.coordinate - rig.joint_slices[arm].start, -1)
        self._chain = chain._replace(coordinate=own)
        model = rig.arm(arm).model
        self._lower, self._upper = model.lower + _LIMIT_ROOM, model.upper - _LIMIT_ROOM
        self._rest = rig.arm(arm).postures["down"]

    def solve(self, starts: Array, targets: Array) -> tuple[Array, Array]:
        """Steer the tool to each target, keeping clear of the joint limits.

        Args:
            starts: This arm's joint angles to start from, shape (dof,), or (n, dof) for one start each.
            targets: `world_from_tool` to reach, shape (n, 4, 4).

        Returns:
            The joint angles at which each attempt ended, shape (n, dof), and whether it reached its target.
        """
        joints = np.array(np.broadcast_to(starts, (len(targets), len(self._rest))), dtype=float, order="C")
        targets = np.ascontiguousarray(targets, dtype=float)
        return joints, _follow(self._chain, self._lower, self._upper, self._rest, targets, joints)

    def dexterity(self, joints: Array) -> Array:
        """Return the smallest singular value of the weighted Jacobian, which is 0 at a singularity.

        Args:
            joints: This arm's joint angles, shape (n, dof).

        Returns:
            The tool's speed in its weakest direction, in m/s per rad/s, shape (n,).
        """
        return _dexterity(self._chain, np.ascontiguousarray(joints, dtype=float))


@kernel
def _dexterity(chain: Chain, joints: Array) -> Array:
    tool = len(chain.parent) - 1
    frames, jacobian, square = np.empty((tool + 1, 3, 4)), np.empty((6, joints.shape[1])), np.empty((6, 6))
    result = np.empty(len(joints))
    for index in range(len(joints)):
        forward(chain.parent, chain.offset, chain.coordinate, chain.turn, chain.slide, joints[index], frames)
        tool_jacobian(frames, tool, jacobian)
        for a in range(6):
            for b in range(6):
                square[a, b] = 0.0
                for joint in range(joints.shape[1]):
                    square[a, b] += jacobian[a, joint] * jacobian[b, joint]
                square[a, b] *= (TURN_WEIGHT if a >= 3 else 1.0) * (TURN_WEIGHT if b >= 3 else 1.0)
        result[index] = np.sqrt(max(np.linalg.eigh(square)[0][0], 0.0))
    return result


@kernel
def _pose_error(frame: Array, target: Array, error: Array) -> float:
    """Fill `error` with one stride towards the target, and return the weighted size of the whole error."""
    distance, angle = displacement(frame, target, error)
    share = 1.0 / max(1.0, distance / _STRIDE, angle / _TURN_STRIDE)
    for row in range(3):
        error[row] *= share
        error[3 + row] *= share * TURN_WEIGHT
    return distance + TURN_WEIGHT * angle


@kernel
def _solve_in_place(matrix: Array, values: Array) -> None:
    """Gaussian elimination of a small positive definite system; LAPACK's call alone costs more."""
    size = len(values)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = matrix[row, pivot] / matrix[pivot, pivot]
            values[row] -= factor * values[pivot]
            for column in range(pivot, size):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            values[row] -= matrix[row, column] * values[column]
        values[row] /= matrix[row, row]


@kernel
def _follow(chain: Chain, lower: Array, upper: Array, rest: Array, targets: Array, joints: Array) -> Array:
    count, tool = len(rest), len(chain.parent) - 1
    reached = np.zeros(len(targets), np.bool_)
    frames, jacobian = np.empty((tool + 1, 3, 4)), np.empty((6, count))
    error, matrix, step, stuck = np.empty(6), np.empty((count, count)), np.empty(count), np.empty(count)
    for index in range(len(targets)):
        q = joints[index]
        stuck[:] = 0.0
        best, since = 1e9, 0
        for _ in range(_STEPS):
            forward(chain.parent, chain.offset, chain.coordinate, chain.turn, chain.slide, q, frames)
            size = _pose_error(frames[tool], targets[index], error)
            reached[index] = size < _TOLERANCE
            best, since = (size, 0) if size < 0.97 * best else (best, since + 1)
            if reached[index] or since > 6:
                break
            tool_jacobian(frames, tool, jacobian)
            for a in range(count):
                for row in range(3, 6):
                    jacobian[row, a] *= TURN_WEIGHT
            for a in range(count):
                push = max(lower[a] + 0.5 - q[a], 0.0) - max(q[a] - upper[a] + 0.5, 0.0)
                step[a] = _DAMPING**2 * (0.1 * (rest[a] - q[a]) + 0.6 * push) * min(1.0, size / _STRIDE)
                for row in range(6):
                    step[a] += jacobian[row, a] * error[row]
                for b in range(count):
                    matrix[a, b] = _DAMPING**2 + stuck[a] if a == b else 0.0
                    for row in range(6):
                        matrix[a, b] += jacobian[row, a] * jacobian[row, b]
            _solve_in_place(matrix, step)
            largest = _JOINT_STRIDE
            for a in range(count):
                largest = max(largest, abs(step[a]))
            for a in range(count):
                wanted = q[a] + step[a] * _JOINT_STRIDE / largest
                q[a] = min(max(wanted, lower[a]), upper[a])
                stuck[a] = 10.0 if q[a] != wanted else 0.0
    return reached

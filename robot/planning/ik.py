"""Differential inverse kinematics: from a target pose to joint speeds."""

import math
from typing import NamedTuple

import daqp
import numpy as np

from robot.compiled import kernel
from robot.geometry.displacement import displacement, moved
from robot.geometry.pose import Array, Pose, norm
from robot.messages.protocols import TICK
from robot.model.kinematics import Kinematics, tool_jacobian

TURN_WEIGHT = 0.3
"""Metres of position error that weigh as much as one radian."""

LIMIT_BUFFER = 0.02
"""Radians kept from each end of a joint's range."""

FOLLOW_TIME = 0.08
"""Seconds in which an error is closed; the guard's smoothing stays well damped above 0.07 s."""

PATH_TOLERANCE = (0.001, math.radians(0.4))
"""How far the tool may leave the straight path to its target, along and about each world axis, in m and rad."""

PATH_SLACK = (0.003, math.radians(1.0))
"""The same for a tool that overshoots and is led back. Further off, the path moves with the tool."""

# Seconds over which the tolerance may be used up. Above 2·FOLLOW_TIME it would hinder free motion.
_PATH_TIME = 0.15
# On its path the tool cannot go astray, so there the twist weighs this much more against the damping. Without it a
# wrist crawls 20° from its singularity. At 12 an arm chatters at the edge of its reach.
_PROGRESS_WEIGHT = 4.0
_COMPENSATION_SPEED = 0.9  # rad/s at which a joint may make up for a limit or a singularity
_DECELERATION = 2.0  # m/s²: arrive no faster than every supported arm can brake
_LIMIT_TIME = 0.2  # seconds; a joint's speed is at most its distance from a limit over this
_DAMPED_BELOW = 0.09  # a direction in which 1 rad/s moves the tool less than this, in m/s, is damped
_REST_PULL = 0.4  # 1/s; the null-space gain towards the rest posture
_LIMIT_PUSH = 3.0  # 1/s; that away from a joint limit
_LIMIT_ZONE = 0.6  # radians from a limit at which that begins to act


class IKSolution(NamedTuple):
    """The result of one step of differential IK.

    Attributes:
        velocities: The arm's joint velocities in rad/s, shape (dof,).
        shortfall: Why they do not lead to the target, in words for the operator, or None if they do.
    """

    velocities: Array
    shortfall: str | None = None


class DifferentialIK:
    """Differential inverse kinematics of one arm, as a quadratic program with selective damping.

    It finds the joint velocities v, within the joints' limits, that minimise

        ‖W·(J·v − twist)‖² + Σᵢ max(0, σ₀² − σᵢ²) · (uᵢ·(v − v_rest))²

    where the twist leads to the target, W weighs rotation by `TURN_WEIGHT`, and σᵢ and uᵢ are the singular
    values and right singular vectors of W·J. Directions with σᵢ ≥ σ₀ are solved exactly. Towards a
    singularity a direction's gain falls smoothly to zero, and like the null space it is given over to v_rest,
    which leads away from joint limits and back to the rest posture.

    Alone, that would trade one axis for another at a joint limit, a singularity or the edge of reach. So the
    solver remembers the straight path to the target, and keeps the tool within `PATH_TOLERANCE` of it. The
    tolerance is enough to pass a wrist singularity; where it is not, the tool stops.

    Args:
        kinematics: That of the whole rig.
        arm: The arm's name.
        delay: Seconds by which the caller delays a solution before it reaches the guard.
    """

    def __init__(self, kinematics: Kinematics, arm: str, delay: float = 0.0) -> None:
        self._kinematics, self._arm = kinematics, arm
        mounted = kinematics.rig.arm(arm)
        self._limits = kinematics.rig.limits
        model = mounted.model
        speed = np.minimum(model.max_speed, self._limits.joint_speed)
        self._joints = np.array(
            [model.lower + LIMIT_BUFFER, model.upper - LIMIT_BUFFER, speed, mounted.postures["down"]]
        )
        self._caps = np.array(
            [self._limits.tool_speed, self._limits.tool_turn_speed, self._limits.joint_acceleration],
            dtype=float,
        )
        self._span, self._ahead = kinematics.rig.joint_slices[arm], np.zeros(kinematics.rig.dof)
        smoothing = self._limits.joint_acceleration / self._limits.joint_jerk
        self._lag = delay + max(smoothing, 2.5 * TICK) - TICK / 2  # as in `robot.guard.limits`
        self.reset()

    def reset(self) -> None:
        """Forget the path. The next one starts where the tool is."""
        self._on_path = np.full((3, 4), np.nan)

    def towards_joints(self, joints: Array, target: Array) -> IKSolution:
        """Return joint velocities that lead to a configuration along a straight line in joint space.

        Args:
            joints: This arm's present angles in radians, shape (dof,).
            target: The angles to reach. They are clipped to the joint ranges.
        """
        error = np.clip(target, self._joints[0], self._joints[1]) - joints
        furthest = float(np.abs(error).max())
        rate = min(1 / FOLLOW_TIME, math.sqrt(self._limits.joint_acceleration / max(furthest, 1e-9)))
        return IKSolution(
            _slowed(error * rate, self._joints[2]) if furthest > 1e-6 else np.zeros(len(joints))
        )

    def towards_pose(
        self, joints: Array, frames: Array, target: Pose, speeds: Array | None = None, in_step: bool = True
    ) -> IKSolution:
        """Return joint speeds that lead the tool straight to a pose.

        Args:
            joints: This arm's present angles, shape (dof,).
            frames: `Kinematics.frames` at the present angles.
            target: The tool's pose in the world.
            speeds: This arm's present joint speeds, if it moves. The answer takes effect only after the guard's
                smoothing, so it is worked out for the posture that the arm will have then.
            in_step: Whether translation and rotation keep their proportion, so that both stop when one does.
                Otherwise each goes as far as it can, which suits a tracked hand.
        """
        tool, goal = self._kinematics.tool_frames[self._arm], target.matrix
        ahead = frames
        if speeds is not None:
            self._ahead[self._span] = joints + self._lag * speeds
            ahead = self._kinematics.frames(self._ahead)
        jacobian, twist, hessian, pull, bounds, velocities = _pose_problem(
            frames[tool], ahead, tool, goal, joints, self._joints, self._caps, in_step
        )
        deviation, remaining = _follow_path(self._on_path, frames[tool], goal, in_step)
        rows, upper, lower = _path_problem(jacobian, velocities, bounds, deviation, remaining, in_step)
        if _is_exact(jacobian, twist, velocities, bounds):
            return IKSolution(velocities)
        hessian += _PROGRESS_WEIGHT * jacobian.T.dot(jacobian)
        pull += _PROGRESS_WEIGHT * twist.dot(jacobian)
        velocities, _, status, info = daqp.solve(hessian, -pull, rows, upper, lower)
        if status < 1:  # it cannot be led back within the tolerance, so it only gets no further off
            upper, lower = np.maximum(upper, 0.0), np.minimum(lower, 0.0)
            velocities, _, status, info = daqp.solve(hessian, -pull, rows, upper, lower)
        if status < 1:
            return IKSolution(np.zeros(len(joints)), "Out of reach")
        shortfall = None
        if norm(jacobian.dot(velocities) - twist) > max(0.5 * norm(twist), 0.05):
            binding = info["lam"][: len(joints)] != 0
            stopped = np.flatnonzero(binding & (np.minimum(bounds[1], -bounds[0]) < 0.3))
            shortfall = f"Joint {stopped[0] + 1} is at its limit" if len(stopped) else "Out of reach"
        return IKSolution(velocities, shortfall)


@kernel
def _is_exact(jacobian: Array, twist: Array, velocities: Array, bounds: Array) -> bool:
    """Return whether joint speeds keep their bounds and give the twist."""
    exact = True
    for joint in range(len(velocities)):
        exact &= bounds[0, joint] <= velocities[joint] <= bounds[1, joint]
    for row in range(6):
        error = twist[row]
        for joint in range(len(velocities)):
            error -= jacobian[row, joint] * velocities[joint]
        exact &= abs(error) < 1e-7
    return exact


@kernel
def _follow_path(on_path: Array, tool: Array, target: Array, in_step: bool) -> tuple[Array, Array]:
    """Move `on_path` towards the target until it is level with the tool.

    Return the weighted displacements from it to the tool and to the target. Where something else, such as an
    obstacle, has taken the tool beyond the tolerance, the path comes along.
    """
    if math.isnan(on_path[0, 0]):
        on_path[:] = tool[:3]
    deviation, remaining, step = np.empty(6), np.empty(6), np.empty(6)
    displacement(on_path, tool, deviation)
    displacement(on_path, target, remaining)
    along, square = np.zeros(2), np.full(2, 1e-30)
    for row in range(6):
        half, weight = 0 if in_step else row // 3, 1.0 if row < 3 else TURN_WEIGHT**2
        along[half] += weight * deviation[row] * remaining[row]
        square[half] += weight * remaining[row] ** 2
    for row in range(6):
        half, tolerance = 0 if in_step else row // 3, PATH_SLACK[row // 3]
        aside = deviation[row] - min(max(along[half] / square[half], 0.0), 1.0) * remaining[row]
        aside = min(max(aside, -tolerance), tolerance)
        weight = 1.0 if row < 3 else TURN_WEIGHT
        remaining[row] = weight * (remaining[row] - deviation[row] + aside)
        deviation[row], step[row] = weight * aside, -aside
    on_path[:] = moved(tool, step)
    return deviation, remaining


@kernel
def _path_problem(
    jacobian: Array,
    free: Array,
    bounds: Array,
    deviation: Array,
    remaining: Array,
    in_step: bool,
) -> tuple[Array, Array, Array]:
    """Return the rows, and the upper and lower bounds that hold `_pose_problem` to the path.

    The joints' bounds come first. Six rows are the tool's twist across the path, and two its speeds along it: of
    translation and of rotation, or of both and of nothing.
    """
    count = len(free)
    rows, upper, lower = np.zeros((8, count)), np.zeros(count + 8), np.zeros(count + 8)
    tolerance, lengths = np.empty(8), np.full(2, 1e-30)
    for row in range(6):
        tolerance[row] = tolerance[6 + row // 3] = (1.0 if row < 3 else TURN_WEIGHT) * PATH_TOLERANCE[
            row // 3
        ]
        lengths[0 if in_step else row // 3] += remaining[row] ** 2
    for a in range(count):  # making up for a joint at its limit must not fling the others about
        fastest = max(abs(free[a]), _COMPENSATION_SPEED)
        lower[a] = min(max(bounds[0, a], -fastest), fastest)
        upper[a] = min(max(bounds[1, a], -fastest), fastest)
    direction, offsets = np.empty(6), np.zeros(8)
    for row in range(6):
        half = 0 if in_step else row // 3
        direction[row] = remaining[row] / math.sqrt(lengths[half])
        offsets[6 + half] += direction[row] * deviation[row]
        for a in range(count):
            rows[6 + half, a] += direction[row] * jacobian[row, a]
    for row in range(6):
        half = 0 if in_step else row // 3
        offsets[row] = deviation[row] - direction[row] * offsets[6 + half]
        for a in range(count):
            rows[row, a] = jacobian[row, a] - direction[row] * rows[6 + half, a]
    for row in range(8):
        ahead = math.sqrt(lengths[row - 6]) / FOLLOW_TIME if row >= 6 else 0.0
        upper[count + row] = (tolerance[row] - offsets[row]) / _PATH_TIME + ahead
        lower[count + row] = (-tolerance[row] - offsets[row]) / _PATH_TIME
    return rows, upper, lower


@kernel
def _slowed(velocities: Array, speeds: Array) -> Array:
    """Slow all joints together, which keeps the tool on its line."""
    over = 1.0
    for joint in range(len(velocities)):
        over = max(over, abs(velocities[joint]) / speeds[joint])
    return velocities / over


@kernel
def _pose_problem(
    start: Array,
    frames: Array,
    tool: int,
    target: Array,
    joints: Array,
    table: Array,
    caps: Array,
    in_step: bool,
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """Return W·J, W·twist, the program's Hessian, linear term and bounds, and its solution were there no bounds."""
    count = len(joints)
    jacobian, twist = np.empty((6, count)), np.empty(6)
    hessian, pull, bounds, free = (
        np.zeros((count, count)),
        np.zeros(count),
        np.zeros((2, count)),
        np.zeros(count),
    )
    distance, angle = displacement(start, target, twist)
    tool_jacobian(frames, tool, jacobian)
    if distance < 1e-5 and angle < 1e-4:
        return jacobian, np.zeros(6), hessian, pull, bounds, free
    speed = min(distance / FOLLOW_TIME, caps[0], math.sqrt(2 * _DECELERATION * distance))
    turn_speed = min(angle / FOLLOW_TIME, caps[1], math.sqrt(caps[2] * angle))
    if in_step and distance > 1e-9 and angle > 1e-9:
        rate = min(speed / distance, turn_speed / angle)
        speed, turn_speed = rate * distance, rate * angle
    for row in range(3):
        twist[row] *= speed / max(distance, 1e-30)
        twist[3 + row] *= TURN_WEIGHT * turn_speed / max(angle, 1e-30)
        for joint in range(count):
            jacobian[3 + row, joint] *= TURN_WEIGHT
    # The posture changes only while the tool moves, so that an arm left alone is still.
    activity = min(1.0, math.hypot(speed, TURN_WEIGHT * turn_speed) / 0.15)
    rest = np.empty(count)
    for a in range(count):
        low, high = table[0, a] - joints[a], table[1, a] - joints[a]
        push = max(low + _LIMIT_ZONE, 0.0) - max(_LIMIT_ZONE - high, 0.0)
        rest[a] = activity * (_REST_PULL * (table[3, a] - joints[a]) + _LIMIT_PUSH * push)
        bounds[0, a] = min(max(low / _LIMIT_TIME, -table[2, a]), table[2, a])
        bounds[1, a] = min(max(high / _LIMIT_TIME, -table[2, a]), table[2, a])
        for row in range(6):
            pull[a] += jacobian[row, a] * twist[row]
            for b in range(count):
                hessian[a, b] += jacobian[row, a] * jacobian[row, b]
    squares, directions = np.linalg.eigh(hessian)
    for i in range(count):
        damping = max(_DAMPED_BELOW**2 - squares[i], 0.0)
        task = restful = 0.0
        for a in range(count):
            task, restful = task + directions[a, i] * pull[a], restful + directions[a, i] * rest[a]
        for a in range(count):
            pull[a] += damping * restful * directions[a, i]
            free[a] += (task + damping * restful) / (squares[i] + damping) * directions[a, i]
            for b in range(count):
                hessian[a, b] += damping * directions[a, i] * directions[b, i]
    return jacobian, twist, hessian, pull, bounds, free

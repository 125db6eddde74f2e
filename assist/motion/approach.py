"""The approach law: where to steer so that the fingers arrive at a goal from the front.

The target stands back along the goal's axis by `STANDOFF`·(1 − exp(−e²/2σ²)), where e is the lateral error plus
‖ΔR‖_F/6 and σ is 20 mm (Walker et al.). Within 6 cm of the goal, σ narrows to 3 mm unless the caller asks otherwise.
"""

import math

import numpy as np

from assist.intent.values import ROTATION, TRANSLATION, separation, slope
from perception.grasping.goal import STANDOFF, TURN_COST, Goal
from robot.compiled import kernel
from robot.geometry.pose import Array, Pose, capped
from robot.messages.operator_input import FULL_SPEED, FULL_TURN_SPEED

TOLERANCE = 0.02
"""σ in metres. At this misalignment the target stands back by 39% of the standoff."""

_FINAL_STRETCH, _FINAL_TOLERANCE = (
    0.06,
    0.003,
)  # metres; near the goal the fingers have only millimetres to spare
_GAIN = 4.0  # per second; with the guard's smoothing, more would overshoot
_HYSTERESIS = 0.015  # metres by which another pose must be nearer to replace the chosen one
_FADE_DISTANCE, _FADE_ANGLE = 0.02, math.radians(15)


@kernel
def choose_poses(tool: Array, poses: Array, ends: Array, chosen: Array) -> None:
    """Choose each goal's nearest pose, with `TURN_COST` for rotation and some hysteresis.

    Args:
        tool: The present `world_from_tool`, shape (4, 4).
        poses: The `world_from_tool` poses of all goals, shape (poses, 4, 4).
        ends: Goal i owns `poses[ends[i]:ends[i + 1]]`.
        chosen: The index in `poses` of each goal's choice, or −1 for none yet. It is updated in place.
    """
    for goal in range(len(chosen)):
        lowest, previous = 1e18, chosen[goal]
        for index in range(ends[goal], ends[goal + 1]):
            distance, angle = separation(tool, poses, index)
            cost = distance + TURN_COST * angle - _HYSTERESIS * (index == previous)
            if cost < lowest:
                lowest, chosen[goal] = cost, index


@kernel
def approach_points(
    tool: Array, targets: Array, axes: Array, hold_within: float, final_tolerance: float
) -> Array:
    """Apply the approach law to many targets at once.

    Args:
        tool: The present `world_from_tool`, shape (4, 4).
        targets: The `world_from_tool` poses to end at, shape (n, 4, 4).
        axes: The unit direction of arrival at each, in the world, shape (n, 3).
        hold_within: As for `approach_target`.
        final_tolerance: As for `approach_target`.

    Returns:
        The point in the world to steer to for each target, shape (n, 3).
    """
    points = np.empty((len(targets), 3))
    for goal in range(len(targets)):
        distance, angle = separation(tool, targets, goal)
        behind = 0.0
        for axis in range(3):
            behind += (targets[goal, axis, 3] - tool[axis, 3]) * axes[goal, axis]
        lateral = math.sqrt(max(distance * distance - behind * behind, 0.0))
        misalignment = lateral + 2 * math.sqrt(2) * math.sin(angle / 2) / 6  # the second term is ‖ΔR‖_F/6
        back = STANDOFF * (1 - math.exp(-(misalignment**2) / (2 * TOLERANCE**2)))
        if hold_within > 0:
            retreat = min(max((lateral + TURN_COST * angle) / hold_within - 1, 0.0), 1.0)
            back = min(back, max(behind, 0.0) + retreat * STANDOFF)
        back = max(
            back, min(behind, _FINAL_STRETCH) * (1 - math.exp(-(misalignment**2) / (2 * final_tolerance**2)))
        )
        for axis in range(3):
            points[goal, axis] = targets[goal, axis, 3] - back * axes[goal, axis]
    return points


def approach_target(
    world_from_tool: Pose, goal: Goal, hold_within: float = 0.0, final_tolerance: float = _FINAL_TOLERANCE
) -> Pose:
    """Return the pose to steer to so that the tool arrives along a goal's approach axis.

    The target stands back along the axis by up to `STANDOFF`, and slides in as the tool lines up.

    Args:
        world_from_tool: Where the tool is now.
        goal: Where it should end. The goal's first pose is used.
        hold_within: A tool this near the axis, in metres with `TURN_COST` for each radian, is lined up where it
            is and never drawn backwards. From twice as far it is drawn back in full. 0 is the published law.
        final_tolerance: The misalignment, in metres, that lets the tool advance over the last 6 cm. The published
            law has 0.02 throughout.
    """
    point = approach_points(
        world_from_tool.matrix,
        goal.poses[:1].copy(),
        goal.axes[:1],
        float(hold_within),
        float(final_tolerance),
    )[0]
    return Pose(point, goal.world_from_tool.rotation)


def approach_twist(
    world_from_tool: Pose, goal: Goal, speed: float = FULL_SPEED, turn_speed: float = FULL_TURN_SPEED
) -> tuple[Array, Pose]:
    """Return the twist that takes the tool to a goal by the approach law.

    Args:
        world_from_tool: Where the tool is now.
        goal: Where it should end. The goal's first pose is used.
        speed: The most that the tool may move, in m/s.
        turn_speed: The most that it may turn, in rad/s.

    Returns:
        The twist in the world frame, shape (6,), and the `approach_target` that it heads for.
    """
    target = approach_target(world_from_tool, goal)
    error = world_from_tool.displacement_to(target)
    along = float(error[:3] @ goal.axis) * goal.axis
    # The two parts are limited separately, so that a long way in never slows the lining up.
    push = capped(_GAIN * (error[:3] - along), speed) + capped(_GAIN * along, speed)
    return np.concatenate([capped(push, speed), capped(_GAIN * error[3:], turn_speed)]), target


@kernel
def pulls(tool: Array, targets: Array, points: Array) -> Array:
    """Return hindsight optimisation's −∇V towards many targets, faded within 2 cm and 15°.

    Args:
        tool: The present `world_from_tool`, shape (4, 4).
        targets: The poses whose rotations to turn to, shape (n, 4, 4).
        points: The points in the world to move to, shape (n, 3).

    Returns:
        World-frame twists, shape (n, 6). Each half has a length of at most 1.
    """
    result = np.zeros((len(targets), 6))
    for goal in range(len(targets)):
        distance = sine = 0.0
        for row in range(3):
            i, j = (row + 1) % 3, (row + 2) % 3
            result[goal, row] = points[goal, row] - tool[row, 3]
            for k in range(3):
                result[goal, 3 + row] += targets[goal, j, k] * tool[i, k] - targets[goal, i, k] * tool[j, k]
            distance += result[goal, row] ** 2
            sine += result[goal, 3 + row] ** 2
        distance, sine, angle = math.sqrt(distance), math.sqrt(sine), separation(tool, targets, goal)[1]
        push = slope(distance, TRANSLATION) / slope(1e9, TRANSLATION) / max(distance, _FADE_DISTANCE)
        turn = slope(angle, ROTATION) / slope(1e9, ROTATION) * min(angle / _FADE_ANGLE, 1.0) / max(sine, 1e-9)
        for row in range(3):
            result[goal, row] *= push
            result[goal, 3 + row] *= turn
    return result

"""How fast an arm may go near things: the numbers that `sliding` builds its program from."""

import math

import numpy as np

from robot.compiled import kernel
from robot.geometry.pose import Array
from robot.model.kinematics import tool_jacobian

TOUCH_SPEED = 0.03
"""Metres per second at which fingers or a load arrive at a movable object."""

APPROACH_TIME = 0.2
"""The approach speed is at most the remaining gap over this time, which braking can keep to."""

_BRUSH_SPEED = 0.1  # in any direction, while they touch one or the fingers close around one
_PRESS_TIME = 0.1
_IN_CONTACT = 0.003
_GIVE = 0.0002  # metres by which a stiff arm yields under some tens of newtons
_FINGER_LEVER = 0.08
_TURN_WEIGHT = 0.5  # metres per radian: giving way by turning the tool costs more than in the IK
_REGULARISER = 0.05**2
_STIFFNESS = 1e5  # pushed at full speed for a minute, the tool then gives way by under a millimetre


@kernel
def metric(frames: Array, ends: Array, tools: Array, wanted: Array, sliding: Array) -> Array:
    """Return the matrix that measures a change of joint speeds by what it does to the tools.

    For an arm that is not `sliding`, any change but a slower `wanted` twist costs far more.
    """
    hessian = np.zeros((ends[-1], ends[-1]))
    for arm in range(len(tools)):
        first, count = ends[arm], ends[arm + 1] - ends[arm]
        jacobian, twist, along = np.empty((6, count)), np.zeros(6), np.zeros(count)
        tool_jacobian(frames, tools[arm], jacobian)
        square = 1e-30
        for row in range(6):
            for a in range(count):
                jacobian[row, a] *= 1.0 if row < 3 else _TURN_WEIGHT
                twist[row] += jacobian[row, a] * wanted[first + a]
            for a in range(count):
                along[a] += jacobian[row, a] * twist[row]
            square += twist[row] ** 2
        stiffness = 0.0 if sliding[arm] else _STIFFNESS
        for a in range(count):
            hessian[first + a, first + a] = _REGULARISER
            for b in range(count):
                hessian[first + a, first + b] -= stiffness * along[a] * along[b] / square
                for row in range(6):
                    hessian[first + a, first + b] += (1 + stiffness) * jacobian[row, a] * jacobian[row, b]
    return hessian


@kernel
def approach_limits(
    rows: Array,
    gaps: Array,
    owners: Array,
    rest: Array,
    touching: Array,
    wanted: Array,
    lower: Array,
    upper: Array,
    lead: Array,
) -> tuple[Array, Array, Array, bool]:
    """Return per row the room left, the fastest allowed approach and the excess over it, and whether `wanted` fits."""
    room, limits, excess = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows))
    fits, square = True, 0.0
    for joint in range(len(wanted)):
        fits &= lower[joint] <= wanted[joint] <= upper[joint]
        square += wanted[joint] ** 2
    for index in range(len(rows)):
        approach = leverage = yielded = 0.0
        for joint in range(len(wanted)):
            approach += rows[index, joint] * wanted[joint]
            yielded += rows[index, joint] * lead[joint]
            leverage += rows[index, joint] ** 2 * (upper[joint] > lower[joint])
        room[index] = gaps[index] - rest[owners[index]]
        if touching[owners[index]]:
            limit = max(
                min(room[index] / _PRESS_TIME, TOUCH_SPEED + max(gaps[index], 0.0) / APPROACH_TIME), 0.0
            )
        else:
            limit = room[index] / APPROACH_TIME
        # The arm is being held back, so the thing is not giving way. Ease off, or sliding on it would creep deeper.
        if gaps[index] < _IN_CONTACT and yielded > _GIVE:
            room[index], limit = min(room[index], 0.0), min(limit, (_GIVE - yielded) / _PRESS_TIME)
        # Leading out is only ever a small part of a motion that was asked for: an arm left alone stays put.
        limit = max(limit, -0.2 * math.sqrt(leverage * min(square, 0.25)))
        limits[index], excess[index] = limit, approach - limit
        fits &= approach <= limit
    return room, limits, excess, fits


@kernel
def careful(
    frames: Array, ends: Array, tools: Array, gaps: Array, arms: Array, closing: Array, wanted: Array
) -> Array:
    """Slow any arm that touches a movable object, closes on one or drags its load. `arms` is -1 for any other gap."""
    result = wanted.copy()
    for arm in range(len(tools)):
        nearest = 1.0
        for index in range(len(gaps)):
            if arms[index] == arm:
                nearest = min(nearest, max(gaps[index], 0.0))
        first, count = ends[arm], ends[arm + 1] - ends[arm]
        jacobian, twist = np.empty((6, count)), np.zeros(6)
        tool_jacobian(frames, tools[arm], jacobian)
        for row in range(6):
            for joint in range(count):
                twist[row] += jacobian[row, joint] * wanted[first + joint]
        speed = math.sqrt(twist[0] ** 2 + twist[1] ** 2 + twist[2] ** 2)
        speed += _FINGER_LEVER * math.sqrt(twist[3] ** 2 + twist[4] ** 2 + twist[5] ** 2)
        allowed = _BRUSH_SPEED + nearest / (APPROACH_TIME if closing[arm] else 0.01)
        for joint in range(count):
            result[first + joint] /= max(1.0, speed / allowed)
    return result

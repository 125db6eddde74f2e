"""Collision avoidance by velocity dampers: motion into an obstacle becomes the nearest motion along it.

Each tick solves a small quadratic program over the joint velocities v:

    minimise    (v − v_wanted)ᵀ · H · (v − v_wanted)
    subject to  rowᵢ · v ≤ (gapᵢ − restᵢ) / APPROACH_TIME    for each sphere i that is near something
                lower ≤ v ≤ upper

H measures a change by its effect on the tools (`tool_metric`), and rowᵢ · v is the speed at which gap i
closes. This only shapes the motion. What keeps it safe is the guard's check of the braking path.
"""

import math
from typing import NamedTuple

import daqp
import numpy as np

from robot.collision.held_objects import EXACT_RANGE, HeldObjectPairs, held_approach_rows
from robot.collision.model import CollisionModel, Contact
from robot.collision.proximity import approach_rows
from robot.compiled import kernel
from robot.geometry.pose import Array, norm
from robot.guard.margins import PairMargins
from robot.messages.snapshot import Restraint
from robot.model.kinematics import tool_jacobian

TOUCH_SPEED = 0.03
"""Metres per second at which fingers or a load arrive at a movable object."""


APPROACH_TIME = 0.2
"""The approach speed is at most the remaining gap over this time, which braking can keep to."""


_CONTACT_SPEED = 0.1  # m/s in any direction, while touching a movable object or closing around one
_PRESS_TIME = 0.1  # seconds in which the allowed depth of a contact is approached
_IN_CONTACT = 0.003  # metres; a smaller gap may be a contact
_COMPLIANCE = 0.0002  # metres by which a stiff arm yields under some tens of newtons
_FINGER_LEVER = 0.08  # metres by which the tool's angular speed counts as speed of the fingers
_TURN_WEIGHT = 0.5  # metres per radian: giving way by turning the tool costs more than in the IK
_REGULARISER = 0.05**2  # the cost of joint velocity itself, which keeps H positive definite
_STIFFNESS = 1e5  # pushed at full speed for a minute, the tool then gives way by under a millimetre

_HORIZON = 0.12  # metres beyond the margin within which a gap can get a row
_DODGE_SPEED = 0.3  # rad/s at which a joint may move, unasked, to keep the arm off itself
_MAX_ROWS, _ROWS_PER_ROUND = 4096, 20
_FEASIBLE = 1e-4  # m/s by which a solution may exceed a row's limit
# A row is reported to the operator if it is pushed against by these m/s, within these metres of its rest.
_BLOCKED, _SELF_BLOCKED = (0.02, 0.004), (0.001, 0.0002)
_MAX_ROUNDS = 6  # of solving, and adding the rows that the solution breaks
_UNBOUNDED = np.full(_MAX_ROWS, -1e30)
# A joint this far behind its command, in radians and in seconds of its speed, is being held by something unseen.
_HELD_BACK, _SERVO_LAG = 0.01, 0.02


@kernel
def tool_metric(frames: Array, ends: Array, tools: Array, wanted: Array, sliding: Array) -> Array:
    """Return H, shape (dof, dof), which measures a change of joint velocities by what it does to the tools' twists.

    Args:
        frames: `Kinematics.frames` at the present angles.
        ends: Arm i has the joints `ends[i]:ends[i + 1]`.
        tools: The index of each arm's tool frame.
        wanted: The requested joint velocities, shape (dof,).
        sliding: For each arm, whether it may change direction. If not, any change other than a slower version
            of the requested twist costs far more.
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
    """Work out the velocity dampers: how fast each gap may close.

    Args:
        rows: The n rows of `approach_rows`, shape (n, dof).
        gaps: The gap of each row, in metres.
        owners: The pair of each row.
        rest: `PairMargins.rest`.
        touching: `PairMargins.touching`.
        wanted: The requested joint velocities, shape (dof,).
        lower: The lowest allowed joint velocities.
        upper: The highest.
        lead: `ArmFeedback.lead`, which shows when an arm presses on something that does not give way.

    Returns:
        For each row, the metres left before it comes to rest, the highest allowed approach speed in m/s, and
        by how much `wanted` exceeds that. Last, whether `wanted` meets every limit and bound as it is.
    """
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
        if gaps[index] < _IN_CONTACT and yielded > _COMPLIANCE:
            room[index], limit = min(room[index], 0.0), min(limit, (_COMPLIANCE - yielded) / _PRESS_TIME)
        # Leading out is only ever a small part of a motion that was asked for: an arm left alone stays put.
        limit = max(limit, -0.2 * math.sqrt(leverage * min(square, 0.25)))
        limits[index], excess[index] = limit, approach - limit
        fits &= approach <= limit
    return room, limits, excess, fits


@kernel
def slow_near_contact(
    frames: Array, ends: Array, tools: Array, gaps: Array, arms: Array, closing: Array, wanted: Array
) -> Array:
    """Return the joint velocities with any arm slowed that touches an object, closes on one or drags what it holds.

    Args:
        frames: `Kinematics.frames` at the present angles.
        ends: Arm i has the joints `ends[i]:ends[i + 1]`.
        tools: The index of each arm's tool frame.
        gaps: The gaps of `approach_rows`, in metres.
        arms: For each gap, the index of the arm that it slows, or -1 for none.
        closing: `ArmFeedback.closing`.
        wanted: The requested joint velocities, shape (dof,).
    """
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
        allowed = _CONTACT_SPEED + nearest / (APPROACH_TIME if closing[arm] else 0.01)
        for joint in range(count):
            result[first + joint] /= max(1.0, speed / allowed)
    return result


class ArmFeedback(NamedTuple):
    """What the arms and grippers are doing, as far as collision avoidance needs to know.

    Attributes:
        lead: The commanded minus the measured joint angles, shape (dof,). It grows when something holds an
            arm back.
        velocities: The commanded joint velocities in rad/s, shape (dof,).
        closing: For each arm, whether its empty gripper is closing.
    """

    lead: Array

    velocities: Array
    closing: Array


class CollisionAvoidance:
    """Builds and solves the quadratic program that this module describes.

    Args:
        model: The rig and its world, which the caller keeps up to date.
    """

    def __init__(self, model: CollisionModel) -> None:
        self._model = model
        self._ends = np.array([0, *(span.stop for span in model.rig.joint_slices.values())])
        self._tools = np.array(list(model.kinematics.tool_frames.values()))
        self._rows = np.empty((_MAX_ROWS, model.rig.dof))
        self._gaps, self._points = np.empty(_MAX_ROWS), np.empty((_MAX_ROWS, 3))
        self._owners = np.empty(_MAX_ROWS, dtype=np.int64)
        # Compile these now, not at the first obstacle or load.
        frames = model.kinematics.frames(model.rig.posture())
        tool_metric(
            frames, self._ends, self._tools, np.zeros(model.rig.dof), np.zeros(len(self._tools), dtype=bool)
        )
        self._add_load_rows(frames, model.loads()[0], EXACT_RANGE, 0)

    def slide(
        self,
        frames: Array,
        wanted: Array,
        lower: Array,
        upper: Array,
        feedback: ArmFeedback,
        clearances: PairMargins,
    ) -> tuple[Array, list[Restraint]]:
        """Deflect the requested joint velocities along whatever is in their way.

        Args:
            frames: `Kinematics.frames` at the commanded angles.
            wanted: The requested joint velocities in rad/s, shape (dof,).
            lower: The lowest allowed joint velocities.
            upper: The highest.
            feedback: What the arms are doing.
            clearances: The margins of the model's present pairs.

        Returns:
            The allowed velocities that change the tools' motion least, or zeros if there are none, and what
            is in each arm's way.
        """
        model = self._model
        cutoff = min(_HORIZON, 0.01 + APPROACH_TIME * float(np.abs(wanted).sum())) + model.rig.limits.margin
        count = approach_rows(
            model.kinematics.chain, model.trees, model.solid_set.solids, model.pairs, frames.reshape(-1, 12), cutoff,
            self._rows, self._gaps, self._points, self._owners,
        )  # fmt: skip
        if len(clearances.loads.pairs):
            self._gaps[:count] = np.maximum(self._gaps[:count], clearances.least_gaps[self._owners[:count]])
            count = self._add_load_rows(frames, clearances.loads, min(cutoff, EXACT_RANGE), count)
        rows, owners = self._rows[:count], self._owners[:count]
        touched = clearances.toucher[owners]
        wanted = slow_near_contact(
            frames, self._ends, self._tools, self._gaps[:count], touched, feedback.closing, wanted
        )
        held_back: list[str] = []
        if norm(feedback.lead) > _HELD_BACK:  # no joint that is being held back may pull further ahead
            held = np.abs(feedback.lead) > _HELD_BACK + _SERVO_LAG * np.abs(feedback.velocities)
            lower, upper = (
                np.where(held & (feedback.lead < 0), 0.0, lower),
                np.where(held & (feedback.lead > 0), 0.0, upper),
            )
            held_back = [arm for arm, span in model.rig.joint_slices.items() if held[span].any()]
        room, limits, excess, fits = approach_limits(
            rows,
            self._gaps,
            owners,
            clearances.rest,
            clearances.touching,
            wanted,
            lower,
            upper,
            feedback.lead,
        )
        if fits:
            return wanted, []
        # An arm slides along an obstacle. Its own links and joint limits only slow it.
        sliding = np.zeros(len(self._tools), dtype=bool)
        for pair in np.unique(owners[(excess > 0) & (model.kinds[owners] != Contact.SELF)]):
            sliding[[model.rig.arm_names.index(arm) for arm in model.arms_of(pair)]] = True
        hessian = tool_metric(frames, self._ends, self._tools, wanted, sliding)
        fastest = np.where(
            np.repeat(sliding, np.diff(self._ends)), np.inf, np.maximum(np.abs(wanted), _DODGE_SPEED)
        )
        lower, upper = np.maximum(lower, -fastest), np.minimum(upper, fastest)
        velocities = _project(hessian, wanted, rows, limits, lower, upper)
        if velocities is None:
            velocities = _project(hessian, wanted, rows, np.maximum(limits, 0.0), lower, upper)
        own = model.kinds[owners] == Contact.SELF
        stopped = own & (excess > _SELF_BLOCKED[0]) & (room < _SELF_BLOCKED[1])
        blocking = np.flatnonzero(stopped | ((excess > _BLOCKED[0]) & (room < _BLOCKED[1])))
        # The pair pushed against hardest is listed last, and so is the one its arm reports.
        found = {
            arm: row for row in blocking[np.argsort(excess[blocking])] for arm in model.arms_of(owners[row])
        }
        restraints = [
            describe_restraint(model, arm, owners[row], self._points[row].copy())
            for arm, row in found.items()
        ]
        restraints += [Restraint(arm, "Something is in the way") for arm in held_back if arm not in found]
        return np.zeros_like(wanted) if velocities is None else velocities, restraints

    def _add_load_rows(self, frames: Array, loads: HeldObjectPairs, cutoff: float, count: int) -> int:
        model = self._model
        return held_approach_rows(
            model.kinematics.chain, loads, model.solid_set.solids.data, frames.reshape(-1, 12), cutoff, count,
            self._rows, self._gaps, self._points, self._owners,
        )  # fmt: skip


def describe_restraint(model: CollisionModel, arm: str, pair: int, point: Array | None = None) -> Restraint:
    """Return the message that tells the operator what holds an arm back.

    Args:
        model: The collision model.
        arm: The arm's name.
        pair: The index of the pair that is too close.
        point: Where, in the world, if that is known.
    """
    kind, obstacle = model.kinds[pair], model.obstacle_of(pair)
    if kind in (Contact.SET_DOWN, Contact.NUDGE):
        return Restraint(arm, f"The load is against {obstacle}", point)
    return Restraint(
        arm, f"Pressing on {obstacle}" if kind == Contact.FINGER else f"Too close to {obstacle}", point
    )


def _project(
    hessian: Array, wanted: Array, rows: Array, limits: Array, lower: Array, upper: Array
) -> Array | None:
    """Solve with the most violated rows, then again with any that the answer breaks."""
    velocities, used = wanted, np.zeros(len(rows), dtype=bool)
    pull = -hessian.dot(wanted)
    for attempt in range(_MAX_ROUNDS):
        excess = rows.dot(velocities) - limits
        if attempt and excess.max(initial=0.0) <= _FEASIBLE:
            break
        used[np.argsort(excess)[-_ROWS_PER_ROUND:]] = True
        above = np.concatenate([upper, limits[used]])
        below = np.concatenate([lower, _UNBOUNDED[: len(above) - len(upper)]])
        velocities, _, status, _ = daqp.solve(hessian, pull, rows[used], above, below)
        if status < 1:
            return None
    return velocities

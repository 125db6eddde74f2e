"""Turning joint speeds that head into an obstacle into the nearest ones that slide along it."""

from typing import NamedTuple

import daqp
import numpy as np

from robot.collision.loads import REACH, Loads, load_rows
from robot.collision.model import CollisionModel, Contact
from robot.collision.proximity import approach_rows
from robot.geometry.pose import Array, norm
from robot.guard.approach import APPROACH_TIME, approach_limits, careful, metric
from robot.guard.clearances import Clearances
from robot.messages.snapshot import Restraint

_HORIZON = 0.12
_DODGE_SPEED = 0.3  # rad/s at which a joint may move, unasked, to keep the arm off itself
_MAX_ROWS, _ROWS_PER_ROUND = 4096, 20
_UNBOUNDED = np.full(_MAX_ROWS, -1e30)
# A joint this far behind its command, in radians and in seconds of its speed, is being held by something unseen.
_HELD_BACK, _SERVO_LAG = 0.01, 0.02


class Feel(NamedTuple):
    """What the arms and grippers are doing."""

    lead: Array
    """The commanded less the measured joint angles."""

    velocities: Array
    closing: Array
    """Per arm, whether its empty gripper is closing."""


class Slider:
    """A small quadratic program with one speed limit per nearby cluster of spheres."""

    def __init__(self, model: CollisionModel) -> None:
        self._model = model
        self._ends = np.array([0, *(span.stop for span in model.rig.joint_slices.values())])
        self._tools = np.array(list(model.kinematics.tool_frames.values()))
        self._rows = np.empty((_MAX_ROWS, model.rig.dof))
        self._gaps, self._points = np.empty(_MAX_ROWS), np.empty((_MAX_ROWS, 3))
        self._owners = np.empty(_MAX_ROWS, dtype=np.int64)
        # Compile these now, not at the first obstacle or load.
        frames = model.kinematics.frames(model.rig.posture())
        metric(
            frames, self._ends, self._tools, np.zeros(model.rig.dof), np.zeros(len(self._tools), dtype=bool)
        )
        self._add_load_rows(frames, model.loads()[0], REACH, 0)

    def slide(
        self, frames: Array, wanted: Array, lower: Array, upper: Array, feel: Feel, clearances: Clearances
    ) -> tuple[Array, list[Restraint]]:
        """Return the speeds within `lower` and `upper` that change the tool's motion least, and what is in the way."""
        model = self._model
        cutoff = min(_HORIZON, 0.01 + APPROACH_TIME * float(np.abs(wanted).sum())) + model.rig.limits.margin
        count = approach_rows(
            model.kinematics.chain, model.trees, model.solid_set.solids, model.pairs, frames.reshape(-1, 12), cutoff,
            self._rows, self._gaps, self._points, self._owners,
        )  # fmt: skip
        if len(clearances.loads.pairs):
            self._gaps[:count] = np.maximum(self._gaps[:count], clearances.least_gaps[self._owners[:count]])
            count = self._add_load_rows(frames, clearances.loads, min(cutoff, REACH), count)
        rows, owners = self._rows[:count], self._owners[:count]
        touched = clearances.toucher[owners]
        wanted = careful(frames, self._ends, self._tools, self._gaps[:count], touched, feel.closing, wanted)
        snagged: list[str] = []
        if norm(feel.lead) > _HELD_BACK:  # no joint that is being held back may pull further ahead
            held = np.abs(feel.lead) > _HELD_BACK + _SERVO_LAG * np.abs(feel.velocities)
            lower, upper = (
                np.where(held & (feel.lead < 0), 0.0, lower),
                np.where(held & (feel.lead > 0), 0.0, upper),
            )
            snagged = [arm for arm, span in model.rig.joint_slices.items() if held[span].any()]
        room, limits, excess, fits = approach_limits(
            rows, self._gaps, owners, clearances.rest, clearances.touching, wanted, lower, upper, feel.lead
        )
        if fits:
            return wanted, []
        # An arm slides along an obstacle. Its own links and joint limits only slow it.
        sliding = np.zeros(len(self._tools), dtype=bool)
        for pair in np.unique(owners[(excess > 0) & (model.kinds[owners] != Contact.SELF)]):
            sliding[[model.rig.arm_names.index(arm) for arm in model.arms_of(pair)]] = True
        hessian = metric(frames, self._ends, self._tools, wanted, sliding)
        fastest = np.where(
            np.repeat(sliding, np.diff(self._ends)), np.inf, np.maximum(np.abs(wanted), _DODGE_SPEED)
        )
        lower, upper = np.maximum(lower, -fastest), np.minimum(upper, fastest)
        velocities = _project(hessian, wanted, rows, limits, lower, upper)
        if velocities is None:
            velocities = _project(hessian, wanted, rows, np.maximum(limits, 0.0), lower, upper)
        stopped = (model.kinds[owners] == Contact.SELF) & (excess > 0.001) & (room < 0.0002)
        blocking = np.flatnonzero(stopped | ((excess > 0.02) & (room < 0.004)))
        # The pair pushed against hardest is listed last, and so is the one its arm reports.
        found = {
            arm: row for row in blocking[np.argsort(excess[blocking])] for arm in model.arms_of(owners[row])
        }
        restraints = [
            restraint(model, arm, owners[row], self._points[row].copy()) for arm, row in found.items()
        ]
        restraints += [Restraint(arm, "Something is in the way") for arm in snagged if arm not in found]
        return np.zeros_like(wanted) if velocities is None else velocities, restraints

    def _add_load_rows(self, frames: Array, loads: Loads, cutoff: float, count: int) -> int:
        model = self._model
        return load_rows(
            model.kinematics.chain, loads, model.solid_set.solids.data, frames.reshape(-1, 12), cutoff, count,
            self._rows, self._gaps, self._points, self._owners,
        )  # fmt: skip


def restraint(model: CollisionModel, arm: str, pair: int, point: Array | None = None) -> Restraint:
    """Say what a pair is stopping."""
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
    for attempt in range(6):
        excess = rows.dot(velocities) - limits
        if attempt and excess.max(initial=0.0) <= 1e-4:
            break
        used[np.argsort(excess)[-_ROWS_PER_ROUND:]] = True
        above = np.concatenate([upper, limits[used]])
        below = np.concatenate([lower, _UNBOUNDED[: len(above) - len(upper)]])
        velocities, _, status, _ = daqp.solve(hessian, pull, rows[used], above, below)
        if status < 1:
            return None
    return velocities

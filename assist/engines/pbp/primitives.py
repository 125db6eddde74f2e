"""Dynamical movement primitives over full poses, for many goals at once.

With e the displacement from the pose y to the goal, e₀ the same from the start, and the phase s falling from 1 to 0:

    τ²·ÿ = K·(e − s·e₀ + f(s)) − D·τ·ẏ,        τ·ṡ = −α·s

This is the form of Hoffmann et al. (2009), which starts without a kick and needs no division by e₀.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from robot.compiled import kernel
from robot.errors import InputError
from robot.geometry.displacement import displacement, moved
from robot.geometry.pose import Array, Pose, norm

STIFFNESS, DAMPING, DECAY = 100.0, 20.0, 5.0
"""K, D and α: critically damped, with the phase below 1% at t = τ."""

_BASES = 40
_CENTRES = np.exp(-DECAY * np.linspace(0, 1.3, _BASES))
_WIDTHS = 1 / np.gradient(_CENTRES) ** 2


@dataclass(frozen=True, eq=False)
class Primitive:
    """The shape of a motion. The default has no forcing term, and moves in a straight line.

    Attributes:
        duration: τ in seconds. A straight primitive takes longer where the speed limit binds.
        weights: The forcing term's weight for each basis function and each axis of a twist, shape (40, 6).
        span: The displacement in metres from the demonstration's start to its end, shape (3,). The shape is turned
            and scaled so that this meets each goal.
    """

    duration: float = 1.2

    weights: Array = field(default_factory=lambda: np.zeros((_BASES, 6)))
    span: Array = field(default_factory=lambda: np.zeros(3))

    @staticmethod
    def fit(times: Sequence[float] | Array, poses: Sequence[Pose]) -> Primitive:
        """Return the primitive that retraces one demonstration.

        Args:
            times: Each pose's time in seconds, increasing.
            poses: Three or more `world_from_tool` poses.

        Raises:
            InputError: The times do not fit the poses, a value is not finite, or it ends within 1 cm of its start.
        """
        stamps = np.asarray(times, dtype=float)
        if len(stamps) != len(poses) or len(stamps) < 3 or not (np.diff(stamps) > 0).all():
            raise InputError("a demonstration needs three or more poses, each with its own later time")
        errors = np.array([pose.displacement_to(poses[-1]) for pose in poses])
        if not np.isfinite(errors).all() or norm(errors[0, :3]) < 0.01:
            raise InputError("a demonstration must be finite, and end at least 1 cm from where it starts")
        # Resample evenly in t/τ, and rest at the goal for a while so that the forcing term dies away there.
        duration, clock = float(stamps[-1] - stamps[0]), np.linspace(0, 1.3, 400)
        errors = np.column_stack(
            [np.interp(clock, (stamps - stamps[0]) / duration, axis) for axis in errors.T]
        )
        speed = -np.gradient(errors, clock, axis=0)
        phases = np.exp(-DECAY * clock)
        forcing = (
            (np.gradient(speed, clock, axis=0) + DAMPING * speed) / STIFFNESS
            - errors
            + phases[:, None] * errors[0]
        )
        weights = np.linalg.lstsq(_features(phases), forcing, rcond=1e-6)[0]
        return Primitive(duration, weights, errors[0, :3])

    def forcing(self, phases: Array) -> Array:
        """Return the forcing term f at each of `phases`, in the demonstration's own frame, shape (n, 6)."""
        return _features(phases) @ self.weights


def _features(phases: Array) -> Array:
    activity = np.exp(-_WIDTHS * (np.maximum(phases, _CENTRES[-1])[:, None] - _CENTRES) ** 2)
    return activity / activity.sum(axis=1, keepdims=True) * phases[:, None]


@kernel
def _reshape(span: Array, offset: Array, forcing: Array, out: Array) -> None:
    """Turn and scale a forcing term by whatever takes `span` to `offset` with the least rotation."""
    a = math.sqrt(span[0] ** 2 + span[1] ** 2 + span[2] ** 2)
    b = math.sqrt(offset[0] ** 2 + offset[1] ** 2 + offset[2] ** 2)
    out[:] = 0.0
    if a < 1e-9 or b < 1e-9:
        return
    for first in (0, 3):
        # A reflection across `span` and then one across the bisector make that rotation.
        along = across = square = 0.0
        for axis in range(3):
            along += forcing[first + axis] * span[axis] / a
        for axis in range(3):
            out[first + axis] = forcing[first + axis] - 2 * along * span[axis] / a
            across += out[first + axis] * (span[axis] / a + offset[axis] / b)
            square += (span[axis] / a + offset[axis] / b) ** 2
        for axis in range(3):
            out[first + axis] -= 2 * across * (span[axis] / a + offset[axis] / b) / max(square, 1e-12)
            out[first + axis] *= b / a if first == 0 else 1.0


@kernel
def advance(
    pose: Array,
    velocity: Array,
    start: Array,
    goals: Array,
    phase: float,
    forcing: Array,
    span: Array,
    settings: Array,
    dt: float,
) -> Array:
    """Return the next twist of each goal's primitive, shape (goals, 6), all from the robot's one state.

    The spring is taken as a wish for a velocity, which is limited and then approached exactly over `dt`, so that the
    result does not depend on the loop's rate.

    Args:
        pose: The present `world_from_tool`, shape (4, 4).
        velocity: The present twist, shape (6,).
        start: The pose at which the motion began, shape (4, 4).
        goals: The poses to end at, shape (goals, 4, 4).
        phase: s, which falls from 1 to 0.
        forcing: f at that phase, shape (6,).
        span: `Primitive.span`.
        settings: τ in seconds, and the top speeds in m/s and rad/s.
        dt: The length of the tick, in seconds.
    """
    duration, result = settings[0], np.empty((len(goals), 6))
    error, initial, shaped = np.empty(6), np.empty(6), np.empty(6)
    blend = 1 - math.exp(-DAMPING * dt / duration)
    for goal in range(len(goals)):
        displacement(pose, goals[goal], error)
        displacement(start, goals[goal], initial)
        _reshape(span, initial, forcing, shaped)
        for half in range(2):
            square = 0.0
            for axis in range(3 * half, 3 * half + 3):
                error[axis] = (
                    STIFFNESS / (DAMPING * duration) * (error[axis] - phase * initial[axis] + shaped[axis])
                )
                square += error[axis] ** 2
            over = max(1.0, math.sqrt(square) / settings[1 + half])
            for axis in range(3 * half, 3 * half + 3):
                result[goal, axis] = velocity[axis] + (error[axis] / over - velocity[axis]) * blend
    return result


class PrimitiveState:
    """The state that all goals' primitives share during one motion.

    Args:
        primitive: The shape of the motion.
        start: The `world_from_tool` at which it begins.
        speed: The top speed, in m/s.
        turn_speed: The top turning speed, in rad/s.

    Attributes:
        phase: s, which falls from 1 to 0.
        velocity: The robot's twist in the world frame, shape (6,).
    """

    def __init__(self, primitive: Primitive, start: Pose, speed: float, turn_speed: float) -> None:
        self._primitive, self._start = primitive, start.matrix
        self._settings = np.array([primitive.duration, speed, turn_speed])
        self.phase, self.velocity = 1.0, np.zeros(6)

    def velocities(self, pose: Pose, goals: Array, dt: float) -> Array:
        """Return the next twist of every goal's primitive, shape (goals, 6), and change nothing.

        Args:
            pose: The present `world_from_tool`.
            goals: The poses to end at, shape (goals, 4, 4).
            dt: The length of the tick, in seconds.
        """
        primitive = self._primitive
        forcing = primitive.forcing(np.array([self.phase]))[0] if primitive.span.any() else np.zeros(6)
        return advance(
            pose.matrix,
            self.velocity,
            self._start,
            goals,
            self.phase,
            forcing,
            primitive.span,
            self._settings,
            dt,
        )

    def take(self, velocity: Array, dt: float) -> None:
        """Move on by `dt` seconds with the chosen primitive's `velocity`."""
        self.velocity = velocity
        self.phase *= math.exp(-DECAY * dt / self._primitive.duration)

    def preview(self, pose: Pose, goal: Array, steps: int = 60) -> Array:
        """Return the path that one goal's primitive would take if left alone, shape (steps + 1, 3).

        Args:
            pose: The present `world_from_tool`.
            goal: The pose to end at, shape (4, 4).
            steps: How many steps of τ/30 to look ahead.
        """
        primitive, stride = self._primitive, self._primitive.duration / 30
        phases = self.phase * np.exp(-DECAY * stride / primitive.duration * np.arange(steps))
        arguments = (
            self._start,
            goal[None],
            phases,
            primitive.forcing(phases),
            primitive.span,
            self._settings,
            stride,
        )
        return np.vstack([_roll_out(pose.matrix, self.velocity, *arguments), goal[:3, 3]])


@kernel
def _roll_out(
    pose: Array,
    velocity: Array,
    start: Array,
    goal: Array,
    phases: Array,
    forcing: Array,
    span: Array,
    settings: Array,
    dt: float,
) -> Array:
    points = np.empty((len(phases), 3))
    for step in range(len(phases)):
        for axis in range(3):
            points[step, axis] = pose[axis, 3]
        velocity = advance(pose, velocity, start, goal, phases[step], forcing[step], span, settings, dt)[0]
        pose = moved(pose, velocity * dt)
    return points

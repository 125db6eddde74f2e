"""A hand that shakes on the stick."""

import math

import numpy as np

from app.access.fitting import steadying
from app.simulated_operator.senses import Drift
from robot.geometry.pose import Array

AXES = ("axis1", "axis2", "axis3")
_HERTZ, _WANDER = 5.0, 0.5
"""Parkinsonian and essential tremor overlap at about this frequency."""

_MEASURED_FOR, _STEP = 3.0, 0.01


class Tremor:
    """An oscillation on each axis, whose frequency wanders."""

    def __init__(self, amplitude: float, rng: np.random.Generator) -> None:
        self._amplitude = amplitude
        self._phases, self._drift = rng.uniform(0, 2 * math.pi, len(AXES)), Drift(rng, len(AXES), 1.0)

    def step(self, dt: float) -> Array:
        """Advance, and return each axis's deflection."""
        self._phases += 2 * math.pi * (_HERTZ + _WANDER * self._drift.step(dt)) * dt
        return self._amplitude * np.sin(self._phases)

    def measured(self) -> dict[str, float]:
        """Return the options that the set-up wizard finds for this hand."""
        times = np.arange(0, _MEASURED_FOR, _STEP).tolist()
        values = np.array([self.step(_STEP) for _ in times]).T.tolist()
        return steadying(
            {axis: list(zip(times, row, strict=True)) for axis, row in zip(AXES, values, strict=True)}, {}
        )

"""Calibration: fitting a profile to a few seconds of a person's own movements, for the set-up wizard."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from app.access.profile import RANGES, AccessOptions, AxisRange, Profile
from app.access.schemes import CONTROLS, SCHEMES, is_control
from app.access.signals import axis_value, is_axis, scaled

Trace = Sequence[tuple[float, float]]
"""Samples of one axis: the time in seconds, and the value from -1 to 1."""


_LAGS = (0.0, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3)
_RESIDUAL_TREMOR = 0.1
"""The share of the travel that tremor may keep. The mildest filter that achieves it is chosen, as each adds delay."""


_COMFORT = 0.9
"""Full speed comes at this share of the furthest push, which nobody can keep up."""


_BOUNCE = 0.35
"""Nobody who was asked to press slowly presses again within this many seconds on purpose."""


STEP_TIME_OUT = 12.0
"""Seconds for which a step waits. Every step ends by itself, so nobody is left in one that they cannot do."""


_SETTLE, _REST, _RANGE, _PEAK = 2.0, 3.0, 6.0, 0.4
_CLEAR = 0.12
"""How far an axis must go beyond where it trembles at rest, to count as pushed."""


_PRESSES, _LAST_BOUNCE = 3, 0.5
Steps = Generator[None, None, None]


def fit_axis_range(resting: Trace, moving: Trace) -> AxisRange:
    """Return where an axis rests and how far the person moves it. The furthest 2% are left out, as they may be a spasm.

    Args:
        resting: Samples while they did nothing.
        moving: Samples while they moved as far as was comfortable.
    """
    rest = float(np.median([value for _, value in resting]))
    low, high = np.percentile([value for _, value in moving], [2, 98]).tolist()
    return AxisRange(rest + _COMFORT * min(low - rest, 0.0), rest, rest + _COMFORT * max(high - rest, 0.0))


def fit_tremor_filter(resting: Mapping[str, Trace], reaches: Mapping[str, AxisRange]) -> dict[str, float]:
    """Return the options `tremor_filter` and `dead_zone` under which a resting hand moves nothing.

    Args:
        resting: Each axis's samples while the person did nothing.
        reaches: Each axis's range. One that is missing has its full travel.
    """
    for lag in _LAGS:
        left = max(_peak(trace, reaches.get(axis, AxisRange()), lag) for axis, trace in resting.items())
        if left <= _RESIDUAL_TREMOR:
            break
    return {"tremor_filter": lag, "dead_zone": _within("dead_zone", max(1.5 * left + 0.05, 0.1))}


def fit_switch_timing(closures: Sequence[tuple[float, float]]) -> dict[str, float]:
    """Return the options `debounce` and `long_press` that suit a few slow presses.

    Args:
        closures: When the switch closed and opened again each time, in seconds and in order. At least one.
    """
    gaps = [later[0] - earlier[1] for earlier, later in itertools.pairwise(closures)]
    bounce = max((gap for gap in gaps if gap < _BOUNCE), default=0.0)
    usual = AccessOptions()
    return {
        "debounce": _within("debounce", max(1.5 * bounce, usual.debounce)),
        "long_press": _within("long_press", max(2.5 * max(press_durations(closures)), usual.long_press)),
    }


def press_durations(closures: Sequence[tuple[float, float]]) -> list[float]:
    """Return how many seconds each press lasted, counting as one the `closures` (closed, opened) that only bounced."""
    presses: list[list[float]] = []
    for closed, opened in closures:
        if presses and closed - presses[-1][1] < _BOUNCE:
            presses[-1][1] = opened
        else:
            presses.append([closed, opened])
    return [opened - closed for closed, opened in presses]


def _peak(trace: Trace, reach: AxisRange, lag: float) -> float:
    first = second = peak = 0.0
    for (before, _), (time, value) in itertools.pairwise(trace):
        share = -math.expm1((before - time) / lag) if lag else 1.0
        first += share * (scaled(value, reach) - first)
        second += share * (first - second)
        peak = max(peak, abs(second))
    return peak


def _within(option: str, value: float) -> float:
    return round(min(max(value, RANGES[option][0]), RANGES[option][1]), 2)


class SignalCalibration:
    """Guides a person through resting, giving each signal, showing their range and pressing their switch.

    Call `update` with the raw controls until `over`, and show `prompt` meanwhile.

    Args:
        profile: The settings to start from. Its `input` must be a scheme.

    Attributes:
        prompt: What the person is to do now, or how it ended.
        progress: The share of the present step's time that has passed.
        over: Whether it has ended.
        result: The fitted profile, once over; None if a needed signal never came.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile, self._scheme = profile, SCHEMES[profile.input]
        self.prompt, self.progress = "", 0.0
        self.over = False
        self.result: Profile | None = None
        self._now = 0.0
        self._values: Mapping[str, float] = {}
        self._resting: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self._calm: dict[str, tuple[float, float]] = {}
        self._peaks: dict[str, float] = {}
        self._stuck: set[str] = set()
        self._controls: dict[str, tuple[str, ...]] = {}
        self._steps = self._run()

    def update(self, now: float, values: Mapping[str, float]) -> None:
        """Take in `values`, each control from 0 to 1, as read at time `now` in seconds."""
        self._now, self._values = now, values
        self.over = self.over or next(self._steps, True) is True

    def _run(self) -> Steps:
        yield from self._during("Rest on the controls as you normally would, and do nothing.", _SETTLE)
        for _ in self._during(self.prompt, _REST):
            self._trace(self._resting)
            yield
        for axis, trace in self._resting.items():
            values = np.array([value for _, value in trace])
            self._calm[axis] = float(np.median(values)), float(np.abs(values - np.median(values)).max())
        self._stuck = set(self._pushed())
        for signal, name in self._scheme.signals.items():
            yield from self._capture(signal, name)
            if not self._controls[signal] and signal not in self._scheme.optional:
                self.prompt = f"Nothing came for “{name}”, so nothing has been changed."
                return
        changes: dict[str, Any] = {}
        reaches: dict[str, AxisRange] = {}
        if axes := {c[:-1] for bound in self._controls.values() for c in bound if is_axis(c)}:
            moving: dict[str, list[tuple[float, float]]] = defaultdict(list)
            for _ in self._during("Now move all the way round, as far as is comfortable.", _RANGE):
                self._trace(moving)
                yield
            reaches = {axis: self._reach(axis, moving[axis]) for axis in sorted(axes)}
            changes |= fit_tremor_filter({axis: self._resting[axis] for axis in axes}, reaches)
        closures: list[tuple[float, float]] = []
        if switch := self._controls.get("switch"):
            yield from self._time(switch[0], closures)
        changes |= fit_switch_timing(closures) if closures else {}
        options = replace(self._profile.options, **changes)
        self.result = replace(self._profile, options=options, controls=self._controls, reaches=reaches)
        self.prompt = "Measured. The new controls work from now on."
        if self._scheme.axes and not switch and not self._controls["stop"]:
            self.prompt += " No button came, so Stop is only in the menu."

    def _capture(self, signal: str, name: str) -> Steps:
        self._controls[signal] = ()
        skip = " If you have none, just wait." if signal in self._scheme.optional else ""
        taken = {control for bound in self._controls.values() for control in bound}
        for _ in self._during(f"Press or push what you want for “{name}”.{skip}", STEP_TIME_OUT):
            if self._pushed().keys() - taken:
                break
            yield
        else:
            return
        strongest: dict[str, float] = {}
        for _ in self._during(self.prompt, _PEAK):  # a stick drags its other axis along, so let it travel
            strongest |= {
                c: max(v, strongest.get(c, 0.0)) for c, v in self._pushed().items() if c not in taken
            }
            yield
        control = max(strongest, key=strongest.__getitem__)
        self._controls[signal], self._peaks[control] = (control,), strongest[control]
        for _ in self._during(f"“{name}” is {CONTROLS.label(control)}. Let go.", STEP_TIME_OUT):
            if not self._pushed() and self.progress * STEP_TIME_OUT > _LAST_BOUNCE:
                return
            yield

    def _time(self, control: str, closures: list[tuple[float, float]]) -> Steps:
        closed: float | None = None
        for _ in self._during(f"Use “{self._scheme.signals['switch']}” three times, slowly.", STEP_TIME_OUT):
            if control in self._pushed():
                closed = self._now if closed is None else closed
            elif closed is not None:
                closures.append((closed, self._now))
                closed = None
            elif len(press_durations(closures)) >= _PRESSES and self._now - closures[-1][1] > _LAST_BOUNCE:
                return
            yield

    def _during(self, prompt: str, seconds: float) -> Steps:
        self.prompt, self.progress, began = prompt, 0.0, self._now
        while self._now - began < seconds:
            self.progress = (self._now - began) / seconds
            yield

    def _trace(self, traces: dict[str, list[tuple[float, float]]]) -> None:
        for control in self._values:
            if re.fullmatch(r"axis\d+\+", control):
                traces[control[:-1]].append((self._now, axis_value(control[:-1], self._values)))

    def _pushed(self) -> dict[str, float]:
        """Return the controls that are clearly away from rest, and by how much."""
        pushed = {
            c: 1.0 for c, value in self._values.items() if value > 0.5 and not is_axis(c) and is_control(c)
        }
        for axis, (rest, shake) in self._calm.items():
            if (
                f"{axis}+" in self._values
                and abs(push := axis_value(axis, self._values) - rest) > shake + _CLEAR
            ):
                pushed[f"{axis}{'+' if push > 0 else '-'}"] = abs(push)
        return {control: push for control, push in pushed.items() if control not in self._stuck}

    def _reach(self, axis: str, moving: list[tuple[float, float]]) -> AxisRange:
        """No less than was shown when the axis was chosen, in case the last step was sat out."""
        low, rest, high = fit_axis_range(self._resting[axis], moving or self._resting[axis])
        below, above = (
            max(self._peaks.get(f"{axis}{side}", 0.0) - self._calm[axis][1], 0.0) for side in "-+"
        )
        return AxisRange(max(min(low, rest - below), -1.0), rest, min(max(high, rest + above), 1.0))

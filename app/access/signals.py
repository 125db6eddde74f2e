"""From raw controls to what a person meant: range, tremor filter, dead zone, response curve and debouncing."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from app.access.profile import AccessOptions, AxisRange

PUSHED, RELEASED = 0.45, 0.25
"""Of the travel beyond the dead zone, for an axis that acts as a switch."""

LEAST_TRAVEL = 0.08
"""A side of an axis with less measured travel than this would turn noise into full speed, and is not used."""

_WORST_DRIFT, _DRIFT_MARGIN = 0.5, 0.08
_CENTRED_AFTER = 5.0
"""Seconds at rest in the centre that show that a stick was only being touched at the start."""


@dataclass(slots=True)
class Signal:
    """The filtered state of one thing that a person can do, such as a soft sip or a push to the left.

    Attributes:
        level: From 0 to 1, after the dead zone and response curve. A closed switch is 1.
        proportional: Whether the level comes from an axis and not from a switch.
        active: Whether its control is away from rest at all, accepted or not.
        down: Whether it has been closed for longer than `least_press`, and is not blocked.
        pressed: Whether it went down in this step.
        released: Whether it came up in this step.
        blocked: Whether it is ignored until it has come to rest.
        closed_for: Seconds for which it has been closed, not counting bounces; 0 once released.
        open_for: Seconds since it was last closed.
    """

    level: float = 0.0
    proportional: bool = False
    active: bool = False
    down: bool = False
    pressed: bool = False
    released: bool = False
    blocked: bool = False
    closed_for: float = 0.0
    open_for: float = math.inf


class Signals:
    """Filters raw controls into the signals of one scheme. Index it by a signal's name.

    Stop is never filtered, debounced or blocked.

    Args:
        controls: Each signal's controls.
        reaches: The person's range on each measured axis.
        options: Give the filter, dead zone, curve and timing.

    Attributes:
        stop: Whether the stop signal is given, or the switch has just been held for `long_press`.
        touched: Whether any signal began in this step, however briefly.
        pushed: Whether a switch closed in this step, or an axis went far enough to act as one.
    """

    def __init__(
        self,
        controls: Mapping[str, tuple[str, ...]],
        reaches: Mapping[str, AxisRange],
        options: AccessOptions,
    ) -> None:
        self.controls, self._reaches, self._options = controls, reaches, options
        self._signals = {name: Signal() for name in controls if name != "stop"}
        self._stages = {c[:-1]: [0.0, 0.0] for bound in controls.values() for c in bound if is_axis(c)}
        self._floors: dict[str, float] = {}
        self._centred_for = 0.0
        self._long_press_reported = self._stop_down = False
        self.stop = False
        self.touched = False
        self.pushed = False

    def __getitem__(self, name: str) -> Signal:
        return self._signals[name]

    @property
    def unreleased(self) -> list[str]:
        """The signals that have to come to rest before they count."""
        blocked = [name for name, signal in self._signals.items() if signal.blocked and signal.active]
        return blocked + ["stop"] * self._stop_down

    @property
    def at_rest(self) -> bool:
        """Whether no signal is being given."""
        return not self._stop_down and not any(signal.closed_for for signal in self._signals.values())

    @property
    def active(self) -> bool:
        """Whether any control is away from rest, however little."""
        return any(signal.active for signal in self._signals.values())

    @property
    def drifting(self) -> list[str]:
        """The controls that lay off centre at the start."""
        return list(self._floors)

    def start(self, values: Mapping[str, float]) -> None:
        """Begin with `values`, a device's first reading. Whatever is held must be released before it counts.

        A stick that lies a little off centre is taken to have drifted, and gets a wider dead zone on that side.
        """
        self._floors = {}
        for axis, stages in self._stages.items():
            stages[:] = [value := self._scaled(axis, values)] * 2
            if self._options.dead_zone - _DRIFT_MARGIN / 2 < abs(value) < _WORST_DRIFT:
                self._floors[f"{axis}{'+' if value > 0 else '-'}"] = abs(value) + _DRIFT_MARGIN
        self.update(values, (), 0.0)
        self.await_release()

    def await_release(self, names: Iterable[str] | None = None) -> None:
        """Ignore the signals that are away from rest, until each has come to rest."""
        for signal in self._signals.values() if names is None else (self[name] for name in names):
            if signal.active or signal.closed_for:
                signal.blocked, signal.down, signal.level = True, False, 0.0
            signal.pressed = signal.released = False

    def update(self, values: Mapping[str, float], taps: Collection[str], dt: float) -> None:
        """Take in one reading.

        Args:
            values: Each control's value, from 0 to 1.
            taps: The controls that were pressed since the last reading, even if they are up again.
            dt: Seconds since that reading.
        """
        lag = self._options.tremor_filter
        share = -math.expm1(-dt / lag) if lag else 1.0
        for axis, stages in self._stages.items():
            stages[0] += share * (self._scaled(axis, values) - stages[0])
            stages[1] += share * (stages[0] - stages[1])
        centred = all(abs(value) < self._options.dead_zone / 2 for _, value in self._stages.values())
        self._centred_for = self._centred_for + dt if centred else 0.0
        if self._centred_for > _CENTRED_AFTER:
            self._floors = {}
        self.touched = self.pushed = False
        for name, signal in self._signals.items():
            closed, push = False, 0.0
            for control in self.controls[name]:
                if is_axis(control):
                    push = max(push, self._beyond(control, self._stages[control[:-1]][1]))
                else:
                    closed |= control in taps or values.get(control, 0.0) > 0.5
            self._follow(signal, closed, push, dt)
        self._stop_down = any(
            self._beyond(c, self._scaled(c[:-1], values)) > PUSHED
            if is_axis(c)
            else c in taps or values.get(c, 0.0) > 0.5
            for c in self.controls.get("stop", ())
        )
        self.stop = self._held_long() or self._stop_down

    def _follow(self, signal: Signal, closed: bool, push: float, dt: float) -> None:
        options, was_down, was_active = self._options, signal.down, signal.active or signal.closed_for > 0
        signal.proportional = push > 0 and not closed
        signal.active = closed or push > 0
        if closed or push > (RELEASED if signal.closed_for else PUSHED):
            self.pushed |= not signal.closed_for
            signal.closed_for, signal.open_for = signal.closed_for + max(dt, 1e-9), 0.0
        else:
            signal.open_for += dt
            if signal.open_for >= options.debounce:
                signal.closed_for = 0.0
        signal.blocked &= signal.active or signal.closed_for > 0
        self.touched |= signal.active and not was_active
        signal.down = not signal.blocked and signal.closed_for > options.least_press
        signal.pressed, signal.released = signal.down and not was_down, was_down and not signal.down
        level = push**options.curve if signal.proportional else float(closed and signal.down)
        signal.level = 0.0 if signal.blocked else level

    def _held_long(self) -> bool:
        """True once for each long press. A switch that sticks therefore stops the arms."""
        switch = self._signals.get("switch")
        spent = self._long_press_reported
        self._long_press_reported = switch is not None and switch.closed_for >= self._options.long_press
        return self._long_press_reported and not spent

    def _scaled(self, axis: str, values: Mapping[str, float]) -> float:
        if f"{axis}+" not in values:  # unplugged, which is not the same as centred for a trigger
            return 0.0
        return scaled(axis_value(axis, values), self._reaches.get(axis, AxisRange()))

    def _beyond(self, control: str, value: float) -> float:
        floor = max(self._options.dead_zone, self._floors.get(control, 0.0))
        return max((value if control[-1] == "+" else -value) - floor, 0.0) / (1.0 - floor)


def is_axis(control: str) -> bool:
    """Return whether a control is half of an axis."""
    return control.startswith("axis")


def axis_value(axis: str, values: Mapping[str, float]) -> float:
    """Return the deflection of `axis`, from -1 to 1, given `values` that hold its two controls."""
    return values.get(f"{axis}+", 0.0) - values.get(f"{axis}-", 0.0)


def scaled(value: float, reach: AxisRange) -> float:
    """Return an axis's `value` as a share, from -1 to 1, of the person's own travel from rest in `reach`."""
    travel = reach.high - reach.rest if value > reach.rest else reach.rest - reach.low
    return max(-1.0, min(1.0, (value - reach.rest) / travel)) if travel >= LEAST_TRAVEL else 0.0

"""The simulated operator's hands on an accessible scheme: switches, a pointer, or a stick with few axes.

They work the same scheme and board as the window runs, so the operator pays the same price for each move as a person.
This module chooses which key to work; `techniques` has how to work it.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from app.access.board import BACK, BoardView
from app.access.calibration import fit_tremor_filter
from app.access.controller import AXIS_OF, PAGE_CHANGE_DELAY, SchemeController, ramp
from app.access.profile import chosen_profile
from app.access.schemes import SCHEMES
from app.access.signals import axis_value
from app.config import Overrides
from app.inputs.controls import axis_controls
from app.inputs.options import InputOptions
from app.inputs.steering import BEHIND_THE_ROBOT, toggled_grip
from app.simulated_operator.hands import LEAST_DEFLECTION, NOISE_TIME, Aim, Hand, Stick, make_hands
from app.simulated_operator.skill import Drift, Skill
from app.simulated_operator.techniques import ModeCycling, Steps, technique_for
from robot.geometry.pose import Array, norm
from robot.messages.operator_input import FULL_TWIST, OperatorInput
from robot.messages.snapshot import Snapshot

AXES = ("axis1", "axis2", "axis3")
_HERTZ, _WANDER = 5.0, 0.5
"""Parkinsonian and essential tremor overlap at about this frequency."""


_MEASURED_FOR, _STEP = 3.0, 0.01

_WORTH_IT = 0.5  # of the tolerance
_BEYOND_DOUBT = 1.5  # standard deviations of its own misjudgement
_KEY_OF = {place: key for key, place in AXIS_OF.items()}

SCHEME_OPERATORS = {**{name: name for name in SCHEMES}, "tremor": "one-handed"}
"""Each operator's scheme."""


_ARM_LAG = 0.1  # seconds by which the arm is seen to run on
_BLOCKED = 2.0  # seconds of pushing without coming closer
_ON_TARGET = 0.1


class Tremor:
    """A hand that shakes on the stick: an oscillation of about 5 Hz on each axis, whose frequency wanders.

    Args:
        amplitude: As a share of the stick's travel.
        rng: Gives the phases and the wander.
    """

    def __init__(self, amplitude: float, rng: np.random.Generator) -> None:
        self._amplitude = amplitude
        self._phases, self._drift = rng.uniform(0, 2 * math.pi, len(AXES)), Drift(rng, len(AXES), 1.0)

    def step(self, dt: float) -> Array:
        """Advance by `dt` seconds, and return the deflection of each of the `AXES`, shape (3,)."""
        self._phases += 2 * math.pi * (_HERTZ + _WANDER * self._drift.step(dt)) * dt
        return self._amplitude * np.sin(self._phases)

    def measured(self) -> dict[str, float]:
        """Return the `access` options that the set-up wizard finds for this hand. It advances the tremor."""
        times = np.arange(0, _MEASURED_FOR, _STEP).tolist()
        values = np.array([self.step(_STEP) for _ in times]).T.tolist()
        return fit_tremor_filter(
            {axis: list(zip(times, row, strict=True)) for axis, row in zip(AXES, values, strict=True)}, {}
        )


def seen_errors(aim: Aim) -> Array:
    """Return an aim's error along, and then about, the view's right, away and up directions, shape (6,)."""
    return np.asarray(aim.error.reshape(2, 3) @ BEHIND_THE_ROBOT).ravel()


def useful_keys(aim: Aim, skill: Skill, at_hand: Collection[str], avoided: Collection[str]) -> list[str]:
    """Return the keys worth working, the best first, for someone who cannot steer all axes at once.

    Each move is slow, so it passes over errors that it might only be imagining while any is beyond doubt. It rises
    before it travels and comes down last, as over a table one has to, unless the keys at hand do both at once.
    Otherwise it prefers the keys at hand, and then the largest error.

    Args:
        aim: The move to make.
        skill: Tells how far to doubt the aim.
        at_hand: The keys that can be worked without changing mode.
        avoided: Keys that have just failed to move the arm. They are used only if there is no other.
    """
    errors = seen_errors(aim)
    sizes = np.abs(errors) / np.repeat([aim.distance_tolerance, aim.angle_tolerance], 3)
    doubt = _BEYOND_DOUBT * aim.distance * np.repeat([skill.depth_error, skill.angle_error], 3)
    axes = [axis for axis in range(6) if aim.excess[axis // 3] >= 1 and sizes[axis] >= _WORTH_IT]
    keys = {_KEY_OF[axis, float(np.sign(errors[axis]))]: axis for axis in axes}
    keys = {key: axis for key, axis in keys.items() if key not in avoided} or keys
    keys = {key: axis for key, axis in keys.items() if abs(errors[axis]) > doubt[axis]} or keys
    if not {"up", "left"} <= set(at_hand):
        if "up" in keys and sizes[keys["up"]] > 1:
            return ["up"]
        if len(keys) > 1:
            keys.pop("down", None)
    return sorted(keys, key=lambda key: (key not in at_hand, -sizes[keys[key]]))


@dataclass(frozen=True, eq=False)
class Intention:
    """What the operator wants at the moment, however many presses it takes to say so.

    Attributes:
        aim: A move to make, if any.
        assist: Whether to let assistance drive.
        gripper: The closure wanted, from 0 (open) to 1, or None to leave it.
        target: A point to name as the target if the board can, in the world frame, in metres, shape (3,).
        listening: Whether it is attending to a question.
        answer: The key that answers the question, once it has decided.
    """

    aim: Aim | None = None
    assist: bool = False
    gripper: float | None = None
    target: Array | None = None
    listening: bool = False
    answer: str | None = None


class SchemeHands:
    """Turns the operator's intentions into presses and pushes on an accessible scheme.

    Args:
        operator: One of `SCHEME_OPERATORS`.
        skill: The operator's parameters.
        rng: The source of its errors of timing and movement.

    Attributes:
        mode: Never None, since every scheme takes turns between directions as a device with modes does.
        busy: Whether it is finding a key, so that the operator's mind is on the board and not on the arm.
        idle: Whether it has nothing to do.
    """

    mode: str | None = "board"

    def __init__(self, operator: str, skill: Skill, rng: np.random.Generator) -> None:
        self._scheme, self._skill, self._rng = SCHEME_OPERATORS[operator], skill, rng
        self._noise = Drift(rng, 6, NOISE_TIME)
        self._tremor = Tremor(skill.tremor, rng) if operator == "tremor" else None
        self._measured = (
            [f"access.{k}={v}" for k, v in self._tremor.measured().items()] if self._tremor else []
        )
        self.busy = self.idle = self._arrived = False
        self._wish = Intention()
        self._answer: str | None = None
        self._avoided: set[str] = set()
        self.equip(Overrides())

    def equip(self, overrides: Overrides) -> None:
        """Set up the scheme with the profile and the options that `overrides` name. Call it before the first tick."""
        profile = chosen_profile(Overrides([*self._measured, *overrides.assignments]))
        # Its stick is centred and has full travel, whoever the profile was measured on.
        profile, speeds = replace(profile, controls={}, reaches={}), overrides.apply("input", InputOptions())
        self._options, self._console = profile.options, SchemeController(self._scheme, profile, speeds)
        self._top = profile.options.speed * np.repeat([speeds.speed, speeds.turn_speed], 3)
        self._technique = technique_for(self._scheme)(
            self._scheme, profile, self._see, self._skill, self._rng
        )
        self._steps = self._run()
        self._started = False

    @property
    def actions(self) -> int:
        """Presses, pushes from rest and dwells so far."""
        return self._technique.actions

    def pause(self) -> None:
        """End the present move, because the arm has arrived."""
        self._arrived = True

    def read(self, now: float, snapshot: Snapshot, arm: str, wish: Intention, dt: float) -> OperatorInput:
        """Work the controls for one tick, and return what the scheme makes of them.

        Args:
            now: The time to stamp the input with, in seconds.
            snapshot: The latest tick, for the scheme.
            arm: The name of the arm to drive.
            wish: What the operator wants.
            dt: The tick's length, in seconds.
        """
        self._wish, self._answer, self._dt = wish, wish.answer or self._answer, dt
        if not self._started:
            self._closed = toggled_grip(snapshot, arm) == 0
        self._technique.now += dt
        self._view: BoardView | None = None
        if self._started:
            next(self._steps)
        values = {
            self._console.signals.controls[name][0]: push for name, push in self._technique.signals.items()
        }
        # The hand is put on the stick once the device has been read at rest.
        shake = self._tremor.step(dt).tolist() if self._tremor and self._started else [0.0] * len(AXES)
        for axis, shaken in zip(AXES, shake, strict=True):
            values |= axis_controls(axis, max(-1.0, min(1.0, axis_value(axis, values) + shaken)))
        self._started = True
        self._console.set_pointer(self._technique.look)
        reading = self._console.step(now, values, (), snapshot, arm)
        if (closure := reading.arms[arm].gripper) is not None:
            self._closed = closure > 0.5
        return reading

    def _run(self) -> Steps:
        while True:
            wish, page, self.busy = self._wish, self._see().page, True
            self.idle = False
            if page.name.startswith("asking"):
                yield from self._reply()
            elif page.name.startswith("targets"):
                yield from self._name_target()
            elif page.name == "driving" and self._grip_is_wrong:
                yield from self._technique.choose("gripper")
            elif wish.target is not None and "target" in page.usable:
                yield from self._technique.choose("target")
            elif wish.assist and "assist" in page.usable:
                yield from self._hold_assist()
            elif page.name == "driving" and (keys := self._useful()):
                yield from (self._push if SCHEMES[self._scheme].axes > 1 else self._nudge)(keys[0])
            else:
                self.busy, self.idle = False, True
            yield

    @property
    def _grip_is_wrong(self) -> bool:
        return self._wish.gripper is not None and (self._wish.gripper > 0.5) != self._closed

    def _useful(self) -> list[str]:
        view, aim = self._see(), self._wish.aim
        keys = useful_keys(aim, self._skill, view.signals, self._avoided) if aim else []
        return [key for key in keys if key in view.page.usable]

    def _see(self) -> BoardView:
        self._view = self._view or self._console.view()
        return self._view

    def _reply(self) -> Steps:
        page, self._answer = self._see().page, None
        yield from self._technique.wait(PAGE_CHANGE_DELAY)
        while self._answer is None and self._wish.listening and self._see().page == page:
            yield
        if self._see().page == page:
            yield from self._technique.choose(
                self._answer if self._answer and self._answer in page.usable else "later"
            )
        yield from self._technique.wait(PAGE_CHANGE_DELAY)

    def _name_target(self) -> Steps:
        point, targets = self._wish.target, self._console.pages.targets or []
        gaps = [math.inf if point is None else norm((each.point - point)[:2]) for each in targets]
        found = bool(gaps) and min(gaps) < _ON_TARGET
        yield from self._technique.choose(str(np.argmin(gaps)) if found else BACK)
        yield from self._look()

    def _hold_assist(self) -> Steps:
        yield from self._technique.begin("assist")
        yield from self._while(lambda: self._wish.assist and self._console.moving)
        ended_by_itself = not self._console.moving
        yield from self._technique.end()
        self.busy = False
        yield from self._technique.wait(
            PAGE_CHANGE_DELAY + self._skill.reaction_delay if ended_by_itself else 0.0
        )

    def _nudge(self, key: str) -> Steps:
        """Run along one axis, and end the move when it looks as though the arm will come to rest in the right place."""
        axis, technique = AXIS_OF[key][0], self._technique
        yield from technique.begin(key)
        lead = self._skill.reaction_delay + _ARM_LAG + self._rng.normal(0.0, self._skill.timing_error)
        began = gained = technique.now
        least, self._arrived = math.inf, False

        def going() -> bool:
            nonlocal least, gained
            if self._wish.aim is None or self._arrived or not self._console.moving:
                return False
            left, age = self._left(key), technique.now - began
            if left < least - 0.03 * self._top[axis]:
                least, gained = left, technique.now
            in_time = left > lead * self._top[axis] * ramp(max(age - lead / 2, 0.0))
            return (in_time or age < self._skill.reaction_delay) and technique.now - gained < _BLOCKED

        yield from self._while(going)
        self._avoided = self._avoided | {key} if technique.now - gained >= _BLOCKED else set()
        yield from technique.end()
        yield from self._look()

    def _push(self, key: str) -> Steps:
        """One burst on a stick, in proportion to what is left along the axes of the mode."""
        technique = self._technique
        assert isinstance(technique, ModeCycling)
        yield from technique.reach(key)
        signals, end = self._see().signals, technique.now + self._skill.burst
        keys = [each for each in self._useful() if each in signals]
        before, self.busy, self._arrived = self._left(key), False, False
        technique.actions += bool(keys)
        while technique.now < end and not self._arrived and self._see().page.name == "driving":
            if not (keys := [each for each in keys if self._left(each) > 0]):
                break
            axes, noise = (
                [AXIS_OF[each][0] for each in keys],
                self._skill.motor_noise * self._noise.step(self._dt),
            )
            speeds = self._skill.gain * np.array([self._left(each) for each in keys]) * (1 + noise[axes])
            levels = np.maximum(speeds, LEAST_DEFLECTION * FULL_TWIST[axes]) / self._top[axes]
            levels /= max(1.0, levels.max())
            technique.signals = {
                signals[each]: self._travel(level) for each, level in zip(keys, levels, strict=True)
            }
            yield
        technique.signals = {}
        yield from self._look()
        self._avoided = self._avoided | {key} if self._left(key) > 0.9 * before else set()

    def _left(self, key: str) -> float:
        """Return how far there still seems to go in a key's direction."""
        axis, sign = AXIS_OF[key]
        return 0.0 if self._wish.aim is None else float(sign * seen_errors(self._wish.aim)[axis])

    def _travel(self, level: float) -> float:
        """Return how far to push for a share of full speed, as one learns to."""
        options = self._options
        return float(options.dead_zone + (1 - options.dead_zone) * level ** (1 / options.curve))

    def _look(self) -> Steps:
        end = self._technique.now + self._skill.look * self._rng.uniform(0.6, 1.4)
        self.busy = False
        yield
        yield from self._while(
            lambda: self._technique.now < end and not (self._wish.assist or self._grip_is_wrong)
        )

    def _while(self, condition: Callable[[], bool]) -> Steps:
        self.busy = False
        while condition() and self._see().page.name == "driving":
            yield
        self.busy = True


def hands_for(operator: str, skill: Skill, rng: np.random.Generator) -> Stick | Hand | SchemeHands:
    """Return the model of a person's hands on any device or scheme.

    Args:
        operator: One of `OPERATORS` or `SCHEME_OPERATORS`.
        skill: The operator's parameters.
        rng: The source of its errors of timing and movement.
    """
    return (SchemeHands if operator in SCHEME_OPERATORS else make_hands)(operator, skill, rng)

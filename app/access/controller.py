"""The state machine of an accessible scheme: raw controls in, `OperatorInput` out.

The window and the simulated operator both drive it.
"""

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from app.access.board import MOTIONS, BoardView, Page
from app.access.dwell import DwellSelection, PointerPosition
from app.access.pages import PageSelector
from app.access.profile import AccessOptions, Profile
from app.access.schemes import SCHEMES
from app.access.selection import ModeSwitching, SelectionMethod, SwitchScanning
from app.access.signals import Signal, Signals
from app.inputs.layouts import AXES
from app.inputs.options import InputOptions
from app.inputs.steering import BEHIND_THE_ROBOT, toggled_grip
from robot.geometry.pose import Array, Pose, capped
from robot.messages.operator_input import ArmInput, OperatorInput, answer_in
from robot.messages.snapshot import Snapshot

_CREEP, _RAMP_TIME = 0.1, 2.5
_GENTLEST = 0.25
"""A gentle push uses up its time-out more slowly, but at no less than this rate."""


_STILL = (0.001, 0.01)
_AT_SUGGESTION = (0.006, 0.08)
_SETTLING, _STALLED = 0.3, 2.0
AXIS_OF = {
    key: (index, sign * axis.sign)
    for index, axis in enumerate(AXES)
    for key, sign in ((axis.first, 1), (axis.second, -1))
}
"""For each motion key, the index of its deflection in `KeyMotion.axes`, and its sign."""


PAGE_CHANGE_DELAY = 0.6
"""Seconds for which nothing is chosen after the board changes by itself: a press then was meant for the old page."""


_REST_AFTER_STOP = 0.4
"""Seconds of rest that must follow a stop or the end of a move before a key counts. A startled person presses twice."""


_LONGEST_STEP = 0.1
_KEPT = 16


def ramp(seconds: float) -> float:
    """Return the share of full speed after a switch has kept a move going for `seconds`.

    It starts at a creep, so that a short move is also a precise one.
    """
    return min(_CREEP + (1 - _CREEP) * (seconds / _RAMP_TIME) ** 2, 1.0)


class KeyMotion:
    """The motion that the board's keys ask for, held or latched. Every move has a time-out.

    Args:
        options: Give the time-outs.

    Attributes:
        latched: The key that stays active without being held, if any.
        axes: Shape (6,). Deflections from -1 to 1, along and then about the view's right, away and up.
        ages: For how many seconds each key has been active.
        assisting: Whether the assist key is active.
        used: The share of the time-out that has passed.
    """

    def __init__(self, options: AccessOptions) -> None:
        self._options = options
        self.end()

    def end(self) -> None:
        """Move nothing."""
        self.latched: str | None = None
        self.axes: Array = np.zeros(6)
        self.ages: dict[str, float] = {}
        self.assisting = False
        self.used = 0.0
        self._mark: Pose | None = None
        self._rested = 0.0

    def latch(self, key: str) -> None:
        """Keep a motion key, or "assist", active until `end`."""
        self.end()
        self.latched = key

    def step(self, held: Mapping[str, Signal], dt: float) -> None:
        """Advance the latched key, or else the `held` keys with their signals, by `dt` seconds."""
        keys = {self.latched: Signal(level=1.0)} if self.latched else held
        self.ages = {key: self.ages.get(key, 0.0) + dt for key in keys}
        self.axes = np.zeros(6)
        for key in keys.keys() & AXIS_OF.keys():
            index, sign = AXIS_OF[key]
            self.axes[index] += (
                sign * keys[key].level * (1.0 if keys[key].proportional else ramp(self.ages[key]))
            )
        self.assisting = "assist" in keys and keys["assist"].level > 0
        if "assist" in keys:
            self.used += dt / self._options.assist_time_out
        elif keys:
            rate = max(signal.level if signal.proportional else 1.0 for signal in keys.values())
            self.used += dt * max(rate, _GENTLEST) / self._options.time_out
        else:
            self.used, self._mark = 0.0, None

    def outcome(self, snapshot: Snapshot, arm: str, dt: float) -> str | None:
        """Return why the move is over, in words for the operator; None while it goes on.

        Any move ends at its time-out. A latched assist also ends when the tool arrives or stalls.

        Args:
            snapshot: The latest.
            arm: The arm that is steered.
            dt: Seconds since the last call.
        """
        if self.used >= 1:
            return "Timed out"
        if self.latched != "assist" or arm not in snapshot.arms:
            return None
        tool = snapshot.arms[arm].world_from_tool
        if self._mark is None or not _within(self._mark, tool, _STILL):
            self._mark, self._rested = tool, 0.0
        self._rested += dt
        ghosts = [ghost.world_from_tool for ghost in snapshot.cues.ghosts if ghost.arm == arm]
        if self._rested >= _SETTLING and any(_within(ghost, tool, _AT_SUGGESTION) for ghost in ghosts):
            return "Arrived"
        if self._rested >= _STALLED:
            return "The arm gets no closer" if ghosts else "There is no ghost to go to yet"
        return None


def _within(one: Pose, other: Pose, limits: tuple[float, float]) -> bool:
    distance, angle = one.distance_to(other)
    return distance < limits[0] and angle < limits[1]


class SchemeController:
    """Turns a scheme's raw controls into choices on the board, and those into an `OperatorInput`.

    It has no clock and no thread: call `step` on every tick.

    Args:
        name: One of `SCHEMES`.
        profile: The person's controls, ranges and options.
        speeds: The hand devices' top speeds, of which the profile allows a share.

    Attributes:
        signals: The filtered signals.
        pages: Decides which page is shown.
        world_from_steering: Shape (3, 3). The world directions of the view's right, away and up, as columns.
        fixed_steering: Replaces that while a headset shows the board: the axes of its room.
        slow: Whether Slow is switched on in the menu.
        events: Messages to announce that a snapshot does not show, such as "Timed out". The reader clears them.
        requests: The page and name of each chosen key that only the window can act on. The reader clears them.
    """

    def __init__(self, name: str, profile: Profile, speeds: InputOptions) -> None:
        self.scheme, options = SCHEMES[name], profile.options
        self.signals = Signals(profile.controls_for(name), profile.reaches, options)
        kind = ModeSwitching if self.scheme.axes else DwellSelection if self.scheme.points else SwitchScanning
        self._selector: SelectionMethod = kind(self.scheme, self.signals, options)
        self._motion = KeyMotion(options)
        self.pages = PageSelector(options.turning)
        self.world_from_steering = BEHIND_THE_ROBOT
        self.fixed_steering: Array | None = None
        self.slow = False
        self.events: deque[str] = deque(maxlen=_KEPT)
        self.requests: deque[tuple[str, str]] = deque(maxlen=_KEPT)
        self._top = options.speed * np.array([speeds.speed, speeds.turn_speed])
        self._slow_factor = speeds.slow_factor
        self._page, self._engine = Page("", "", ()), ""
        self._time: float | None = None
        self._ignore_for = self._rest_needed = self._robot_time = 0.0

    @property
    def moving(self) -> bool:
        """Whether it is asking for any motion."""
        return bool(self._motion.ages or self._motion.latched)

    def take_over_from(self, other: "SchemeController") -> None:
        """Carry on with another controller's view, menu and pointer, but with none of its motion."""
        self.world_from_steering, self.slow = other.world_from_steering, other.slow
        self.pages.overlay, self.pages.resting = other.pages.overlay, other.pages.resting
        self.set_pointer(other._selector.pointer if isinstance(other._selector, DwellSelection) else None)

    def view(self) -> BoardView:
        """Return what to show."""
        motion, page = self._motion, self._page
        view = self._selector.view(page) if page.keys else BoardView(page)
        if motion.latched:
            prompt = f"{page.text(motion.latched)} is on. {self._selector.how_to_end()}"
            group = view.group if self.scheme.axes else None
            return BoardView(page, group, None, motion.used, (motion.latched,), True, view.signals, prompt)
        return replace(view, running=tuple(motion.ages)) if motion.ages else view

    def set_pointer(self, pointer: PointerPosition | None) -> None:
        """Say where the pointer is; None while it is outside the window."""
        if isinstance(self._selector, DwellSelection):
            self._selector.pointer = pointer

    def end_motion(self, why: str | None = None) -> None:
        """End any motion, and announce `why` if there was some. A held signal counts again only after its release."""
        if why is not None and self.moving:
            self.events.append(why)
            self._ignore_for = PAGE_CHANGE_DELAY if self._motion.latched else 0.0
        self._motion.end()
        self.signals.await_release()
        self._selector.restart(self._page)

    def step(
        self, now: float, values: Mapping[str, float], taps: Collection[str], snapshot: Snapshot, arm: str
    ) -> OperatorInput:
        """Take in one reading, and return what it asks of the robot.

        Args:
            now: The time, in seconds.
            values: Each control's value, from 0 to 1.
            taps: The controls that were pressed since the last step, even if they are up again.
            snapshot: The latest.
            arm: The arm to steer.
        """
        if self._time is None:
            self.signals.start(values)
        dt = 0.0 if self._time is None else min(max(now - self._time, 0.0), _LONGEST_STEP)
        self._time, self._ignore_for = now, self._ignore_for - dt
        self.signals.update(values, taps, dt)
        selector, motion = self._selector, self._motion
        stop = (isinstance(selector, DwellSelection) and selector.dwelt_on_stop(dt)) or self.signals.stop
        page = self._show_page(self.pages.current(snapshot, arm))
        # Assist was meant for the other engine's ghost, and any move for where the arm was before a reset.
        if snapshot.engine != self._engine or snapshot.time < self._robot_time:
            self.end_motion("Ended")
        self._engine, self._robot_time = snapshot.engine, snapshot.time
        self._rest_needed -= dt if self.signals.at_rest else 0.0
        key = None
        if stop or (motion.latched and selector.ends_latch(page, dt)):
            self.end_motion()
            self._rest_needed = 0.0 if self.scheme.points else _REST_AFTER_STOP
        elif self._ignore_for > 0:
            self.signals.await_release()
        elif not motion.latched:
            key = self._choose(page, snapshot, arm, dt)
        switches = snapshot.cues.switched_on is not None
        if switches and "assist" in selector.held:
            key = "assist" if selector.held["assist"].pressed else None
            self.end_motion()
        elif key in MOTIONS or (key == "assist" and not switches):
            motion.latch(key)
            selector.latch(key)
        motion.step(selector.held, dt)
        if (outcome := motion.outcome(snapshot, arm, dt)) is not None:
            self.end_motion(outcome)
        if motion.axes.any():
            self.pages.mark = None  # whoever steers by hand points with the gripper again
        answer, same_object = answer_in([key or ""])
        return OperatorInput(
            now,
            {arm: self._command(toggled_grip(snapshot, arm) if key == "gripper" else None)},
            selector.mode,
            assist=key == "assist" if switches else motion.assisting,
            answer=answer,
            same_object=same_object,
            gaze=self.pages.mark,
            stop=stop,
            resume=key == "resume",
            effort=float(np.abs(motion.axes).sum()),
        )

    def _show_page(self, page: Page) -> Page:
        before, self._page = self._page, page
        if page.name != before.name:
            self.end_motion()
            self._ignore_for = PAGE_CHANGE_DELAY if self.pages.changed_by_robot and before.name else 0.0
        elif self._motion.latched not in (None, *page.usable):
            self.end_motion("Ended")
        return page

    def _choose(self, page: Page, snapshot: Snapshot, arm: str, dt: float) -> str | None:
        selector = self._selector
        if (
            isinstance(selector, DwellSelection)
            and "target" in page.usable
            and (ray := selector.fixation(dt))
        ):
            self.pages.mark = ray
            self.events.append("Spot marked")
        key = selector.step(page, dt)
        if key is None:
            return None
        if self._rest_needed > 0:
            self._rest_needed = _REST_AFTER_STOP
            return None
        if self.pages.overlay is page or key == "menu":
            self.requests.append((page.name, key))
            return None
        if said := self.pages.choose(key, snapshot, arm):
            self.events.append(said)
        return key

    def _command(self, gripper: float | None) -> ArmInput:
        if not self._motion.ages:
            return ArmInput(gripper=gripper, pointer=self.pages.mark)
        top = self._top * (self._slow_factor if self.slow else 1.0)
        axes = self.world_from_steering if self.fixed_steering is None else self.fixed_steering
        halves = (axes @ capped(half, 1.0) for half in self._motion.axes.reshape(2, 3))
        twist = np.concatenate([half * speed for half, speed in zip(halves, top, strict=True)])
        return ArmInput(twist, gripper=gripper, pointer=self.pages.mark)

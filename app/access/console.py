"""A scheme at work: signals in, `OperatorInput` out. The window and the simulated operator both drive this."""

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from app.access.board import MOTIONS, BoardView, Page
from app.access.dwell import Dwell, Look
from app.access.modes import Modes
from app.access.motion import Motion
from app.access.pages import Pages
from app.access.profile import Profile
from app.access.scanning import Scanning
from app.access.schemes import SCHEMES
from app.access.selector import Selector
from app.access.signals import Signals
from app.inputs.intent import other_grip
from app.inputs.options import InputOptions
from app.inputs.steering import BEHIND_THE_ROBOT
from robot.geometry.pose import Array, capped
from robot.messages.operator_input import ArmInput, OperatorInput, answer_in
from robot.messages.snapshot import Snapshot

SURPRISE = 0.6
"""Seconds for which nothing is chosen after the board has changed by itself: a press then was meant for the old one."""

_CALM = 0.4
"""Seconds of rest that must follow a stop, or the ending of a move, before a key counts: fright presses twice."""

_LONGEST_STEP = 0.1
_KEPT = 16


class Console:
    """A state machine with no clock and no thread."""

    def __init__(self, name: str, profile: Profile, speeds: InputOptions) -> None:
        self.scheme, options = SCHEMES[name], profile.options
        self.signals = Signals(profile.controls_for(name), profile.reaches, options)
        kind = Modes if self.scheme.axes else Dwell if self.scheme.points else Scanning
        self._selector: Selector = kind(self.scheme, self.signals, options)
        self._motion = Motion(options)
        self.pages = Pages(options.turning)
        self.world_from_steering = BEHIND_THE_ROBOT
        self.fixed_steering: Array | None = None
        """While a headset shows the board, the steering axes of its room."""

        self.slow = False
        self.news: deque[str] = deque(maxlen=_KEPT)
        """What has happened that a snapshot does not show."""

        self.requests: deque[tuple[str, str]] = deque(maxlen=_KEPT)
        """The page and name of each chosen key that only the window can act on."""

        self._top = options.speed * np.array([speeds.speed, speeds.turn_speed])
        self._slow_factor = speeds.slow_factor
        self._page, self._engine = Page("", "", ()), ""
        self._time: float | None = None
        self._deaf = self._restless = self._robot_time = 0.0

    @property
    def moving(self) -> bool:
        """Whether it is asking for any motion."""
        return bool(self._motion.ages or self._motion.latched)

    def take_over_from(self, other: "Console") -> None:
        """Carry on with another's view, menu and pointer, but with none of its motion."""
        self.world_from_steering, self.slow = other.world_from_steering, other.slow
        self.pages.overlay, self.pages.resting = other.pages.overlay, other.pages.resting
        self.look(other._selector.look if isinstance(other._selector, Dwell) else None)

    def view(self) -> BoardView:
        """Return what to show."""
        motion, page = self._motion, self._page
        view = self._selector.view(page) if page.keys else BoardView(page)
        if motion.latched:
            prompt = f"{page.text(motion.latched)} is on. {self._selector.ending()}"
            lit = view.lit if self.scheme.axes else None
            return BoardView(page, lit, None, motion.used, (motion.latched,), True, view.signals, prompt)
        return replace(view, running=tuple(motion.ages)) if motion.ages else view

    def look(self, look: Look | None) -> None:
        """Say where the pointer is; None while it is outside the window."""
        if isinstance(self._selector, Dwell):
            self._selector.look = look

    def let_go(self, why: str | None = None) -> None:
        """End any motion. What is held counts again only after it has been released."""
        if why is not None and self.moving:
            self.news.append(why)
            self._deaf = SURPRISE if self._motion.latched else 0.0
        self._motion.end()
        self.signals.await_release()
        self._selector.restart(self._page)

    def step(
        self, now: float, values: Mapping[str, float], taps: Collection[str], snapshot: Snapshot, arm: str
    ) -> OperatorInput:
        """Take in the controls, each from 0 to 1, and return what they ask of the robot."""
        if self._time is None:
            self.signals.start(values)
        dt = 0.0 if self._time is None else min(max(now - self._time, 0.0), _LONGEST_STEP)
        self._time, self._deaf = now, self._deaf - dt
        self.signals.update(values, taps, dt)
        selector, motion = self._selector, self._motion
        stop = (isinstance(selector, Dwell) and selector.stops(dt)) or self.signals.stop
        page = self._turn_to(self.pages.current(snapshot, arm))
        # Assist was meant for the other engine's ghost, and any move for where the arm was before a reset.
        if snapshot.engine != self._engine or snapshot.time < self._robot_time:
            self.let_go("Ended")
        self._engine, self._robot_time = snapshot.engine, snapshot.time
        self._restless -= dt if self.signals.at_rest else 0.0
        key = None
        if stop or (motion.latched and selector.interrupts(page, dt)):
            self.let_go()
            self._restless = 0.0 if self.scheme.points else _CALM
        elif self._deaf > 0:
            self.signals.await_release()
        elif not motion.latched:
            key = self._choose(page, snapshot, arm, dt)
        switches = snapshot.cues.switched_on is not None
        if switches and "assist" in selector.held:
            key = "assist" if selector.held["assist"].pressed else None
            self.let_go()
        elif key in MOTIONS or (key == "assist" and not switches):
            motion.latch(key)
            selector.latch(key)
        motion.step(selector.held, dt)
        if (outcome := motion.outcome(snapshot, arm, dt)) is not None:
            self.let_go(outcome)
        if motion.axes.any():
            self.pages.mark = None  # whoever steers by hand points with the gripper again
        answer, same_object = answer_in([key or ""])
        return OperatorInput(
            now,
            {arm: self._command(other_grip(snapshot, arm) if key == "gripper" else None)},
            selector.mode,
            assist=key == "assist" if switches else motion.assisting,
            answer=answer,
            same_object=same_object,
            gaze=self.pages.mark,
            stop=stop,
            resume=key == "resume",
            effort=float(np.abs(motion.axes).sum()),
        )

    def _turn_to(self, page: Page) -> Page:
        before, self._page = self._page, page
        if page.name != before.name:
            self.let_go()
            self._deaf = SURPRISE if self.pages.by_itself and before.name else 0.0
        elif self._motion.latched not in (None, *page.usable):
            self.let_go("Ended")
        return page

    def _choose(self, page: Page, snapshot: Snapshot, arm: str, dt: float) -> str | None:
        selector = self._selector
        if isinstance(selector, Dwell) and "target" in page.usable and (ray := selector.fixation(dt)):
            self.pages.mark = ray
            self.news.append("Spot marked")
        key = selector.step(page, dt)
        if key is None:
            return None
        if self._restless > 0:
            self._restless = _CALM
            return None
        if self.pages.overlay is page or key == "menu":
            self.requests.append((page.name, key))
            return None
        if said := self.pages.choose(key, snapshot, arm):
            self.news.append(said)
        return key

    def _command(self, gripper: float | None) -> ArmInput:
        if not self._motion.ages:
            return ArmInput(gripper=gripper, pointer=self.pages.mark)
        top = self._top * (self._slow_factor if self.slow else 1.0)
        axes = self.world_from_steering if self.fixed_steering is None else self.fixed_steering
        halves = (axes @ capped(half, 1.0) for half in self._motion.axes.reshape(2, 3))
        twist = np.concatenate([half * speed for half, speed in zip(halves, top, strict=True)])
        return ArmInput(twist, gripper=gripper, pointer=self.pages.mark)

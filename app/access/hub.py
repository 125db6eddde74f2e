"""A scheme with its devices, shared between the control loop's thread and the window's."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from app.access.controller import SchemeController
from app.access.profile import Profile
from app.access.schemes import CONTROLS, SCHEMES, on_joystick
from app.inputs.controls import ControlBuffer
from app.inputs.device import Poller
from app.inputs.keyboard import Keyboard
from app.inputs.keymap import KEYMAP, US
from app.inputs.options import InputOptions
from app.inputs.sdl import SdlDevice
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Snapshot
from robot.scene.world import World

_UNREAD = 0.25
"""Seconds without a reading after which the window keeps the board going, as during a load or between trials."""

_TYPING = 2.0
"""Seconds after a letter for which someone counts as typing."""

_TEXT_KEYS = ("space", "left", "right", "backspace")


class SchemeInput:
    """Keys and a joystick work side by side, since a switch interface may present itself as either."""

    def __init__(
        self,
        name: str,
        profile: Profile,
        options: InputOptions,
        clock: Callable[[], float],
        after: Poller | None,
    ) -> None:
        self.name, self.scheme = name, SCHEMES[name]
        self._profile, self._options, self._clock = profile, options, clock
        self._lock = threading.Lock()
        self.keyboard = Keyboard(self._controls(), clock)
        device = SdlDevice(twin_stick=False, product=options.product, raw=True)
        self.poller = Poller("joystick", device, self._controls(), clock, after)
        self.measuring = False
        """While it is set the controls go to `raw` alone."""

        self._console = SchemeController(name, profile, options)
        self._snapshot, self._arm = Snapshot(0.0, {}, World()), ""
        self._read_at = -math.inf
        self._plugged = self._unheard_stop = self._stick_used = False
        self._lost: str | None = None
        self._typed_at = -math.inf
        self._values: dict[str, float] = {}
        self._tapped: set[str] = set()

    @contextmanager
    def console(self) -> Iterator[SchemeController]:
        """Lend the state machine for a moment."""
        with self._lock:
            yield self._console

    @property
    def connected(self) -> bool:
        """Whether every signal that the scheme needs has a control that is there."""
        needed = (bound for signal, bound in self._bound.items() if signal not in self.scheme.optional)
        return self.poller.connected or not any(all(map(on_joystick, bound)) for bound in needed)

    def wants(self, key: str) -> bool:
        """Return whether a key or click is one of the scheme's. Escape stays the keyboard's own Stop."""
        if self._clock() - self._typed_at < _TYPING and (len(key) == 1 or key in US or key in _TEXT_KEYS):
            return key in self._bound["stop"]
        return key != "escape" and (self.measuring or self._is_bound(key))

    def bound_key(self, name: str, position: str | None) -> str | None:
        """Return the scheme's control for a key with this character or name, and this position; None if it has none."""
        controls = [control for bound in self._bound.values() for control in bound]
        there = [control for control in controls if position and KEYMAP.position(control) == position]
        return next((each for each in (name, position, *there) if each in controls), None)

    def typed(self, key: str) -> None:
        """Note a key that went into a text field. While someone types, their space bar is no switch."""
        if self.bound_key(key, KEYMAP.position(key)) is None:
            self._typed_at = self._clock()

    def end_typing(self) -> None:
        """Give the scheme its keys back at once."""
        self._typed_at = -math.inf

    def use(self, profile: Profile) -> None:
        """Begin afresh with other settings, unless they differ only in name, look and sound."""
        with self._lock:
            old, before, self._profile = self._console, self._profile, profile
            if _feel(profile) != _feel(before):
                self._console = SchemeController(self.name, profile, self._options)
                self._console.take_over_from(old)

    def status(self) -> str:
        """Return one line about the device."""
        with self._lock:
            unreleased, drifting = self._console.signals.unreleased, self._console.signals.drifting
        if not self.connected:
            return self.poller.status
        if unreleased:
            return f"Release: {', '.join(self.scheme.signals[name].lower() for name in unreleased)}"
        if drifting:
            return f"{CONTROLS.label(drifting[0])} rests off centre: the set-up wizard can measure it"
        return f"{self.scheme.title} ready"

    def raw(self) -> Mapping[str, float]:
        """Return every control, counting as down those that were tapped since the last call."""
        with self._lock:
            tapped, self._tapped = self._tapped, set()
            return self._values | dict.fromkeys(tapped, 1.0)

    def read(self, now: float, snapshot: Snapshot, arm: str, keys: OperatorInput) -> OperatorInput:
        """Return the scheme's input, together with the buttons that a companion pressed on the keyboard."""
        with self._lock:
            self._snapshot, self._arm, self._read_at = snapshot, arm, now
            own = self._step(now)
            stop, self._unheard_stop = own.stop or keys.stop or self._unheard_stop, False
        command, answering = own.arms.get(arm, keys.arms[arm]), keys if own.answer is None else own
        gripper = keys.arms[arm].gripper if command.gripper is None else command.gripper
        return replace(
            own,
            time=min(own.time, keys.time),
            arms={arm: replace(command, gripper=gripper, pointer=command.pointer or keys.arms[arm].pointer)},
            assist=own.assist or keys.assist,
            answer=answering.answer,
            same_object=answering.same_object,
            stop=stop,
            resume=(own.resume or keys.resume) and not stop,
            fault=self._fault() or keys.fault,
        )

    def heartbeat(self) -> None:
        """Vouch for the keys and the pointer, and keep the board going if the loop is not reading."""
        self.keyboard.heartbeat()
        with self._lock:
            if (now := self._clock()) - self._read_at > _UNREAD:
                self._unheard_stop |= self._step(now).stop
                if self._console.moving:
                    self._console.let_go()

    def forget_stop(self) -> None:
        """Drop a Stop that was pressed while no arm was listening."""
        with self._lock:
            self._unheard_stop = False

    def let_go(self, keys_too: bool = False) -> None:
        """End any motion. A switch that is down chooses nothing when it comes up."""
        with self._lock:
            self._console.let_go()
            if keys_too:
                self.keyboard.release_all()

    @property
    def _bound(self) -> Mapping[str, tuple[str, ...]]:
        return self._console.signals.controls

    def _is_bound(self, control: str) -> bool:
        return any(control in bound for bound in self._bound.values())

    def _fault(self) -> str | None:
        """A lost joystick bars resuming until it is back, unless it only happened to be plugged in."""
        before, self._lost = self._lost, self.poller.take_fault()
        return self._lost if before is None or self._stick_used or not self.connected else None

    def _step(self, now: float) -> OperatorInput:
        keys, stick, console = self.keyboard.take(now), self.poller.controls.take(), self._console
        self._values = {**keys.values, **stick.values}
        taps = {control for control in (*keys.taps, *stick.taps) if not control.startswith("axis")}
        self._stick_used |= any(map(self._is_bound, stick.taps)) or (
            console.moving and any(value > 0 and self._is_bound(c) for c, value in stick.values.items())
        )
        if self._plugged != bool(stick.values):
            self._plugged = bool(stick.values)
            console.let_go()
            console.signals.start(self._values)
        if self.measuring:
            self._tapped |= taps
            console.signals.update(self._values, (), 0.0)
            console.let_go()
            return OperatorInput(now)
        reading = console.step(now, self._values, taps, self._snapshot, self._arm)
        # A move is only as fresh as the window, which shows it and carries the keys, and the joystick.
        heard = min(keys.heard, stick.heard if self._plugged else now, now)
        return replace(reading, time=heard) if console.moving else reading

    def _controls(self) -> ControlBuffer:
        return ControlBuffer(CONTROLS, self._options.dead_zone, lambda layout, control: False)


def _feel(profile: Profile) -> Profile:
    options = replace(profile.options, profile="", text_size=100, high_contrast=False, announce="auto")
    return replace(profile, name="", assist="", at_start=False, options=options)

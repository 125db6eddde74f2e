"""The accessible schemes as inputs of the desktop, beside the hand devices of `app.inputs`."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from app.access.board import board_hints
from app.access.controller import SchemeController
from app.access.profile import Profile
from app.access.schemes import CONTROLS, SCHEMES, input_names, on_joystick
from app.inputs.controls import ControlBuffer
from app.inputs.device import Poller
from app.inputs.hints import Hint
from app.inputs.hub import InputHub
from app.inputs.keyboard import Keyboard
from app.inputs.keymap import KEYMAP, US
from app.inputs.options import InputOptions
from app.inputs.sdl import RawJoystick
from app.inputs.steering import ActionState
from robot.errors import InputError, unknown
from robot.geometry.pose import Pose
from robot.messages.operator_input import OperatorInput
from robot.messages.snapshot import Snapshot
from robot.scene.world import World

_UNREAD = 0.25
"""Seconds without a reading after which the window keeps the board going, as during a load or between trials."""

_TYPING = 2.0
"""Seconds after a letter for which someone counts as typing."""

_TEXT_KEYS = ("space", "left", "right", "backspace")


class SchemeInput:
    """A scheme's controller with its hardware, shared between the control loop's thread and the window's.

    It listens to the keys and to a joystick at once, since a switch interface may present itself as either.

    Args:
        name: One of `SCHEMES`.
        profile: The person's controls, ranges and options.
        options: Give the top speeds, and which joystick to use.
        clock: Gives the time in seconds.
        after: The poller of the input before, which must close its device first.

    Attributes:
        keyboard: Takes the keys and clicks that are the scheme's signals.
        poller: Polls the joystick.
        measuring: Set during calibration. The controls then go to `raw` alone, and choose and move nothing.
        device_fault: The last reading's fault, if it was the joystick's.
    """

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
        device = RawJoystick(options)
        self.poller = Poller("joystick", device, self._controls(), clock, after)
        self.measuring = False
        self.device_fault: str | None = None
        self._controller = SchemeController(name, profile, options)
        self._snapshot, self._arm = Snapshot(0.0, {}, World()), ""
        self._read_at = -math.inf
        self._plugged = self._pending_stop = self._stick_used = False
        self._lost: str | None = None
        self._typed_at = -math.inf
        self._values: dict[str, float] = {}
        self._tapped: set[str] = set()

    @contextmanager
    def controller(self) -> Iterator[SchemeController]:
        """Give access to the controller under its lock. The control loop waits meanwhile, so be brief."""
        with self._lock:
            yield self._controller

    @property
    def connected(self) -> bool:
        """Whether every signal that the scheme needs has a control that is there."""
        needed = (bound for signal, bound in self._bound.items() if signal not in self.scheme.optional)
        return self.poller.connected or not any(all(map(on_joystick, bound)) for bound in needed)

    def is_signal(self, key: str) -> bool:
        """Return whether a key or click is one of the scheme's. Escape stays the keyboard's own Stop."""
        if self._clock() - self._typed_at < _TYPING and (len(key) == 1 or key in US or key in _TEXT_KEYS):
            return key in self._bound["stop"]
        return key != "escape" and (self.measuring or self._is_bound(key))

    def bound_key(self, name: str, position: str | None) -> str | None:
        """Return the control under which a key is bound to a signal; None if it is not.

        Args:
            name: The character that it types, or a name such as "space".
            position: Where it lies, such as "key-w", if that is known.
        """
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
            old, before, self._profile = self._controller, self._profile, profile
            if _control_settings(profile) != _control_settings(before):
                self._controller = SchemeController(self.name, profile, self._options)
                self._controller.take_over_from(old)

    def status(self) -> str:
        """Return one line about the device."""
        with self._lock:
            unreleased, drifting = self._controller.signals.unreleased, self._controller.signals.drifting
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
        """Return the scheme's input, together with the buttons that a helper pressed on the keyboard.

        Args:
            now: The tick's time, in seconds.
            snapshot: The latest.
            arm: The arm to steer.
            keys: What the keys that are not signals ask for.
        """
        with self._lock:
            self._snapshot, self._arm, self._read_at = snapshot, arm, now
            own = self._step(now)
            stop, self._pending_stop = own.stop or keys.stop or self._pending_stop, False
        command, answering = own.arms.get(arm, keys.arms[arm]), keys if own.answer is None else own
        gripper = keys.arms[arm].gripper if command.gripper is None else command.gripper
        self.device_fault = self._fault()
        return replace(
            own,
            time=min(own.time, keys.time),
            arms={arm: replace(command, gripper=gripper, pointer=command.pointer or keys.arms[arm].pointer)},
            assist=own.assist or keys.assist,
            answer=answering.answer,
            same_object=answering.same_object,
            stop=stop,
            resume=(own.resume or keys.resume) and not stop,
            fault=self.device_fault or keys.fault,
        )

    def heartbeat(self) -> None:
        """Confirm that the keys and pointer are current, and keep the board working while the loop is not reading."""
        self.keyboard.heartbeat()
        with self._lock:
            if (now := self._clock()) - self._read_at > _UNREAD:
                self._pending_stop |= self._step(now).stop
                if self._controller.moving:
                    self._controller.end_motion()

    def forget_stop(self) -> None:
        """Drop a Stop that was pressed while the control loop was not reading, and is waiting for it."""
        with self._lock:
            self._pending_stop = False

    def end_motion(self, keys_too: bool = False) -> None:
        """End any motion. A switch that is down chooses nothing when it comes up. `keys_too` also releases the keys."""
        with self._lock:
            self._controller.end_motion()
            if keys_too:
                self.keyboard.release_all()

    @property
    def _bound(self) -> Mapping[str, tuple[str, ...]]:
        return self._controller.signals.controls

    def _is_bound(self, control: str) -> bool:
        return any(control in bound for bound in self._bound.values())

    def _fault(self) -> str | None:
        """A lost joystick bars resuming until it is back, unless it only happened to be plugged in."""
        before, self._lost = self._lost, self.poller.take_fault()
        return self._lost if before is None or self._stick_used or not self.connected else None

    def _step(self, now: float) -> OperatorInput:
        keys, stick, controller = self.keyboard.take(now), self.poller.controls.take(), self._controller
        self._values = {**keys.values, **stick.values}
        taps = {control for control in (*keys.taps, *stick.taps) if not control.startswith("axis")}
        self._stick_used |= any(map(self._is_bound, stick.taps)) or (
            controller.moving and any(value > 0 and self._is_bound(c) for c, value in stick.values.items())
        )
        if self._plugged != bool(stick.values):
            self._plugged = bool(stick.values)
            controller.end_motion()
            controller.signals.start(self._values)
        if self.measuring:
            self._tapped |= taps
            controller.signals.update(self._values, (), 0.0)
            controller.end_motion()
            return OperatorInput(now)
        reading = controller.step(now, self._values, taps, self._snapshot, self._arm)
        # A move is only as fresh as the window, which shows it and carries the keys, and the joystick.
        oldest = min(keys.time, stick.time if self._plugged else now, now)
        return replace(reading, time=oldest) if controller.moving else reading

    def _controls(self) -> ControlBuffer:
        return ControlBuffer(CONTROLS, self._options.dead_zone, lambda layout, control: False)


class AccessHub(InputHub):
    """An `InputHub` that also offers the accessible schemes. This is the hub that the windows use.

    While a scheme is selected it steers, and gets the keys that are bound to its signals. The other keys keep their
    button actions, so that a helper can press Stop or Resume.

    Args:
        arm_names: The rig's arms, of which one is steered at a time.
        device: One of `input_names()`.
        options: The `--set input.*` options.
        clock: Gives the time in seconds, on the control loop's clock.

    Attributes:
        scheme_input: The selected scheme; None with the keyboard or a hand device.
    """

    def __init__(
        self,
        arm_names: Iterable[str],
        device: str,
        options: InputOptions,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.scheme_input: SchemeInput | None = None
        self._profile = Profile()
        super().__init__(arm_names, device, options, clock)

    def select(self, name: str) -> None:
        if name == self.device:
            return
        if name in SCHEMES:
            self.scheme_input = SchemeInput(
                name, self._profile, self._options, self._clock, self._last_poller
            )
            self._share_view()
            self._activate(name, None)
            self._last_poller = self.scheme_input.poller
        elif name in input_names():
            super().select(name)
            self.scheme_input = None
        else:
            raise InputError(unknown("input", name, input_names()))

    def use_profile(self, profile: Profile) -> None:
        """Read the schemes' signals with a person's settings."""
        if profile != self._profile:
            self._profile = profile
            if self.scheme_input is not None:
                self.scheme_input.use(profile)

    def is_signal(self, name: str) -> bool:
        """Return whether a key or click belongs to the scheme, which must get it in menus and dialogs too."""
        return self.scheme_input is not None and self.scheme_input.is_signal(name)

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        scheme_input = self.scheme_input
        keys = super().read(now, snapshot)
        if scheme_input is None:
            return keys
        reading = scheme_input.read(now, snapshot, next(iter(keys.arms)), keys)
        self.device_fault = scheme_input.device_fault or self.device_fault
        return reading

    def divert(self, now: float) -> ActionState | None:
        if (scheme_input := self.scheme_input) is not None:
            scheme_input.forget_stop()
        return super().divert(now)

    @property
    def connected(self) -> bool:
        return super().connected if (scheme_input := self.scheme_input) is None else scheme_input.connected

    def control(self, name: str, position: str | None = None) -> str:
        name = name.lower()
        bound = self.scheme_input and self.scheme_input.bound_key(name, position or KEYMAP.position(name))
        return bound or super().control(name, position)

    def heartbeat(self) -> None:
        super().heartbeat()
        if self.scheme_input is not None:
            self.scheme_input.heartbeat()

    def set_view(self, world_from_view: Pose, wrist: bool) -> None:
        super().set_view(world_from_view, wrist)
        self._share_view()

    def hints(self) -> tuple[Hint, ...]:
        if self.scheme_input is None:
            return super().hints()
        with self.scheme_input.controller() as controller:
            return board_hints(controller.pages.steering, controller.scheme.points)

    def focus_lost(self) -> None:
        super().focus_lost()
        if self.scheme_input is not None:
            self.scheme_input.end_motion(keys_too=True)

    def _share_view(self) -> None:
        if self.scheme_input is not None:
            with self.scheme_input.controller() as controller:
                controller.world_from_steering = self._world_from_steering

    def _set_key(self, control: str, down: bool) -> None:
        """A press goes to the scheme or to the keyboard. A release goes to both, as the owner may have changed."""
        to_scheme = down and self.is_signal(control)
        if self.scheme_input is not None and (to_scheme or not down):
            self.scheme_input.keyboard.set_key(control, down)
        if not to_scheme:
            super()._set_key(control, down)

    def _device_status(self) -> str:
        return super()._device_status() if self.scheme_input is None else self.scheme_input.status()

    def _await_release(self) -> None:
        super()._await_release()
        if (scheme_input := self.scheme_input) is not None:
            scheme_input.end_motion()


def _control_settings(profile: Profile) -> Profile:
    options = replace(profile.options, profile="", text_size=100, high_contrast=False, announce="auto")
    return replace(profile, name="", assist="", at_start=False, options=options)

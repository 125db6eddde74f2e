"""TODO-MERGED The hub's way in for the window's key and mouse events.

The one input source of the desktop window: whichever hand device is selected, plus the keys.
"""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from app.access.hub import SchemeInput
from app.access.profile import Profile
from app.access.schemes import SCHEMES
from app.inputs import spacemouse
from app.inputs.bindings import Remapping
from app.inputs.controls import ControlBuffer
from app.inputs.device import InputDevice, Poller
from app.inputs.hints import Hint, board_hints, list_hints
from app.inputs.keyboard import Keyboard
from app.inputs.keymap import KEYMAP
from app.inputs.layouts import KEYBOARD, LAYOUTS, ControlLayout
from app.inputs.options import INPUTS, InputOptions
from app.inputs.sdl import SdlDevice
from app.inputs.steering import (
    BEHIND_THE_ROBOT,
    ActionState,
    interpret,
    steering_axes,
    toggled_grip,
    world_twist,
)
from robot.errors import InputError, unknown
from robot.geometry.pose import Array, Pose
from robot.messages.operator_input import ArmInput, OperatorInput, answer_in
from robot.messages.snapshot import Snapshot

__all__ = ["FOCUS_LOST", "INPUTS", "InputHub"]

FOCUS_LOST = "The window lost focus"


class Keys:
    """A key goes to the accessible scheme if that is bound to it, and to the keyboard otherwise."""

    def __init__(self, keyboard: Keyboard, remapping: Remapping) -> None:
        self._keyboard, self.remapping = keyboard, remapping
        self._held: dict[str, str] = {}
        self.station: SchemeInput | None = None
        """The accessible scheme, if one is selected."""

    def control(self, name: str, position: str | None = None) -> str:
        """Return what the scheme or the bindings call a key.

        Args:
            name: The character that it types, or a control such as "space" or "key-w".
            position: Where it lies, if its event says so. Otherwise the character is looked up in the layout.
        """
        name = name.lower()
        position = position or KEYMAP.position(name)
        if self.station is not None and (signal := self.station.bound_key(name, position)):
            return signal
        return name if position is None or self.is_bound(name) else position

    def is_bound(self, control: str) -> bool:
        """Return whether a control of the keyboard has an action."""
        return any(control in bound for bound in self.remapping.bindings[KEYBOARD.name].values())

    def is_signal(self, name: str) -> bool:
        """Return whether a key or click belongs to the scheme, which must get it in menus and dialogs too."""
        return self.station is not None and self.station.wants(name)

    def key_down(self, name: str) -> None:
        """Press a key, such as "key-w", "w", "space" or "left"."""
        control = self._held[name] = self._held.get(name) or self.control(name)
        keyboard = self.station.keyboard if self.station and self.is_signal(control) else self._keyboard
        keyboard.set_key(control, True)

    def key_up(self, name: str) -> None:
        """Release a key, also if the layout has changed since its press."""
        control = self._held.pop(name, name)
        self._keyboard.set_key(control, False)
        if self.station is not None:
            self.station.keyboard.set_key(control, False)

    def mouse_drag(self, dx: float, dy: float, rotate: bool) -> None:
        """Deflect the virtual stick by the offset from the press point, in view heights with y up."""
        self._keyboard.drag(dx, dy, rotate)

    def mouse_release(self) -> None:
        """Let the virtual stick spring back."""
        self._keyboard.drag(0.0, 0.0, rotate=False)

    def mouse_wheel(self, steps: float) -> None:
        """Nudge along the axis that dragging leaves out; positive is away."""
        self._keyboard.scroll(steps)

    def heartbeat(self) -> None:
        """Vouch for the keys that are held. Call this on every tick of the window's timer."""
        self._keyboard.heartbeat()
        if self.station is not None:
            self.station.heartbeat()


class InputHub(Keys):
    """An `InputSource`. `read` is for the control loop's thread, and the rest for the window's.

    The keyboard's buttons (stop, resume, gripper and so on) work whichever device steers.
    `remapping` changes the controls of the selected device.
    """

    def __init__(
        self,
        arm_names: Iterable[str],
        device: str,
        options: InputOptions,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._arms = tuple(arm_names)
        self._arm = "right" if "right" in self._arms else self._arms[0]
        self._options = options
        self._clock = clock
        # Guards a few assignments at a time, and is never held while a device is called.
        self._lock = threading.Lock()
        self._device = "keyboard"
        self._poller: Poller | None = None
        self._retired: Poller | None = None
        self._profile = Profile()
        self._rotating = False
        self._spoken: tuple[str, str] | None = None
        self._fault: str | None = None
        self._unreleased: tuple[str, ...] = ()
        self._world_from_steering = BEHIND_THE_ROBOT
        self.mouse_points = options.pointer == "mouse"
        """Whether the ray given to `point` takes the gripper's place."""

        self._ray: tuple[Array, Array] | None = None
        self.remapping = Remapping(options.bindings_path, self._layout, self._await_release)
        super().__init__(Keyboard(self._controls(KEYBOARD), clock), self.remapping)
        self.select(device)

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return the present input, without waiting for any device."""
        reading = self._read_controls(now, snapshot)
        station = self.station
        return reading if station is None else station.read(now, snapshot, next(iter(reading.arms)), reading)

    def _read_controls(self, now: float, snapshot: Snapshot) -> OperatorInput:
        with self._lock:
            capturing = self.remapping.capturing is not None
            intents = self._intents(now)
            presses = sum((intent.presses for intent in intents), Counter[str]())
            held = frozenset[str]().union(*(intent.held for intent in intents))
            stop = "stop" in held or "stop" in presses
            if capturing:
                presses.clear()
            spoken, self._spoken = self._spoken, None
            if spoken and snapshot.cues.question and snapshot.cues.question.text == spoken[0]:
                presses[spoken[1]] += 1
            switched = self._switch(presses)
            fault, self._fault = self._fault, None
            if self._poller is not None:
                fault = self._poller.take_fault() or fault

            self._unreleased = tuple(label for intent in intents for label in intent.unreleased)
            still = bool(capturing or switched or fault or self._unreleased)
            if still:
                # Rolling a stick from one direction to the next must not count as letting go.
                self._await_release()
            mode = self._mode()
            axes = intents[-1].axes.copy()
            if mode is not None:
                axes[slice(0, 3) if self._rotating else slice(3, 6)] = 0.0
            twist = world_twist(axes, self._world_from_steering, self._options, "slow" in held)
            gripper = toggled_grip(snapshot, self._arm) if presses["gripper"] % 2 and not fault else None
            answer, same_object = answer_in(presses)
            pointer = self._ray if self.mouse_points else None
            assist = "assist" in held and not still
            if snapshot.cues.switched_on is not None:
                # A switch is worked by presses, each seen for one tick: a level can dip while it is held.
                assist = presses["assist"] % 2 == 1 and not fault
            return OperatorInput(
                time=min(intent.time for intent in intents),
                arms={
                    self._arm: ArmInput(
                        twist=np.zeros(6) if still else twist, gripper=gripper, pointer=pointer
                    )
                },
                mode=mode,
                assist=assist,
                answer=answer,
                same_object=same_object,
                stop=stop,
                resume="resume" in presses and not stop,
                fault=fault,
                effort=float(np.abs(axes).sum()),
            )

    def divert(self, now: float) -> ActionState | None:
        """Take the input in the control loop's stead, and return the hand device's. None of it reaches an arm."""
        with self._lock:
            intents, self._fault, self._unreleased = self._intents(now), None, ()
            if self.station is not None:
                self.station.forget_stop()
            if self._poller is None:
                return None
            self._poller.take_fault()
            return intents[-1]

    @property
    def connected(self) -> bool:
        """Whether the selected device is there."""
        device = self.station or self._poller
        return device is None or device.connected

    @property
    def device(self) -> str:
        """The selected key of `INPUTS`."""
        return self._device

    def select(self, name: str) -> None:
        """Steer with another device, which need not be plugged in yet. An error changes nothing."""
        if name not in INPUTS:
            raise InputError(unknown("input", name, INPUTS))
        if name == self._device:
            return
        hardware: InputDevice | None = None
        if name == "spacemouse":
            spacemouse.require_extra()
            hardware = spacemouse.SpaceMouse(self._options.dead_zone)
        elif name in LAYOUTS and name != "keyboard":
            hardware = SdlDevice(twin_stick=name == "gamepad", product=self._options.product)
        self.remapping.cancel()
        self._retired = self.station.poller if self.station else self._poller or self._retired
        poller = station = None
        if hardware is not None:
            poller = Poller(name, hardware, self._controls(LAYOUTS[name]), self._clock, self._retired)
        elif name in SCHEMES:
            station = SchemeInput(name, self._profile, self._options, self._clock, self._retired)
            with station.console() as console:
                console.world_from_steering = self._world_from_steering
        with self._lock:
            self._device, self._poller, self.station, self._rotating = name, poller, station, False
            self._await_release()
        if self._retired is not None:
            self._retired.stop()

    def use_profile(self, profile: Profile) -> None:
        """Read the accessible schemes with a person's settings."""
        if profile != self._profile:
            self._profile = profile
            if self.station is not None:
                self.station.use(profile)

    def answer(self, question: str, action: str) -> None:
        """Give an answer that was spoken. It is dropped if that question is no longer open."""
        with self._lock:
            self._spoken = question, action

    @property
    def active_arm(self) -> str:
        """The arm that the device drives."""
        return self._arm

    def set_active_arm(self, name: str) -> None:
        """Drive another arm, once the controls have been released."""
        if name not in self._arms:
            raise InputError(unknown("arm", name, self._arms))
        with self._lock:
            if name != self._arm:
                self._arm = name
                self._await_release()

    def set_view(self, world_from_view: Pose, wrist: bool) -> None:
        """Steer in the frame of this camera (x right, y up, looking along -z)."""
        if world_from_view.is_finite():
            self._world_from_steering = steering_axes(world_from_view, wrist)
            if self.station is not None:
                with self.station.console() as console:
                    console.world_from_steering = self._world_from_steering

    def point(self, ray: tuple[Array, Array] | None) -> None:
        """Give the world origin and direction of what lies under the mouse; None while it is elsewhere."""
        self._ray = ray

    def hints(self) -> tuple[Hint, ...]:
        """Return the controls that work now, under the present bindings and mode."""
        if self.station is not None:
            with self.station.console() as console:
                return board_hints(console.pages.steering, console.scheme.points)
        present = self._poller.controls.present if self._poller else ()
        hints = list_hints(self._layout(), self.remapping.bindings, present, self._mode(), len(self._arms))
        return (Hint("point", "Mouse", "Point"), *hints) if self.mouse_points else hints

    def status(self) -> str:
        """Return one line about the device."""
        if self.remapping.capturing:
            return "Press or push the new control"
        if unreleased := self._unreleased:
            return f"Release {', '.join(unreleased)} to start"
        if self.station is not None:
            return self.station.status()
        return self._poller.status if self._poller else "Keyboard and mouse ready"

    def take_over(self) -> None:
        """Become the source of input again. Controls that are held count only once they have been released."""
        with self._lock:
            self._await_release()

    def focus_lost(self) -> None:
        """Release all keys and report a fault once."""
        with self._lock:
            self._fault = FOCUS_LOST
            self._keyboard.release_all()
        if self.station is not None:
            self.station.let_go(keys_too=True)

    def close(self) -> None:
        """Close the device and end its thread."""
        self.select("keyboard")
        self._keyboard.release_all()
        if self._retired is not None:
            self._retired.stop(wait=5.0)

    def _intents(self, now: float) -> list[ActionState]:
        """Return what the keyboard asks for, then the selected device if that is another."""
        # Bindings are fetched first: a capture in between then shows up as a control to release.
        bindings = self.remapping.bindings
        samples = [self._keyboard.take(now)]
        if self._poller is not None:
            samples.append(self._poller.controls.take())
        dead_zone, steering = self._options.dead_zone, None if self.station else samples[-1]
        return [interpret(s, bindings[s.layout.name], now, dead_zone, s is steering) for s in samples]

    def _switch(self, presses: Counter[str]) -> bool:
        """Act on the mode and arm buttons, and return whether anything changed."""
        before = self._arm, self._rotating
        self._rotating ^= presses["mode"] % 2 == 1
        self._arm = self._arms[(self._arms.index(self._arm) + presses["switch_arm"]) % len(self._arms)]
        return (self._arm, self._rotating) != before

    def _await_release(self) -> None:
        self._keyboard.controls.await_release()
        if poller := self._poller:
            poller.controls.await_release()
        if station := self.station:
            station.let_go()

    def _controls(self, layout: ControlLayout) -> ControlBuffer:
        return ControlBuffer(layout, self._options.dead_zone, self.remapping.offer)

    def _layout(self) -> ControlLayout:
        poller = self._poller
        return poller.controls.layout if poller else KEYBOARD

    def _mode(self) -> str | None:
        if not self._layout().has_modes:
            return None
        return "rotate" if self._rotating else "translate"

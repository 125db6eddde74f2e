"""The input source of the desktop: the selected hand device, together with the keyboard and mouse."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from app.inputs.bindings import Remapping
from app.inputs.controls import ControlBuffer
from app.inputs.device import Poller, create_device
from app.inputs.hints import Hint, list_hints
from app.inputs.keyboard import Keyboard
from app.inputs.keymap import KEYMAP
from app.inputs.layouts import KEYBOARD, ControlLayout
from app.inputs.options import InputOptions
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

FOCUS_LOST = "The window lost focus"


class InputHub:
    """The window's `InputSource`: the selected hand device, together with the keyboard and mouse.

    The keyboard's buttons (stop, resume, gripper and so on) work whichever device steers. `read` and `divert` are for
    the control loop's thread, and the rest for the window's.

    Args:
        arm_names: The rig's arms, of which one is steered at a time.
        device: The device to begin with, as for `select`.
        options: The `--set input.*` options.
        clock: Gives the time in seconds, on the control loop's clock.

    Attributes:
        remapping: The bindings, and the means to change those of the selected device.
        mouse_points: Whether the ray given to `point` takes the gripper's place as the pointer.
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
        self._last_poller: Poller | None = None
        self._held_keys: dict[str, str] = {}
        self._rotating = False
        self._spoken: tuple[str, str] | None = None
        self._fault: str | None = None
        self.device_fault: str | None = None
        """The last reading's fault, unless that was only the window's loss of focus."""
        self._unreleased: tuple[str, ...] = ()
        self._world_from_steering = BEHIND_THE_ROBOT
        self.mouse_points = options.pointer == "mouse"
        self._ray: tuple[Array, Array] | None = None
        self.remapping = Remapping(options.bindings_path, self._layout, self._await_release)
        self._keyboard = Keyboard(self._buffer(KEYBOARD), clock)
        self.select(device)

    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        """Return what the operator asks for, without waiting for any device.

        After a fault or a change of device, arm, mode or binding, the twist is zero until all controls have been
        released.

        Args:
            now: The tick's time, in seconds.
            snapshot: The latest, which says what the gripper button toggles from and which question is open.
        """
        with self._lock:
            capturing = self.remapping.capturing is not None
            states = self._action_states(now)
            presses = sum((state.presses for state in states), Counter[str]())
            held = frozenset[str]().union(*(state.held for state in states))
            stop = "stop" in held or "stop" in presses
            if capturing:
                presses.clear()
            spoken, self._spoken = self._spoken, None
            if spoken and snapshot.cues.question and snapshot.cues.question.text == spoken[0]:
                presses[spoken[1]] += 1
            switched = self._switch(presses)
            device_fault = self._poller.take_fault() if self._poller is not None else None
            fault, self._fault = device_fault or self._fault, None
            self.device_fault = device_fault

            self._unreleased = tuple(label for state in states for label in state.unreleased)
            still = bool(capturing or switched or fault or self._unreleased)
            if still:
                # Rolling a stick from one direction to the next must not count as letting go.
                self._await_release()
            mode = self._mode()
            axes = states[-1].axes.copy()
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
                time=min(state.time for state in states),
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
        """Take the input at time `now` for another use, such as a questionnaire. None of it reaches an arm.

        Returns:
            The hand device's actions; None if no hand device is selected.
        """
        with self._lock:
            states, self._fault, self._unreleased = self._action_states(now), None, ()
            if self._poller is None:
                return None
            self._poller.take_fault()
            return states[-1]

    @property
    def connected(self) -> bool:
        """Whether the selected device is there."""
        return self._poller is None or self._poller.connected

    @property
    def device(self) -> str:
        """The name of the selected input."""
        return self._device

    def select(self, name: str) -> None:
        """Steer with another of `device_names()`, which need not be plugged in yet.

        Raises:
            TandemError: It is unknown or cannot be used. The present device then stays selected.
        """
        if name == self._device:
            return
        poller = None
        if (device := create_device(name, self._options)) is not None:
            self.remapping.add_layout(device.layout)
            poller = Poller(name, device, self._buffer(device.layout), self._clock, self._last_poller)
        self._activate(name, poller)

    def control(self, name: str, position: str | None = None) -> str:
        """Return what the bindings call a key.

        Args:
            name: The character that it types, or a control such as "space" or "key-w".
            position: Where it lies, if its event says so. Otherwise the character is looked up in the layout.
        """
        name = name.lower()
        position = position or KEYMAP.position(name)
        return name if position is None or self.is_bound(name) else position

    def is_bound(self, control: str) -> bool:
        """Return whether a control of the keyboard has an action."""
        return any(control in bound for bound in self.remapping.bindings[KEYBOARD.name].values())

    def key_down(self, name: str) -> None:
        """Press a key, such as "key-w", "w", "space" or "left"."""
        control = self._held_keys[name] = self._held_keys.get(name) or self.control(name)
        self._set_key(control, True)

    def key_up(self, name: str) -> None:
        """Release a key, also if the keyboard layout has changed since its press."""
        self._set_key(self._held_keys.pop(name, name), False)

    def mouse_drag(self, dx: float, dy: float, rotate: bool) -> None:
        """Deflect the mouse's virtual stick.

        Args:
            dx: How far right of where its button went down the mouse is, in view heights.
            dy: How far above, likewise.
            rotate: Whether the drag turns the tool instead of moving it.
        """
        self._keyboard.drag(dx, dy, rotate)

    def mouse_release(self) -> None:
        """Let the virtual stick spring back."""
        self._keyboard.drag(0.0, 0.0, rotate=False)

    def mouse_wheel(self, steps: float) -> None:
        """Nudge along the axis that dragging leaves out, by `steps` notches of the wheel; positive is away."""
        self._keyboard.scroll(steps)

    def heartbeat(self) -> None:
        """Confirm that the held keys are still held. Call this on every tick of the window's timer."""
        self._keyboard.heartbeat()

    def answer(self, question: str, action: str) -> None:
        """Give a spoken answer to the next `read`.

        Args:
            question: The text of the question. The answer is dropped if that is no longer open.
            action: "yes", "no" or "other_grasp".
        """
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
        """Make right, away and up follow the camera that the operator is looking through.

        Args:
            world_from_view: The camera's pose, with x right and y up, looking along -z. It is ignored unless finite.
            wrist: Whether to steer along the camera's own axes. Otherwise up stays vertical.
        """
        if world_from_view.is_finite():
            self._world_from_steering = steering_axes(world_from_view, wrist)

    def point(self, ray: tuple[Array, Array] | None) -> None:
        """Set `ray`, the world origin (3,) and direction (3,) of the line of sight under the mouse; None off the
        scene.
        """
        self._ray = ray

    def hints(self) -> tuple[Hint, ...]:
        """Return the controls that work now, under the present bindings and mode."""
        present = self._poller.controls.present if self._poller else ()
        hints = list_hints(self._layout(), self.remapping.bindings, present, self._mode(), len(self._arms))
        return (Hint("point", "Mouse", "Point"), *hints) if self.mouse_points else hints

    def status(self) -> str:
        """Return one line about the device."""
        if self.remapping.capturing:
            return "Press or push the new control"
        if unreleased := self._unreleased:
            return f"Release {', '.join(unreleased)} to start"
        return self._device_status()

    def take_over(self) -> None:
        """Become the source of input again. Controls that are held count only once they have been released."""
        with self._lock:
            self._await_release()

    def focus_lost(self) -> None:
        """Release all keys, whose releases would go to another window, and stop the arms by reporting a fault once."""
        with self._lock:
            self._fault = FOCUS_LOST
            self._keyboard.release_all()

    def close(self) -> None:
        """Close the device and end its thread."""
        self.select("keyboard")
        self._keyboard.release_all()
        if self._last_poller is not None:
            self._last_poller.stop(wait=5.0)

    def _activate(self, name: str, poller: Poller | None) -> None:
        """Make `name` the selected input, and have the thread of the one before end."""
        self.remapping.cancel()
        with self._lock:
            self._device, self._poller, self._rotating = name, poller, False
            self._await_release()
        if self._last_poller is not None:
            self._last_poller.stop()
        self._last_poller = poller or self._last_poller

    def _set_key(self, control: str, down: bool) -> None:
        self._keyboard.set_key(control, down)

    def _device_status(self) -> str:
        return self._poller.status if self._poller else "Keyboard and mouse ready"

    def _action_states(self, now: float) -> list[ActionState]:
        """Return what the keyboard asks for, then the selected device if that is another."""
        # Bindings are fetched first: a capture in between then shows up as a control to release.
        bindings = self.remapping.bindings
        samples = [self._keyboard.take(now)]
        if self._poller is not None:
            samples.append(self._poller.controls.take())
        dead_zone = self._options.dead_zone
        steering = samples[-1] if self._poller or self._device == KEYBOARD.name else None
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

    def _buffer(self, layout: ControlLayout) -> ControlBuffer:
        return ControlBuffer(layout, self._options.dead_zone, self.remapping.offer)

    def _layout(self) -> ControlLayout:
        poller = self._poller
        return poller.controls.layout if poller else KEYBOARD

    def _mode(self) -> str | None:
        if not self._layout().has_modes:
            return None
        return "rotate" if self._rotating else "translate"

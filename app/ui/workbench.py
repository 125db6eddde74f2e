"""The window's model: the runtime's client, the operator's devices, and the loading of the next runtime."""

import logging
import threading
from dataclasses import replace

from app.access.hub import AccessHub
from app.config import Config
from app.inputs.options import InputOptions
from app.recording.options import RecordOptions
from app.runtime.client import Client, connect
from app.runtime.commands import (
    Command,
    ReclaimCameras,
    ReleaseDevices,
    Reset,
    Resume,
    SetDemo,
    SetEngine,
    Stop,
)
from app.runtime.status import RuntimeStatus
from app.ui.recording_controller import RecordingController
from app.ui.vr_link import VrLink
from app.voice.settings import startup_options
from app.voice.voice import Voice
from robot.errors import NOTES, TandemError
from robot.messages.vr_options import VrOptions
from vr.headset import ENDED
from vr.hud.menu import MenuSource

_log = logging.getLogger(__name__)


class _Abandoned(Exception):
    """Unwinds a load that nobody is waiting for any more."""


class Loader:
    """Builds a runtime on a thread of its own, so that the window stays responsive.

    Args:
        setup: What to load.

    Attributes:
        progress: What it is busy with.
        notes: What the readers of its scene and rig have warned of.
    """

    def __init__(self, setup: Config) -> None:
        self.progress = "Loading"
        self.notes: list[str] = []
        self._outcome: Client | Exception | None = None
        self._abandoned = False
        self._thread = threading.Thread(target=self._load, args=(setup,), name="tandem-loader", daemon=True)
        self._thread.start()

    def result(self) -> Client | None:
        """Return the runtime's client, or None while it is loading. Raises whatever made the load fail."""
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    def abandon(self) -> None:
        """End the load at its next step, and wait for that."""
        self._abandoned = True
        self._thread.join()
        if self._outcome is not None and not isinstance(self._outcome, Exception):
            self._outcome.close()

    def _load(self, setup: Config) -> None:
        NOTES.addFilter(self._keep_note)
        try:
            self._outcome = connect(setup, self._report)
        except Exception as error:  # It is raised again on the window's thread.
            self._outcome = error
        finally:
            NOTES.removeFilter(self._keep_note)

    def _keep_note(self, record: logging.LogRecord) -> bool:
        if record.thread == self._thread.ident and record.getMessage() not in self.notes:
            self.notes.append(record.getMessage())
        return True

    def _report(self, progress: str) -> None:
        if self._abandoned:
            raise _Abandoned
        self.progress = progress


class Workbench:
    """Everything that the window's controls do, without a widget. Use it from one thread, and `poll` it often.

    A change that fails raises `TandemError` and leaves things as they were.

    Args:
        setup: The first configuration, which begins to load at once.

    Attributes:
        client: The runtime that was loaded last; None before the first, and after `close`.
        started: Whether its loop runs.
        notes: Warnings about the files that it was loaded from.
        hub: The desktop's input devices.
        voice: Spoken questions and answers.
        recording: The window's recordings.
        record_options: What is recorded besides the ticks.
        vr: The headset, from the wish to enter VR until it has been let go of.
    """

    def __init__(self, setup: Config) -> None:
        self._first_setup = setup
        self.client: Client | None = None
        self.started = False
        self.notes: list[str] = []
        self._options = setup.overrides.apply("input", InputOptions())
        self._vr_options = setup.overrides.apply("vr", VrOptions())
        self.record_options = setup.overrides.apply("record", RecordOptions())
        self.recording = RecordingController(setup.record)
        self.vr: VrLink | None = None
        self._arms: tuple[str, ...] = ("right",)
        self.hub = AccessHub(self._arms, setup.input, self._options)
        if self._options.bindings and not self._options.bindings_path.exists():
            _log.warning("%s does not exist yet; using the default controls", self._options.bindings_path)
        self.voice = Voice(startup_options(setup.overrides))
        self._loader: Loader | None = Loader(setup)

    @property
    def setup(self) -> Config:
        """What is running now, or loading if nothing runs yet."""
        return replace(self.client.status.config if self.client else self._first_setup, input=self.hub.device)

    @property
    def progress(self) -> str | None:
        """What the load is busy with; None if nothing is loading."""
        return self._loader.progress if self._loader else None

    @property
    def real_robot(self) -> RuntimeStatus | None:
        """The runtime's status if it has real arms that can be given orders: it has started, and nothing is loading."""
        status = self.client.status if self.client and self.started and self._loader is None else None
        return status if status is not None and status.robot is not None else None

    def command_robot(self, command: Command) -> None:
        """Send a command for real arms, such as `Enable`. It is dropped unless there is a `real_robot`."""
        if self.real_robot is not None:
            self._send(command)

    def poll(self) -> bool:
        """Take over a runtime that has finished loading, closing the last, and return whether there was one.

        Raises:
            TandemError: The load has failed.
        """
        if self._loader is None:
            return False
        loader, self._loader = self._loader, None
        try:
            client = loader.result()
        except TandemError:
            self._send(ReclaimCameras())
            raise
        if client is None:
            self._loader = loader
            return False
        # A person's hands are at rest after a load, but the simulated operator would drive straight off.
        if client.status.demo and self.client is not None and (cause := self.client.snapshot.guard.cause):
            client.send(Stop(cause))
        try:
            self._fit_hub(client.rig.arm_names)
        except TandemError:
            client.close()
            raise
        if self.client is not None:
            self.client.close()
        self.client, self.started, self.notes = client, False, loader.notes
        if self.vr is not None:
            self.vr.client = client
        return True

    def start(self) -> None:
        """Let the arms move. The window calls this once the operator can see them."""
        if self.client is not None and not self.started:
            self.started = True
            self.recording.carry_on(self.client)
            self.hub.heartbeat()
            self.client.start(*((self.vr, self.vr.timeout) if self.vr else (self.hub,)))

    def enter_vr(self, menu: MenuSource) -> VrLink | None:
        """Hand the arms to a headset, which the caller has to serve.

        Args:
            menu: Lists the entries of the headset's menu.

        Returns:
            The link to it, or None if the loop has not started or a headset is in use already.
        """
        if self.client is None or not self.started or self.vr is not None:
            return None
        self.vr = VrLink(self._vr_options, menu, self.client, lambda: self.hub, self.recording.badge)
        self.client.set_input(self.vr, self.vr.timeout)
        return self.vr

    def leave_vr(self) -> None:
        """Take the arms back at once, and begin to let go of the headset."""
        if self.vr is not None:
            self._steer_from_desktop()
            self.vr.headset.leave()

    def poll_vr(self) -> None:
        """Take the arms back from a headset that has finished. Raises `TandemError` once if VR has ended unasked."""
        if self.vr is None:
            return
        headset = self.vr.headset
        if headset.over:
            self.vr = None
            if headset.error is not None and headset.name and self.client is not None:
                self.client.send(Stop.because(ENDED))
            self._steer_from_desktop()
            if headset.error is not None:
                raise headset.error

    def choose_rig(self, rig: str | None) -> None:
        """Begin loading a rig by name or path; None is the one that the scene names."""
        self._load(replace(self.setup, rig=rig))

    def choose_scene(self, scene: str) -> None:
        """Begin loading a scene by name or path."""
        self._load(replace(self.setup, scene=scene))

    def choose_engine(self, name: str) -> None:
        """Switch the assistance while the arms move."""
        if self.client is not None and self._loader is None:
            self.client.send(SetEngine(name))

    def choose_input(self, name: str) -> None:
        """Steer with another device."""
        self.hub.select(name)

    def point_with_mouse(self, on: bool) -> None:
        """Choose whether the mouse points at goals, instead of the gripper."""
        self.hub.mouse_points = on

    def set_demo(self, on: bool) -> None:
        """Hand the arms to the simulated operator, or take them back."""
        self._send(SetDemo(on))

    def toggle_recording(self) -> None:
        """Start or stop recording."""
        if self.client is not None and self.started:
            self.recording.toggle()

    def stop(self) -> None:
        """Brake and hold."""
        self._send(Stop())

    def resume(self) -> None:
        """Carry on after a halt."""
        self._send(Resume())

    def reset(self) -> None:
        """Put the arms and objects back where they started."""
        self._send(Reset())

    def close(self) -> None:
        """Stop the arms first, then end every thread."""
        if self.client is not None:
            self.client.close()
        self.hub.close()
        self.voice.close()
        if self._loader is not None:
            self._loader.abandon()
        self.client = self._loader = None

    def _send(self, command: Command) -> None:
        if self.client is not None:
            self.client.send(command)

    def _steer_from_desktop(self) -> None:
        if self.client is not None and self.started:
            self.hub.take_over()
            self.client.set_input(self.hub)

    def _load(self, setup: Config) -> None:
        if self.client is not None and self._loader is None:
            self.client.send(ReleaseDevices())  # a Franka or a RealSense takes one connection at a time
            self._loader = Loader(setup)

    def _fit_hub(self, arms: tuple[str, ...]) -> None:
        if arms != self._arms:
            # The new hub opens the device only after the old one has let go of it.
            hub, device = AccessHub(arms, "keyboard", self._options), self.hub.device
            hub.mouse_points = self.hub.mouse_points
            if self.client is not None:
                self.client.close()
                self.client = None
            self.hub.close()
            hub.select(device)
            self.hub, self._arms = hub, arms

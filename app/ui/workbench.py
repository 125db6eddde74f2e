"""TODO-MERGED Building a session without holding up the window.

What the window operates: the running session, the hand device, the voice, and the load of the next session.
"""

import logging
import threading
from dataclasses import replace

from app.access.hub import AccessHub
from app.config import Config
from app.inputs.options import InputOptions
from app.recording.options import RecordOptions
from app.runtime.session import Session
from app.ui.recording_controller import RecordingController
from app.ui.vr_link import VrLink
from app.voice.settings import startup_options
from app.voice.voice import Voice
from robot.errors import NOTES, TandemError
from vr.headset import ENDED
from vr.hud.menu import MenuSource
from vr.options import VrOptions

_log = logging.getLogger(__name__)


class _Abandoned(Exception):
    """Unwinds a load that nobody is waiting for any more."""


class Loader:
    """One load, on a thread of its own.

    Attributes:
        progress: What it is busy with.
        notes: What the readers of its scene and rig have warned of.
    """

    def __init__(self, setup: Config) -> None:
        self.progress = "Loading"
        self.notes: list[str] = []
        self._outcome: Session | Exception | None = None
        self._abandoned = False
        self._thread = threading.Thread(target=self._load, args=(setup,), name="tandem-loader", daemon=True)
        self._thread.start()

    def result(self) -> Session | None:
        """Return the session, or None while it is loading. Raises whatever made the load fail."""
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    def abandon(self) -> None:
        """End the load at its next step, and wait for that."""
        self._abandoned = True
        self._thread.join()
        if isinstance(self._outcome, Session):
            self._outcome.close()

    def _load(self, setup: Config) -> None:
        NOTES.addFilter(self._keep_note)
        try:
            self._outcome = Session(setup, self._report)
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
    """Everything the window's controls do, without a widget. Use it from one thread.

    A change that fails raises `TandemError` and leaves things as they were.
    """

    def __init__(self, setup: Config) -> None:
        self._first_setup = setup
        self.session: Session | None = None
        self.started = False
        self.notes: list[str] = []
        """Warnings about the files that the session was loaded from."""

        self._options = setup.overrides.apply("input", InputOptions())
        self._vr_options = setup.overrides.apply("vr", VrOptions())
        self.record_options = setup.overrides.apply("record", RecordOptions())
        self.recording = RecordingController(setup.record)
        self.vr: VrLink | None = None
        """The headset, from the wish to enter VR until it has been let go of."""

        self._arms: tuple[str, ...] = ("right",)
        self.hub = AccessHub(self._arms, setup.input, self._options)
        if self._options.bindings and not self._options.bindings_path.exists():
            _log.warning("%s does not exist yet; using the default controls", self._options.bindings_path)
        self.voice = Voice(startup_options(setup.overrides))
        self._loader: Loader | None = Loader(setup)

    @property
    def setup(self) -> Config:
        """What is running now, or loading if nothing runs yet."""
        return replace(self.session.setup if self.session else self._first_setup, input=self.hub.device)

    @property
    def progress(self) -> str | None:
        """What the load is busy with; None if nothing is loading."""
        return self._loader.progress if self._loader else None

    def poll(self) -> bool:
        """Take over a session that has finished loading, and return whether there was one."""
        if self._loader is None:
            return False
        loader, self._loader = self._loader, None
        try:
            session = loader.result()
        except TandemError:
            if self.session is not None and self.session.cameras is not None:
                self.session.cameras.process.take_back()
            raise
        if session is None:
            self._loader = loader
            return False
        # A person's hands are at rest after a load, but the simulated operator would drive straight off.
        if session.demo and self.session is not None and (halt := self.session.snapshot.guard.halt):
            session.stop(halt)
        try:
            self._fit_hub(session.rig.arm_names)
        except TandemError:
            session.close()
            raise
        if self.session is not None:
            self.session.close()
        self.session, self.started, self.notes = session, False, loader.notes
        if self.vr is not None:
            self.vr.session = session
        return True

    def start(self) -> None:
        """Let the arms move. The window calls this once the operator can see them."""
        if self.session is not None and not self.started:
            self.started = True
            self.recording.carry_on(self.session)
            self.hub.heartbeat()
            self.session.start(*((self.vr, self.vr.timeout) if self.vr else (self.hub,)))

    def enter_vr(self, menu: MenuSource) -> VrLink | None:
        """Hand the arms to a headset, which the caller has to serve. Return None if now is not the time."""
        if self.session is None or not self.started or self.vr is not None:
            return None
        self.vr = VrLink(self._vr_options, menu, self.session, lambda: self.hub, self.recording.badge)
        self.session.set_device(self.vr, self.vr.timeout)
        return self.vr

    def leave_vr(self) -> None:
        """Take the arms back at once, and begin to let go of the headset."""
        if self.vr is not None:
            self._steer_from_desktop()
            self.vr.headset.leave()

    def poll_vr(self) -> None:
        """Let go of a headset that is over. Raises `TandemError` once if VR has ended unasked."""
        if self.vr is None:
            return
        headset = self.vr.headset
        if headset.over:
            self.vr = None
            if headset.error is not None and headset.name and self.session is not None:
                self.session.stop(ENDED)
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
        if self.session is not None and self._loader is None:
            self.session.set_engine(name)

    def choose_input(self, name: str) -> None:
        """Steer with another device."""
        self.hub.select(name)

    def point_with_mouse(self, on: bool) -> None:
        """Let the mouse point in the gripper's stead, or not."""
        self.hub.mouse_points = on

    def set_demo(self, on: bool) -> None:
        """Hand the arms to the simulated operator, or take them back."""
        if self.session is not None:
            self.session.set_demo(on)

    def toggle_recording(self) -> None:
        """Start or stop recording."""
        if self.session is not None and self.started:
            self.recording.toggle(self.session)

    def stop(self) -> None:
        """Brake and hold."""
        if self.session is not None:
            self.session.stop()

    def resume(self) -> None:
        """Carry on after a halt."""
        if self.session is not None:
            self.session.resume()

    def reset(self) -> None:
        """Put the arms and objects back where they started."""
        if self.session is not None:
            self.session.reset()

    def close(self) -> None:
        """Stop the arms first, then end every thread."""
        if self.session is not None:
            self.session.close()
        self.hub.close()
        self.voice.close()
        if self._loader is not None:
            self._loader.abandon()
        self.session = self._loader = None

    def _steer_from_desktop(self) -> None:
        if self.session is not None and self.started:
            self.hub.take_over()
            self.session.set_device(self.hub)

    def _load(self, setup: Config) -> None:
        if self.session is not None and self._loader is None:
            if self.session.pendant is not None:  # a Franka takes one connection at a time
                self.session.pendant.disconnect(self.started)
                if self.session.cameras is not None:  # and so does a RealSense
                    self.session.cameras.process.release()
            self._loader = Loader(setup)

    def _fit_hub(self, arms: tuple[str, ...]) -> None:
        if arms != self._arms:
            # The new hub opens the device only after the old one has let go of it.
            hub, device = AccessHub(arms, "keyboard", self._options), self.hub.device
            hub.mouse_points = self.hub.mouse_points
            if self.session is not None:
                self.session.close()
                self.session = None
            self.hub.close()
            hub.select(device)
            self.hub, self._arms = hub, arms

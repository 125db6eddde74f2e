"""The workbench as a study uses it: a new runtime and device for each attempt, which wait for Start."""

import gc
import time
from collections.abc import Callable

from app.access.hub import AccessHub
from app.config import Config
from app.inputs.options import InputOptions
from app.inputs.steering import ActionState
from app.recording.options import RecordOptions
from app.runtime.commands import Stop
from app.ui.lifecycle import freeze_heap
from app.ui.vr_link import VrLink
from app.ui.workbench import Loader, Workbench
from app.voice.settings import startup_options
from robot.errors import TandemError
from robot.messages.snapshot import Snapshot
from robot.messages.vr_options import VrOptions
from vr.headset import ENDED, Headset
from vr.hud.cockpit_modes import ParticipantCockpit
from vr.hud.menu import MenuSource


class StudyBench(Workbench):
    """The `StudyStation` of the real windows. What goes wrong in loading or with VR is kept in `failure`, not raised.

    Args:
        setup: What to load until the first trial is prepared.

    Attributes:
        failure: Why the last load or the headset has failed.
        shown: Returns what the participant may see of a snapshot. The headset's thread calls it too.
        drawn: Whether the participant's window shows the loaded scene.
    """

    def __init__(self, setup: Config) -> None:
        super().__init__(setup)
        self.failure: str | None = None
        self.shown: Callable[[Snapshot], Snapshot] = lambda snapshot: snapshot
        self.drawn = False
        self._loading = setup
        self._next: Config | None = None
        self._fresh = False

    @property
    def loaded(self) -> bool:
        """Whether the runtime is the one last asked for."""
        return self._fresh and self._next is None

    @property
    def obstacle(self) -> str | None:
        """Why no trial can run now; None if one can."""
        if self.failure or self.client is None or not self.loaded:
            return self.failure or self.progress or "Loading"
        if self.vr is not None and (self.vr.headset.leaving or not self.client.status.config.vr):
            return "Leaving VR"
        if self.vr is not None:
            return None if self.vr.headset.world_from_head else self.vr.status()
        if self.client.status.config.vr:
            return "Looking for the headset"
        if not self.hub.connected:
            return self.hub.status()
        return None if self.drawn else "Drawing the scene"

    def prepare(self, setup: Config) -> None:
        """Load a runtime for a trial, after any that is loading now."""
        self._next, self.failure = setup, None

    def begin(self) -> None:
        """Start the runtime with the participant's device. Nothing that was pressed or held until now counts."""
        if self.client is not None and not self.started:
            self.divert()
            self.hub.take_over()
            self.hub.heartbeat()
            self.started, self.recording.client = True, self.client
            self.client.start(*((self.vr, self.vr.timeout) if self.vr else (self.hub,)))

    def divert(self) -> ActionState | None:
        """Consume the devices' input between trials, and return the hand device's, with which forms are answered."""
        now = time.perf_counter()
        intent = self.hub.divert(now)
        if self.vr is not None:
            self.vr.headset.source.read(now, self.vr.client.snapshot)
        return intent

    def poll(self) -> bool:
        """Begin and finish loads, and return whether a runtime has been taken over."""
        if self._loader is None and self._next is not None:
            self._loading, self._next, self._fresh = self._next, None, False
            self._loader = Loader(self._loading)
        try:
            if not super().poll():
                return False
        except TandemError as error:
            self.failure = str(error) if self._next is None else None
            return False
        overrides = self._loading.overrides
        self.record_options = overrides.apply("record", RecordOptions())
        self.voice.configure(startup_options(overrides))
        self._fresh, self.drawn, self.recording.client = True, False, None
        # Free the last runtime now, and keep this one out of collections, which outlast the input time limit.
        gc.unfreeze()
        gc.collect()
        freeze_heap()
        return True

    def follow_vr(self, menu: MenuSource) -> Headset | None:
        """Enter and leave VR as the conditions need it. Return a new headset, which the caller has to serve."""
        link, client = self.vr, self.client
        if link is not None and link.headset.over:
            self.vr = None
            if link.headset.error is not None and self._loading.vr:
                self.failure = f"{link.headset.error}. Reset tries again"
                if self.started and client is not None:
                    client.send(Stop.because(ENDED))
        if client is None or not self.loaded:
            return None
        options = client.status.config.overrides.apply("vr", VrOptions())
        if self.vr is not None:
            if not client.status.config.vr or options != self._vr_options:
                self.vr.headset.leave()
        elif client.status.config.vr and self.failure is None:
            self._vr_options = options
            self.vr = VrLink(
                options, menu, client, lambda: self.hub, kind=ParticipantCockpit, shown=self.shown
            )
            return self.vr.headset
        return None

    def stop(self) -> None:
        """Brake and hold, if the trial has started. A runtime that waits would keep the command, and begin stopped."""
        if self.started:
            super().stop()

    def _fit_hub(self, arms: tuple[str, ...]) -> None:
        # Always a new one: no trial begins in the mode or with the arm that the last one ended with.
        self._options = self._loading.overrides.apply("input", InputOptions())
        hub = AccessHub(arms, "keyboard", self._options)
        self.hub.close()
        self.hub, self._arms = hub, arms
        hub.select(self._loading.input)

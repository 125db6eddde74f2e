"""The boundary between the operator's side and the runtime, and a client that runs the runtime in this process."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from typing import Protocol

from app.config import Config
from app.recording.tick import Event
from app.runtime.commands import Command
from app.runtime.runtime import Runtime, build_runtime
from app.runtime.status import RuntimeStatus
from robot.messages.protocols import MAX_INPUT_AGE, TICK, InputSource
from robot.messages.snapshot import Halt, Snapshot, StopReason
from robot.model.rig import Rig
from robot.scene.scene import Scene

MAX_STALL = 0.25
"""Seconds between two ticks after which moving arms are stopped."""

_MAX_CATCH_UP = 0.05  # after a hiccup, make up for at most this much lost time
_BRAKING_TICKS = 500
_log = logging.getLogger(__name__)


class Client(Protocol):
    """All that the window, the headset and a study hold of a runtime. Any thread may use it.

    The client reads the operator's device once a tick, and sends that `OperatorInput` to the runtime. Steering and
    the Stop button therefore never wait for the window's thread.
    """

    @property
    def rig(self) -> Rig:
        """The arms, as they are being driven."""
        ...

    @property
    def scene(self) -> Scene:
        """The scene that was loaded, with its tasks."""
        ...

    @property
    def snapshot(self) -> Snapshot:
        """The latest tick."""
        ...

    @property
    def status(self) -> RuntimeStatus:
        """The present state of the robot, the cameras, the recording, the demo and the loop."""
        ...

    @property
    def events(self) -> Sequence[Event]:
        """Each "stop", "resume", "collision" and "edit" so far, in robot time. New ones are added at the end."""
        ...

    def start(self, source: InputSource, max_input_age: float = MAX_INPUT_AGE) -> None:
        """Let the loop run. Until then nothing moves, and commands for the loop wait. Call it once.

        Args:
            source: The operator's device.
            max_input_age: The age in seconds beyond which a reading stops the arms. Real arms never allow more
                than the default.
        """
        ...

    def set_input(self, source: InputSource, max_input_age: float = MAX_INPUT_AGE) -> None:
        """Read from another device. Motion starts again from where the tools are.

        Args:
            source: The device.
            max_input_age: As for `start`.
        """
        ...

    def send(self, command: Command) -> None:
        """Have a command carried out, before the next tick at the latest.

        Only `StartRecording` and `ReleaseDevices` can block.

        Raises:
            InputError: It is refused, and nothing has changed.
        """
        ...

    def close(self) -> None:
        """Brake the arms, finish the recording and disconnect. It blocks until that is done."""
        ...


def connect(config: Config, progress: Callable[[str], None] = lambda message: None) -> "LocalClient":
    """Build a real-time runtime in this process, and return its client, not yet started. It can take seconds.

    Args:
        config: What to run.
        progress: Told what is being loaded. It may raise to abandon the load.

    Raises:
        TandemError: The configuration is refused, or a file or device is of no use.
    """
    return LocalClient(build_runtime(config, real_time=True, progress=progress))


class LocalClient:
    """A `Client` that steps its runtime at 100 Hz on a worker thread.

    Attributes:
        runtime: What it runs. It is no part of `Client`, so the operator's side must not use it.
    """

    def __init__(self, runtime: Runtime) -> None:
        self.runtime, self.rig, self.scene, self.events = runtime, runtime.rig, runtime.scene, runtime.events
        self._closing = threading.Event()
        self._worker = threading.Thread(target=self._run, name="tandem-control", daemon=True)

    @property
    def snapshot(self) -> Snapshot:
        """The latest tick."""
        return self.runtime.snapshot

    @property
    def status(self) -> RuntimeStatus:
        """The runtime's present state."""
        return self.runtime.status

    def start(self, source: InputSource, max_input_age: float = MAX_INPUT_AGE) -> None:
        """Start the worker, which reads `source` and stops the arms at a reading older than `max_input_age`."""
        self.runtime.start(source, max_input_age)
        self._worker.start()

    def set_input(self, source: InputSource, max_input_age: float = MAX_INPUT_AGE) -> None:
        """Switch to another `source` and `max_input_age` before the next tick."""
        self.runtime.set_input(source, max_input_age)

    def send(self, command: Command) -> None:
        """Hand a command to the runtime."""
        self.runtime.send(command)

    def close(self) -> None:
        """Wait for the worker to brake the arms, then close the runtime."""
        self._closing.set()
        if self._worker.is_alive():
            self._worker.join()
        self.runtime.close()

    def _run(self) -> None:
        runtime, loop = self.runtime, self.runtime.loop
        due = last = time.perf_counter()
        halt = None
        while not self._closing.is_set():
            if (gap := time.perf_counter() - last) > MAX_STALL and self._moving():
                loop.stop(Halt(StopReason.STALL, f"The control loop stalled for {gap:.1f} s"))
            try:
                runtime.apply_commands()
                last = time.perf_counter()
                runtime.tick(last)
            except Exception as error:  # a dead worker would leave a window that looks alive
                loop.fail("The control loop", error)
            if self.snapshot.guard.halt not in (halt, None):
                _log.warning("Stopped: %s", self.snapshot.guard.halt)
            halt = self.snapshot.guard.halt
            due = max(due + TICK, time.perf_counter() - _MAX_CATCH_UP)
            time.sleep(max(0.0, due - time.perf_counter()))
        loop.stop(Halt(StopReason.REQUESTED, "Tandem is closing"))
        for _ in range(_BRAKING_TICKS):
            if not self._moving():
                break
            runtime.tick(time.perf_counter())

    def _moving(self) -> bool:
        return any(command.velocities.any() for command in self.snapshot.commands.values())

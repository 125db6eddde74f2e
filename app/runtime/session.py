"""The control loop on its worker thread, in real time."""

import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from app.config import Config
from app.evaluation.ground_truth import GroundTruth, GroundTruthSource
from app.recording.header import Header
from app.recording.recorder import Recorder
from app.runtime.loading import create_engine, rehearse, warm_up
from app.runtime.loop import ControlLoop
from app.runtime.pendant import DEMO_REFUSED, Pendant, connecting, load_robot
from app.sensing.cameras import cameras_for
from app.simulated_operator.demo import Demo
from assist import Engine, engine_class
from robot.drivers.hardware.driver import Hardware
from robot.drivers.interface import Driver
from robot.drivers.simulation import Simulation
from robot.errors import InputError
from robot.guard.interlock import MAX_INPUT_AGE
from robot.messages.operator_input import OperatorInput
from robot.messages.protocols import TICK, InputSource
from robot.messages.snapshot import STOP_PRESSED, Halt, Snapshot, StopReason
from robot.scene.task import ScriptRunner

MAX_STALL = 0.25
"""Seconds between two ticks after which the arms are stopped."""

_MAX_CATCH_UP = 0.05  # after a hiccup, make up for at most this much lost time
_BRAKING_TICKS = 500
_log = logging.getLogger(__name__)


class _Nobody:
    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        return OperatorInput(now)


class Session:
    """One rig in one scene. Apart from the constructor and `close`, no method blocks, and all are thread-safe."""

    def __init__(self, setup: Config, progress: Callable[[str], None] | None = None) -> None:
        report = progress or (lambda message: None)
        self.setup = setup
        self._choosing = (
            threading.RLock()
        )  # the window, the worker and the preparing threads all change `setup`
        engine_class(setup.assist)  # a wrong name should not have to wait for the rest
        report("Loading the rig and the scene")
        self.rig, self.scene, self._driver = load_robot(setup)
        script = None
        if isinstance(self._driver, Simulation):
            script = ScriptRunner(setup.staged_task(self.scene), self._driver)
        warm_up(setup, self.rig, self._driver.read()[1], report)
        with connecting(self._driver, setup, report):
            self.cameras = cameras_for(setup, self.rig, self.scene, self._driver, report)
            """Perception, if the world comes from cameras. The loop then meets the robot through its driver."""
            self._seen: Driver = self.cameras.driver if self.cameras else self._driver
            report("Preparing the assistance")
            self._device: InputSource = _Nobody()
            self._max_input_age = MAX_INPUT_AGE
            self._loop = ControlLoop(
                self.rig,
                self._seen,
                self._prepared(setup.assist),
                self._device,
                setup.assist,
                setup.guard,
                script,
            )
        self._demo: Demo | None = None
        self._requests: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self.pendant: Pendant | None = None
        """The controls of real arms; None in simulation."""
        if isinstance(self._driver, Hardware):
            self.pendant = Pendant(self._driver, self._loop, self.scene.start, self._requests.put)
        self._closing = threading.Event()
        self._worker = threading.Thread(target=self._run, name="tandem-control", daemon=True)
        self._preparing: list[threading.Thread] = []
        self._ticks: deque[float] = deque(maxlen=201)
        self.recorder: Recorder | None = None
        """The recording in progress, or one that has failed."""
        self._finished: list[Recorder] = []
        self._collisions = 0

    @property
    def snapshot(self) -> Snapshot:
        """The latest tick."""
        return self._loop.snapshot

    @property
    def driver(self) -> Driver:
        """Once started it belongs to the worker, so only an input source's `read` may look at it."""
        return self._driver

    @property
    def demo(self) -> bool:
        """Whether the simulated operator drives."""
        return self.setup.demo

    @property
    def demo_task(self) -> str | None:
        """What the simulated operator is doing."""
        demo = self._demo
        return demo.task_name if demo is not None else None

    @property
    def rate_hz(self) -> float:
        """Ticks per second over the last two seconds or so."""
        ticks = tuple(self._ticks.copy())
        return (len(ticks) - 1) / (ticks[-1] - ticks[0]) if len(ticks) > 1 and ticks[-1] > ticks[0] else 0.0

    def start(self, source: InputSource, max_input_age: float = MAX_INPUT_AGE) -> None:
        """Start the worker, reading from a device."""
        self._use(source, max_input_age)
        self._worker.start()

    def set_device(self, source: InputSource, max_input_age: float = MAX_INPUT_AGE) -> None:
        """Read from another device. Motion starts again from where the tools are."""
        self._requests.put(lambda: self._use(source, max_input_age))

    def stop(self, reason: str | None = None) -> None:
        """Brake, hold and keep the grip until `resume`."""
        self._requests.put(
            lambda: self._loop.stop(Halt(StopReason.REQUESTED, reason) if reason else STOP_PRESSED)
        )

    def resume(self) -> None:
        """Let the arms move again, if the controls are at rest."""
        self._requests.put(self._loop.resume)

    def reset(self) -> None:
        """Put the arms and the objects back. Real arms only stop."""
        self._requests.put(self._reset)

    def set_engine(self, name: str) -> None:
        """Switch engine, as soon as the new one has been prepared on a thread of its own."""
        engine_class(name)
        thread = threading.Thread(
            target=self._switch_engine, args=(name,), name="tandem-prepare", daemon=True
        )
        with self._choosing:
            self.setup = replace(self.setup, assist=name)
            thread.start()
            self._preparing = [*(other for other in self._preparing if other.is_alive()), thread]

    def set_demo(self, on: bool) -> None:
        """Hand the arms to the simulated operator, or back to the device."""
        if on and self.pendant is not None:
            raise InputError(DEMO_REFUSED)
        with self._choosing:
            self.setup = replace(self.setup, demo=on)
        if (recorder := self.recorder) is not None:
            recorder.event("demo", "on" if on else "off")
        self._requests.put(self._connect)

    def record(self, directory: Path) -> None:
        """Begin a new recording. Creating its file may block, and raises `InputError` if it fails."""
        setup = replace(self.setup, assist=self.snapshot.engine)
        fresh = not self._worker.is_alive()
        task = setup.task_in(self.scene)
        header = Header(setup, self.rig, self.scene, task, self._driver.simulated, setup.demo, fresh)
        recorder = Recorder(directory, header)
        self.stop_recording()
        self.recorder = recorder

    def stop_recording(self) -> None:
        """End the recording. Its file is completed in the background."""
        recorder, self.recorder = self.recorder, None
        if recorder is not None:
            recorder.finish()
            self._finished.append(recorder)

    def close(self) -> None:
        """Brake the arms, finish the recording and end the threads."""
        self._closing.set()
        if self._worker.is_alive():
            self._worker.join()
        if self.pendant is not None:
            self.pendant.disconnect(running=False)
        if self.cameras is not None:
            self.cameras.close()
        self.stop_recording()
        for recorder in self._finished:
            recorder.close()
        for thread in self._preparing:
            thread.join()

    def _step(self, now: float) -> None:
        snapshot = self._loop.step(TICK, now)
        collisions = self._driver.collisions if isinstance(self._driver, Simulation) else []
        if (recorder := self.recorder) is not None:
            recorder.observe(snapshot, collisions[self._collisions :])
        self._collisions = len(collisions)

    def _prepared(self, name: str, snapshot: Snapshot | None = None) -> Engine:
        engine = create_engine(self.setup, self.rig, name)
        engine.prepare(*((snapshot.arms, snapshot.world) if snapshot else self._seen.read()))
        return engine

    def _switch_engine(self, name: str) -> None:
        try:
            rehearse(self.setup, name)
            engine = self._prepared(name, self.snapshot)
        except Exception as error:  # an engine can be anyone's code
            _log.error("The engine %s could not start", name, exc_info=error)
            with self._choosing:
                if self.setup.assist == name:  # unless another has been chosen meanwhile
                    self.setup = replace(self.setup, assist=self.snapshot.engine)
            self.stop(f"The engine {name} could not start: {error}")
            return
        self._requests.put(lambda: self._loop.set_engine(engine, name) if name == self.setup.assist else None)

    def _use(self, source: InputSource, max_input_age: float) -> None:
        self._device, self._max_input_age = source, max_input_age
        self._connect()

    def _connect(self) -> None:
        self._demo = (
            Demo(self.rig, self.scene, self._device, self.setup.seed, self.reset) if self.setup.demo else None
        )
        source = self._device
        if self._demo and isinstance(self._driver, Simulation):
            source = GroundTruthSource(self._demo, GroundTruth(self._driver))
        self._loop.set_source(source, self._max_input_age)

    def _reset(self) -> None:
        self._seen.reset()
        self._loop.restart()
        with self._choosing:
            self.set_engine(self.setup.assist)  # a fresh one, which believes nothing yet

    def _run(self) -> None:
        due = last = time.perf_counter()
        halt = None
        while not self._closing.is_set():
            if time.perf_counter() - last > MAX_STALL and self._moving():
                self._loop.stop(
                    Halt(StopReason.STALL, f"The control loop stalled for {time.perf_counter() - last:.1f} s")
                )
            try:
                while not self._requests.empty():
                    self._requests.get()()
                last = time.perf_counter()
                self._step(last)
            except Exception as error:  # a dead worker would leave a window that looks alive
                self._loop.fail("The control loop", error)
            if self.snapshot.guard.halt not in (halt, None):
                _log.warning("Stopped: %s", self.snapshot.guard.halt)
            halt = self.snapshot.guard.halt
            self._ticks.append(last)
            due = max(due + TICK, time.perf_counter() - _MAX_CATCH_UP)
            time.sleep(max(0.0, due - time.perf_counter()))
        self._loop.stop(Halt(StopReason.REQUESTED, "Tandem is closing"))
        for _ in range(_BRAKING_TICKS):
            if not self._moving():
                break
            self._step(time.perf_counter())

    def _moving(self) -> bool:
        return any(command.velocities.any() for command in self.snapshot.commands.values())

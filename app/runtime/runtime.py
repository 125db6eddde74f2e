"""The robot's side of Tandem: one control loop with its driver, engine and observers, and the function that builds it.

The window, trials, reruns, studies and `tandem.Simulator` all get their system from `build_runtime`.
"""

from __future__ import annotations

import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, assert_never

from app.config import Config
from app.evaluation.ground_truth import GroundTruth, GroundTruthSource
from app.recording.header import Header
from app.recording.recorder import Recorder
from app.recording.tick import Event, View
from app.runtime import commands
from app.runtime.live_trial import OVER, LiveTrial
from app.runtime.loading import DEMO_REFUSED, create_engine, load_robot, load_simulation, rehearse, warm_up
from app.runtime.loop import ControlLoop
from app.runtime.status import SUCCESS, CameraStatus, RecordingStatus, RuntimeStatus
from app.sensing.messages import BoxObject, ObjectEdit, RemoveObject, RenameObject
from app.sensing.options import WorldOptions
from app.simulated_operator.demo import Demo
from assist import Engine, engine_class
from robot.drivers.interface import Driver
from robot.errors import InputError
from robot.messages.operator_input import OperatorInput
from robot.messages.protocols import MAX_INPUT_AGE, TICK, InputSource, Observer
from robot.messages.snapshot import Halt, Snapshot, StopReason
from robot.model.rig import Rig
from robot.scene.scene import Scene
from robot.scene.task import ScriptRunner, Task

if TYPE_CHECKING:
    from app.sensing.feeds import LiveCameras

_DISCONNECT_TIME = 15.0
_RATE_TICKS = 200
_log = logging.getLogger(__name__)


def build_runtime(
    config: Config,
    source: InputSource | None = None,
    *,
    real_time: bool = False,
    loaded: tuple[Rig, Scene, Driver] | None = None,
    task: Task | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> Runtime:
    """Load a configuration, and return a runtime that is ready for its first tick.

    Args:
        config: What to run.
        source: The operator's input. By default there is none until `Runtime.start` or `Runtime.set_input`.
        real_time: Whether a worker will step it at 100 Hz. Then a rig's real arms are connected, every kernel is
            compiled beforehand, and perception has its own process. Otherwise it is a simulation in lockstep,
            which does the same every time.
        loaded: A rig, a scene and their driver to use as they stand, instead of loading the configuration's files.
            A driver whose world is already a perceived one is given no further cameras.
        task: The task whose script runs, if it has one; by default `Config.staged_task`.
        progress: Told what is being loaded. It may raise to abandon the load.

    Raises:
        TandemError: The configuration is refused, or a file or device is of no use. Nothing stays connected.
    """
    engine_class(config.assist)  # a wrong name should not have to wait for the rest
    options, cameras = config.overrides.apply("world", WorldOptions()), None
    progress("Loading the rig and the scene")
    rig, scene, driver = loaded or (load_robot(config) if real_time else load_simulation(config))
    physics = driver.ground_truth
    script = None if physics is None else ScriptRunner(task or config.staged_task(scene), physics)
    world = driver.read()[1]
    if real_time:
        warm_up(config, rig, world, progress)
    with ExitStack() as on_failure:
        on_failure.callback(driver.close)
        driver.connect()
        if options.cameras and world.sight is None:
            from app.sensing import feeds  # only a run with cameras loads perception

            # Not knowing where the arms are, the cameras would take them for objects.
            driver.wait_for_arms(partial(progress, "Connecting to the robot"))
            if real_time:
                looking = partial(progress, "Looking at the table")
                cameras = feeds.LiveCameras(rig, driver, scene.world, options, config.seed, looking)
                on_failure.callback(cameras.close)
                driver = cameras.driver
            else:
                driver = feeds.in_lockstep(rig, driver, scene.world.places, options, config.seed)
        progress("Preparing the assistance")
        runtime = Runtime(config, rig, scene, driver, source or _NoInput(), script, cameras, real_time)
        on_failure.pop_all()
    return runtime


class Runtime:
    """A control loop, the commands that steer it, and the observers that follow it. `build_runtime` makes one.

    One thread calls `step`, or `apply_commands` and `tick`. Any thread may call `send` and `set_input`, and read
    `snapshot`, `status` and `events`.

    Args:
        config: The choices that it starts with.
        rig: The arms, with the limits that the driver allows.
        scene: The scene that the driver's world began as.
        driver: The connected robot, with any perception around it.
        source: The operator's input.
        script: Moves things in a simulation as the task requires.
        cameras: The perception process behind `driver`, if there is one.
        real_time: Whether ticks must not wait, so that a new engine is prepared on a thread of its own.

    Attributes:
        config: The choices in force, which `SetEngine` and `SetDemo` change.
        loop: The control loop. Like `driver`, it belongs to the thread that steps.
        observers: Each is told of every tick, in this order. Add to them before stepping, or on that thread.
        recorder: The recording in progress, or one that has failed. It observes the ticks last.
        events: Each "stop", "resume", "collision" and "edit" so far.
    """

    def __init__(
        self,
        config: Config,
        rig: Rig,
        scene: Scene,
        driver: Driver,
        source: InputSource,
        script: ScriptRunner | None = None,
        cameras: LiveCameras | None = None,
        real_time: bool = False,
    ) -> None:
        self.config, self.rig, self.scene, self.driver, self.cameras = config, rig, scene, driver, cameras
        self.loop = ControlLoop(
            rig, driver, self.prepared_engine(config.assist), source, config.assist, config.guard, script
        )
        self.events: list[Event] = []
        self.observers: list[Observer] = [_EventLog(self.events)]
        self.recorder: Recorder | None = None
        self._real_time, self._started = real_time, False
        self._device, self._max_input_age = source, MAX_INPUT_AGE
        self._script = script
        self._demo: Demo | None = None
        self._trial: LiveTrial | None = None
        self._pending: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._config_lock = (
            threading.RLock()
        )  # senders, the worker and the preparing threads all change `config`
        self._preparing: list[threading.Thread] = []
        self._finished: list[Recorder] = []
        self._tick_times: deque[float] = deque(maxlen=_RATE_TICKS + 1)
        self._collisions = 0

    @property
    def snapshot(self) -> Snapshot:
        """The latest tick."""
        return self.loop.snapshot

    @property
    def status(self) -> RuntimeStatus:
        """The present state of the robot, the cameras, the recording, the demo and the loop."""
        times, demo, driver = self._tick_times.copy(), self._demo, self.driver
        span = times[-1] - times[0] if times else 0.0
        return RuntimeStatus(
            self.config,
            driver.simulated,
            (len(times) - 1) / span if span > 0 else 0.0,
            driver.status,
            driver.speed,
            self.loop.homing is not None,
            demo.task_name if demo else None,
            _camera_status(self.cameras),
            _recording_status(self.recorder),
            _recording_status(self._finished[-1] if self._finished else None),
            self._trial.status if self._trial else None,
        )

    def start(self, source: InputSource, max_input_age: float = MAX_INPUT_AGE) -> None:
        """Take the operator's device, just before the runtime is handed to a worker thread.

        Args:
            source: The device. If the configuration asks for the demo, only its Stop, Resume and faults count.
            max_input_age: The age in seconds beyond which a reading stops the arms.
        """
        self._started = True
        self._use(source, max_input_age)

    def set_input(self, source: InputSource, max_input_age: float = MAX_INPUT_AGE) -> None:
        """Switch to another `source` and `max_input_age`, as for `start`, before the next tick."""
        self._pending.put(partial(self._use, source, max_input_age))

    def step(self, now: float | None = None) -> Snapshot:
        """Carry out the commands that wait, run one tick at the time `now` as `tick` does, and return it."""
        self.apply_commands()
        return self.tick(now)

    def apply_commands(self) -> None:
        """Carry out, in the order of sending, the commands that have waited for the loop's thread."""
        while not self._pending.empty():
            self._pending.get()()

    def tick(self, now: float | None = None) -> Snapshot:
        """Run the loop for one tick, tell the observers, and return the outcome.

        Args:
            now: Seconds on the clock that the input is stamped with; robot time by default.
        """
        self._started = True
        self._tick_times.append(time.perf_counter())
        snapshot, collisions = self.loop.step(TICK, now), self.driver.collisions
        new, self._collisions = collisions[self._collisions :], len(collisions)
        for observer in (*self.observers, self._trial, self.recorder):
            if observer is not None:
                observer.observe(snapshot, new)
        return snapshot

    def send(self, command: commands.Command) -> None:
        """Carry out a command: at once, or before the next tick if it concerns the loop or the driver.

        Raises:
            InputError: It is refused, and nothing has changed.
        """
        post, recorder, cameras = self._pending.put, self.recorder, self.cameras
        match command:
            case commands.Stop(cause):
                post(partial(self.loop.stop, cause))
            case commands.Resume():
                post(self.loop.resume)
            case commands.Reset():
                post(self._reset)
            case commands.Home():
                post(partial(self.loop.home, self.scene.start))
            case commands.Enable():
                post(self.driver.enable)
            case commands.Disable():
                post(self.driver.disable)
            case commands.Recover():
                post(self.driver.recover)
            case commands.SetSpeed(share):
                if not 0 <= share <= 1:
                    raise InputError(f"the speed must be a share from 0 to 1, not {share}")
                post(partial(self.driver.set_speed, share))
            case commands.SetEngine(name):
                self._set_engine(name)
            case commands.SetDemo(on):
                self._set_demo(on)
            case commands.ReleaseDevices():
                self._release_devices()
            case commands.StartRecording(folder):
                self._start_recording(folder)
            case commands.StopRecording():
                self._stop_recording()
            case commands.AddMarker(text):
                if recorder:
                    recorder.event("marker", text)
            case commands.RecordView(world_from_camera, fov, arm):
                if recorder:
                    recorder.view = View(world_from_camera, fov, arm)
            case commands.RecordPicture(camera, jpeg):
                if recorder:
                    recorder.frame(camera, jpeg)
            case commands.ReclaimCameras():
                if cameras:
                    cameras.process.take_back()
            case commands.ShowPoints(on):
                if cameras:
                    cameras.driver.shows_points = on
            case RenameObject() | RemoveObject() | BoxObject():
                self._edit_object(command)
            case commands.BeginTrial(tasks, time_limit):
                self._begin_trial(tasks, time_limit)
            case commands.PauseTrial(message):
                self._running_trial().held = message
                self.send(commands.Stop.because(message))
            case commands.ContinueTrial():
                self._running_trial().held = None
                post(self.loop.resume)
            case commands.EndTrial(outcome, reason):
                self._end_trial(outcome, reason)
            case _:
                assert_never(command)

    def prepared_engine(self, name: str, snapshot: Snapshot | None = None) -> Engine:
        """Return a new engine that is ready to be given to the loop.

        Args:
            name: As for `--assist`.
            snapshot: The arms and world to prepare it for. By default the driver is read, which only the loop's
                thread may do.
        """
        engine = create_engine(self.config, self.rig, name)
        engine.prepare(*((snapshot.arms, snapshot.world) if snapshot else self.driver.read()))
        return engine

    def successor(self, source: InputSource) -> Runtime:
        """Return a lockstep runtime that takes over the world as it stands, with a new engine and at time zero.

        Args:
            source: The next operator's input.
        """
        return Runtime(self.config, self.rig, self.scene, self.driver, source, self._script)

    def close(self) -> None:
        """Disconnect the robot and the cameras, and wait for recordings and threads. Nothing may be stepping it."""
        self.driver.close()
        if self.cameras is not None:
            self.cameras.close()
        self._stop_recording()
        for recorder in self._finished:
            recorder.close()
        for thread in self._preparing:
            thread.join()

    def _use(self, source: InputSource, max_input_age: float) -> None:
        self._device, self._max_input_age = source, max_input_age
        self._connect_input()

    def _connect_input(self) -> None:
        source, self._demo = self._device, None
        if self.config.demo:
            reset = partial(self.send, commands.Reset())
            source = self._demo = Demo(self.rig, self.scene, source, self.config.seed, reset)
            if (physics := self.driver.ground_truth) is not None:
                source = GroundTruthSource(source, GroundTruth(physics))
        if self._trial is not None:
            self._trial.device, source = source, self._trial
        self.loop.set_source(source, self._max_input_age)

    def _set_demo(self, on: bool) -> None:
        if on and not self.driver.simulated:
            raise InputError(DEMO_REFUSED)
        with self._config_lock:
            self.config = replace(self.config, demo=on)
        if (recorder := self.recorder) is not None:
            recorder.event("demo", "on" if on else "off")
        self._pending.put(self._connect_input)

    def _reset(self) -> None:
        self.driver.reset()
        self.loop.restart()
        with self._config_lock:
            self._set_engine(self.config.assist)  # a fresh one, which believes nothing yet

    def _set_engine(self, name: str) -> None:
        engine_class(name)
        with self._config_lock:
            self.config = replace(self.config, assist=name)
            if not self._real_time:
                self._prepare_engine(name)
                return
            thread = threading.Thread(
                target=self._prepare_engine, args=(name,), name="tandem-prepare", daemon=True
            )
            thread.start()
            self._preparing = [*(other for other in self._preparing if other.is_alive()), thread]

    def _prepare_engine(self, name: str) -> None:
        try:
            if self._real_time:
                rehearse(self.config, name)
            engine = self.prepared_engine(name, self.snapshot)
        except Exception as error:  # an engine can be anyone's code
            _log.error("The engine %s could not start", name, exc_info=error)
            with self._config_lock:
                if self.config.assist == name:  # unless another has been chosen meanwhile
                    self.config = replace(self.config, assist=self.snapshot.engine)
            self.send(commands.Stop(Halt(StopReason.ERROR, f"The engine {name} could not start: {error}")))
            return
        self._pending.put(lambda: self.loop.set_engine(engine, name) if name == self.config.assist else None)

    def _release_devices(self) -> None:
        if self.driver.simulated:
            return
        if self._real_time and self._started:
            done = threading.Event()
            self._pending.put(self.driver.close)
            self._pending.put(done.set)
            done.wait(_DISCONNECT_TIME)
        else:
            self.driver.close()
        if self.cameras is not None:
            self.cameras.process.release()

    def _start_recording(self, folder: Path) -> None:
        config, scene = replace(self.config, assist=self.snapshot.engine), self.scene
        task, simulated = config.task_in(scene), self.driver.simulated
        recorder = Recorder(
            folder, Header(config, self.rig, scene, task, simulated, config.demo, not self._started)
        )
        self._stop_recording()
        self.recorder = recorder

    def _stop_recording(self) -> None:
        if (recorder := self.recorder) is not None:
            self._finished.append(recorder)
            self.recorder = None
            recorder.finish()

    def _edit_object(self, edit: ObjectEdit) -> None:
        if self.cameras is None:
            raise InputError("only objects that cameras have seen can be edited")
        self.cameras.process.edit(edit).add_done_callback(
            lambda done: self.events.append(
                Event(self.snapshot.time, "edit", str(done.exception() or ""), data=commands.to_json(edit))
            )
        )

    def _begin_trial(self, names: Sequence[str], time_limit: float) -> None:
        tasks = [task for task in self.scene.tasks if task.name in names]
        if (physics := self.driver.ground_truth) is None:
            raise InputError("trials are judged from the simulation's contacts, so they need a simulated rig")
        if self._started or len(tasks) < len(names):
            raise InputError("a trial needs a scene that has its tasks, and that has not been started yet")
        self._trial = LiveTrial(tasks, physics, self.snapshot, time_limit, self.config.seed)
        if not self._real_time:  # in real time, `start` is still to come
            self._connect_input()

    def _running_trial(self) -> LiveTrial:
        if self._trial is None:
            raise InputError("no trial has begun")
        return self._trial

    def _end_trial(self, outcome: str, reason: str) -> None:
        trial = self._running_trial()
        verdict = trial.finish(outcome, reason)  # from here on the trial lets no input through
        self.send(commands.Stop.because(OVER))
        if verdict is not None and (recorder := self.recorder) is not None:
            recorder.event("verdict", verdict.failure or SUCCESS, data=asdict(verdict))


class _NoInput:
    def read(self, now: float, snapshot: Snapshot) -> OperatorInput:
        return OperatorInput(now)


class _EventLog:
    """An `Observer` that notes stops, resumes and collisions."""

    def __init__(self, events: list[Event]) -> None:
        self._events, self._halted = events, False

    def observe(self, snapshot: Snapshot, collisions: Sequence[tuple[str, str]]) -> None:
        if (snapshot.guard.halt is not None) != self._halted:
            self._halted = not self._halted
            self._events.append(
                Event(snapshot.time, "stop" if self._halted else "resume", snapshot.guard.halt or "")
            )
        for arm, obstacle in collisions:
            self._events.append(Event(snapshot.time, "collision", obstacle, arm))


def _camera_status(cameras: LiveCameras | None) -> CameraStatus | None:
    if cameras is None:
        return None
    return CameraStatus(cameras.process.latest, cameras.process.trouble, cameras.driver.shows_points)


def _recording_status(recorder: Recorder | None) -> RecordingStatus | None:
    if recorder is None:
        return None
    return RecordingStatus(recorder.path, recorder.seconds, recorder.failure, recorder.problem)

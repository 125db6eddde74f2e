"""The application's end of the perception process, which is started again whenever it dies or hangs."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from app.sensing.driver import fill_shape_caches
from app.sensing.messages import ObjectEdit, PerceptionResult, RobotSample
from app.sensing.wire import ShapeCodec
from app.sensing.worker import Answer, Job
from robot.child_process import ChildProcess
from robot.errors import InputError, TandemError
from robot.scene.world import World

START_LIMIT = 600.0
"""Seconds allowed for the first look, which may have to compile kernels and prepare the user's meshes."""

_HUNG_AFTER = 60.0
_RESTART_TIME, _CLOSING_TIME = 1.0, 1.0
_SEND_PERIOD = 0.02
_DIED = "Perception has stopped, and is being started again"
_RELEASED = "The cameras have been handed over"


class PerceptionProcess:
    """A `PerceptionFeed` that is served by a child process. Only `release` and `close` block.

    Args:
        job: What the process is to do.
        truth: Returns the world that simulated cameras are to draw, on the thread that calls `tell`. None for real
            cameras.

    Attributes:
        latest: The newest result.
        trouble: What is wrong with a camera, or with the process.
        child: The present process.
    """

    def __init__(self, job: Job, truth: Callable[[], World] | None) -> None:
        self._job, self._truth = job, truth
        self.latest: PerceptionResult | None = None
        self.trouble: str | None = None
        self.child: ChildProcess | None = None
        self._samples: deque[tuple[RobotSample, World | None]] = deque(maxlen=200)
        self._edits: deque[tuple[ObjectEdit, Future[None]]] = deque()
        self._asked: deque[Future[None]] = deque()
        self._answered, self._listening, self._ended = False, False, threading.Event()
        self._closing, self._released, self._running = threading.Event(), False, threading.Lock()
        self._keeper = threading.Thread(target=self._keep, name="tandem-perception", daemon=True)
        self._keeper.start()

    def tell(self, sample: RobotSample) -> None:
        """Take note of where the robot is."""
        self._samples.append((sample, self._truth() if self._truth else None))

    def edit(self, edit: ObjectEdit) -> Future[None]:
        """Pass on what the user asks. The future's exception says why it could not be done."""
        done: Future[None] = Future()
        self._edits.append((edit, done))
        return done

    def release(self) -> None:
        """End the process, and return once the cameras are free for another. None is started until `take_back`."""
        self._released = True
        with self._running:
            self.trouble = _RELEASED

    def take_back(self) -> None:
        """Start the process again after `release`."""
        self._released = False

    def close(self) -> None:
        """End the process and the threads."""
        self._closing.set()
        self._keeper.join()
        while self._edits:
            self._edits.popleft()[1].set_exception(TandemError("perception has ended"))

    def _keep(self) -> None:
        while not self._closing.is_set():
            with self._running:
                if not self._released:
                    self._run()
            while self._asked:
                self._asked.popleft().set_exception(TandemError(_DIED))
            self._closing.wait(_RESTART_TIME)

    def _run(self) -> None:
        """Serve one process until it dies, hangs or is no longer wanted."""
        self._answered, self._listening = False, True
        self._ended.clear()
        try:
            self.child = child = ChildProcess("app.sensing.worker", self._take, START_LIMIT, ShapeCodec())
        except OSError as error:
            self.trouble = f"Perception cannot be started: {error.strerror}"
            return
        # A new process carries on with the objects and names that the last one had.
        child.send(replace(self._job, tracks=self.latest.tracks if self.latest else ()))
        while not (self._ended.wait(_SEND_PERIOD) or self._closing.is_set() or self._released or child.hung):
            if self._answered:
                child.patience = _HUNG_AFTER
            if not child.backlog:
                self._pass_on(child)
        self._listening = False
        self.trouble = self.trouble or _DIED
        child.close(_CLOSING_TIME)  # time to let go of the cameras
        self._ended.wait()

    def _pass_on(self, child: ChildProcess) -> None:
        while self._samples:
            sample, truth = self._samples.popleft()
            if truth is None:
                child.send((sample, None))
            elif not self._samples:  # simulated cameras draw only the newest
                child.send((sample, np.array([item.pose.matrix for item in truth.objects])))
        while self._edits:
            edit, done = self._edits.popleft()
            self._asked.append(done)
            child.send(edit)

    def _take(self, message: Answer | tuple[PerceptionResult | None, list[str]] | None) -> None:
        if message is None:
            self._ended.set()
        if message is None or not self._listening:
            return
        self._answered = True
        if isinstance(message, Answer):
            done = self._asked.popleft()
            done.set_exception(InputError(message.refusal)) if message.refusal else done.set_result(None)
            return
        result, troubles = message
        trouble = "; ".join(troubles) or None
        self.trouble = trouble or self.trouble
        if result is not None:
            fill_shape_caches(result, {arm.gripper for arm in self._job.rig.arms})
            self.latest, self.trouble = result, trouble

"""The perception process. It ends when its input does."""

import os
import queue
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from app.sensing.messages import ObjectEdit, RobotSample
from app.sensing.options import WorldOptions
from app.sensing.pipeline import (
    PerceptionPipeline,
    ReconnectingCamera,
    RobotHistory,
    mounts_of,
    simulated_cameras,
)
from app.sensing.wire import ShapeCodec
from perception.cameras.frame import FrameSource
from perception.cameras.simulated import SimulationState
from perception.cameras.sources import open_source
from perception.reconstruction.tracker import warm_up
from perception.reconstruction.tracks import Track
from robot.channel import Channel, connect_to_parent, listen_to_parent
from robot.errors import TandemError
from robot.geometry.pose import Array, Pose
from robot.model.camera import CameraMount
from robot.model.rig import Rig
from robot.scene.world import World

_NICENESS = 5  # the control loop and the headset come first
_CLOSING_TIME = 3.0  # seconds; after that a camera's driver has hung, and nobody may be left to end us


@dataclass(frozen=True, eq=False)
class Job:
    """The first message to the process. After it come edits, and pairs of a `RobotSample` and the objects' poses.

    Attributes:
        rig: The arms and their cameras.
        options: How often the cameras look, and how perception works.
        seed: Decides the noise of simulated cameras.
        staged: The world that simulated cameras draw, at the poses that come with each sample, shape (n, 4, 4).
            None for real cameras, whose samples come without poses.
        tracks: The objects of an earlier process, to carry on with.
    """

    rig: Rig
    options: WorldOptions
    seed: int
    staged: World | None
    tracks: tuple[Track, ...] = ()


@dataclass(frozen=True)
class Answer:
    """The reply to an edit. The process otherwise sends what `PerceptionPipeline.look` returns.

    Attributes:
        refusal: Why the edit could not be done; None if it was.
    """

    refusal: str | None


class _Worker:
    def __init__(self, job: Job, channel: Channel) -> None:
        self._job, self._channel = job, channel
        self._history, self._edits = RobotHistory(), queue.SimpleQueue[ObjectEdit]()
        self._newest: tuple[RobotSample, Array]
        self._begun, self._ended = threading.Event(), threading.Event()
        listen_to_parent(channel, self._take, self._end, _CLOSING_TIME)

    def run(self) -> None:
        job = self._job
        cameras = self._open()
        try:
            pipeline = PerceptionPipeline(job.rig, job.options, job.tracks)
            warm_up()
            self._begun.wait()
            while not self._ended.is_set():
                due = time.perf_counter() + job.options.period * len(cameras)
                self._look(pipeline, cameras)
                self._edit(pipeline, max(due - time.perf_counter(), 0.0))
        finally:
            for camera in cameras.values():
                camera.close()

    def _open(self) -> Mapping[CameraMount, FrameSource]:
        job = self._job
        if job.staged is not None:
            return simulated_cameras(job.rig, job.options, job.seed, partial(self._truth, job.staged))
        cameras = {}
        for mount in mounts_of(job.rig, simulated=False):
            try:
                cameras[mount] = ReconnectingCamera(partial(open_source, mount.source))
            except TandemError as error:
                raise TandemError(f'Camera "{mount.name}": {error}') from None
        return cameras

    def _truth(self, staged: World) -> SimulationState:
        sample, poses = self._newest
        moved = (
            replace(item, pose=Pose.from_matrix(pose))
            for item, pose in zip(staged.objects, poses, strict=True)
        )
        return SimulationState(sample.time, sample.coordinates, World(tuple(moved)))

    def _look(self, pipeline: PerceptionPipeline, cameras: Mapping[CameraMount, FrameSource]) -> None:
        shots, troubles = [], []
        for mount, camera in cameras.items():
            try:
                if (frame := camera.read()) is None:
                    raise TandemError("it has no more frames")
                shots.append(self._history.stamped(mount, frame))
            except TandemError as error:
                troubles.append(f'Camera "{mount.name}": {error}')
        result, more = pipeline.look(shots)
        self._channel.send((result, troubles + more))

    def _edit(self, pipeline: PerceptionPipeline, patience: float) -> None:
        try:
            pipeline.edit(self._edits.get(timeout=patience))
            self._channel.send(Answer(None))
        except queue.Empty:
            pass
        except TandemError as error:
            self._channel.send(Answer(str(error)))

    def _take(self, message: tuple[RobotSample, Array] | ObjectEdit) -> None:
        if isinstance(message, tuple):
            self._newest = message
            self._history.add(message[0])
            self._begun.set()
        else:
            self._edits.put(message)

    def _end(self) -> None:
        self._ended.set()
        self._begun.set()


def main() -> None:
    """Serve the application that started this process."""
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    channel = connect_to_parent(blocking=True, codec=ShapeCodec())
    try:
        if (job := channel.wait()) is not None:
            _Worker(job, channel).run()
    except TandemError as error:
        channel.send((None, [str(error)]))
    os._exit(0)  # the listener may be in the middle of a read

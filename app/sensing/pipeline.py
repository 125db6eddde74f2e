"""From a rig's cameras and the robot's state to perceived objects, the same in real time and in lockstep."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.sensing.messages import (
    CameraPreview,
    HeldTrack,
    ObjectEdit,
    PerceptionResult,
    RemoveObject,
    RenameObject,
    RobotSample,
)
from app.sensing.options import WorldOptions
from perception.cameras.frame import Frame, FrameSource, check_sizes, depth_problem
from perception.cameras.simulated import DepthNoise, SimulatedCamera, SimulationState, default_cameras
from perception.reconstruction.catalogue import load_catalogue
from perception.reconstruction.fusion import segmenter_for
from perception.reconstruction.tracker import Handling, Tracker
from perception.reconstruction.tracks import Track
from perception.reconstruction.view import DepthView, SelfFilter, make_view
from robot.errors import InputError, TandemError
from robot.geometry.pose import Array, norm
from robot.model.camera import CameraMount
from robot.model.rig import Rig

_STREAM = 0x636D  # keeps the cameras' noise apart from all else that a seed decides

RETRY_TIME = 1.0

SKEW = 0.04
"""Seconds by which a frame's time and the joints' may disagree."""


_STEADY = 0.1 * SKEW  # the way that a tool at 0.1 m/s goes in that time
_UNKNOWN_LOAD = 0.08
_OBJECT_POINTS, _TABLE_STEP = 9000, 5

_KEPT = 500


def mounts_of(rig: Rig, simulated: bool) -> tuple[CameraMount, ...]:
    """Return the cameras that a run looks through.

    Args:
        rig: Its file declares them.
        simulated: A simulation takes those that are calibrated, or failing that default ones.

    Raises:
        InputError: A real rig has no camera, or one that is not calibrated.
    """
    calibrated = tuple(mount for mount in rig.cameras if mount.mount_from_camera is not None)
    if simulated:
        return calibrated or default_cameras(rig)
    if not rig.cameras:
        raise InputError(
            f'world.source=cameras: the rig "{rig.name}" has no [[cameras]]; add one, and run tandem calibrate'
        )
    for mount in rig.cameras:
        if mount not in calibrated:
            raise InputError(
                f'world.source=cameras: the camera "{mount.name}" has no pose yet; run tandem calibrate'
            )
    return calibrated


def simulated_cameras(
    rig: Rig, options: WorldOptions, seed: int, look: Callable[[], SimulationState]
) -> dict[CameraMount, SimulatedCamera]:
    """Return a simulated camera for each mount that a simulation looks through.

    Args:
        rig: The arms, which the cameras draw too.
        options: They give the depth noise.
        seed: Decides that noise.
        look: Returns what is to be drawn, whenever a frame is read.
    """
    noise = DepthNoise(options.noise) if options.noise else None
    return {
        mount: SimulatedCamera(rig, mount, look, np.random.default_rng([seed, _STREAM, index]), noise)
        for index, mount in enumerate(mounts_of(rig, simulated=True))
    }


class ReconnectingCamera:
    """A `FrameSource` that opens its camera again, on a thread of its own, whenever it fails.

    Meanwhile `read` fails at once, so that the other cameras are not held up.

    Args:
        opener: Opens the camera.
        retry_time: Seconds between attempts.

    Raises:
        TandemError: The camera cannot be opened the first time.
    """

    def __init__(self, opener: Callable[[], FrameSource], retry_time: float = RETRY_TIME) -> None:
        self._opener, self._retry_time = opener, retry_time
        self._source: FrameSource | None = opener()
        self._why, self._closed = "", False

    def read(self) -> Frame | None:
        """Return the newest frame."""
        source = self._source
        if source is None:
            raise TandemError(self._why)
        try:
            return source.read()
        except TandemError as error:
            self._source, self._why = None, str(error)
            threading.Thread(target=self._reopen, args=(source,), name="tandem-camera", daemon=True).start()
            raise

    def close(self) -> None:
        """Let go of the camera."""
        self._closed = True
        if self._source is not None:
            self._source.close()

    def _reopen(self, broken: FrameSource) -> None:
        with contextlib.suppress(TandemError):
            broken.close()
        while self._source is None and not self._closed:
            time.sleep(self._retry_time)
            with contextlib.suppress(TandemError):
                self._source = self._opener()


@dataclass(frozen=True, eq=False)
class StampedFrame:
    """One camera's frame, with the robot's state when it was taken.

    Attributes:
        mount: The camera.
        frame: Its colour and depth.
        sample: The robot at the frame's time.
        earlier: The robot `SKEW` seconds before. It is masked out at both, since the clocks may disagree.
    """

    mount: CameraMount
    frame: Frame
    sample: RobotSample
    earlier: RobotSample


class PerceptionPipeline:
    """Masks the robot out of each frame, and tracks the objects in what is left.

    Args:
        rig: The arms, the table and the fixtures.
        options: They give the catalogue, the segmenter and the robot's padding.
        tracks: The objects of an earlier pipeline, to carry on with.
    """

    def __init__(self, rig: Rig, options: WorldOptions, tracks: Sequence[Track] = ()) -> None:
        self._rig, self._body = rig, SelfFilter(rig, options.padding)
        catalogue = load_catalogue(options.catalogue.split(","))
        self._tracker = Tracker(catalogue, rig.fixtures, segmenter_for(options.weights), tracks)
        self._cameras: list[str] = []
        self._looked = -np.inf

    def look(self, shots: Sequence[StampedFrame]) -> tuple[PerceptionResult | None, list[str]]:
        """Process one frame from each camera.

        Returns:
            The result, or None if no frame is of use, and a sentence for each camera that has a problem.
        """
        views: list[DepthView] = []
        used, troubles = [], []
        for shot in shots:
            try:
                views.append(self._view(shot, len(views)))
                used.append(shot)
            except InputError as error:
                # A wrist camera is often too near something to measure, which matters only if it is the only one.
                if shot.mount.arm is None or len(shots) == 1:
                    troubles.append(f'Camera "{shot.mount.name}": {error}')
        if not views:
            return None, troubles
        self._cameras = [shot.mount.name for shot in used]
        sample, handling = used[-1].sample, self._handling(used[-1])
        self._tracker.update(views, handling)
        tracks = {track.number: replace(track, points=None) for track in self._tracker.tracks}
        tools = self._body.tools(sample.coordinates)
        grips = {
            arm: HeldTrack(load.number, tools[arm].inverse() @ tracks[load.number].item.pose, load.since)
            for arm, load in sample.loads.items()
            if load.number in tracks and tracks[load.number].item.pose is not handling.carried[load.number]
        }
        pictures = tuple(
            CameraPreview(name, view.color.copy(), view.intrinsics, view.world_from_camera)
            for name, view in zip(self._cameras, views, strict=True)
        )
        time = min(shot.sample.time for shot in used)
        result = PerceptionResult(
            time, tuple(tracks.values()), self._tracker.obstacles, grips, *_cloud(views), pictures
        )
        return result, troubles

    def edit(self, edit: ObjectEdit) -> None:
        """Correct the objects as the user asks. It shows in the next result.

        Raises:
            InputError: It cannot be done.
        """
        if isinstance(edit, RenameObject):
            self._tracker.rename(edit.number, edit.name)
        elif isinstance(edit, RemoveObject):
            self._tracker.dismiss(edit.number)
        elif edit.camera in self._cameras:
            self._tracker.box(self._cameras.index(edit.camera), edit.low, edit.high)
        else:
            raise InputError(f'the camera "{edit.camera}" gives no picture at the moment')

    def _view(self, shot: StampedFrame, number: int) -> DepthView:
        check_sizes(shot.frame)
        if problem := depth_problem(shot.frame.depth):
            raise InputError(problem)
        coordinates = shot.sample.coordinates
        tools = self._body.tools(coordinates)
        unknown = [
            [*tools[arm].position, _UNKNOWN_LOAD]
            for arm, load in shot.sample.loads.items()
            if load.number is None
        ]
        spheres = np.vstack([self._body.spheres(coordinates, shot.earlier.coordinates), *unknown])
        view = make_view(
            shot.frame, self._body.camera(shot.mount, coordinates), self._rig.table, spheres, number
        )
        if shot.mount.arm is None and (problem := view.table_problem):
            raise InputError(problem)
        return view

    def _handling(self, shot: StampedFrame) -> Handling:
        sample = shot.sample
        tools, before = self._body.tools(sample.coordinates), self._body.tools(shot.earlier.coordinates)
        carried = {
            load.number: tools[arm] @ load.tool_from_object
            for arm, load in sample.loads.items()
            if load.number is not None
        }
        released = {number: pose for number, (time, pose) in sample.released.items() if time > self._looked}
        self._looked = sample.time
        steady = all(norm(tools[arm].position - before[arm].position) < _STEADY for arm in sample.loads)
        return Handling([tool.position for tool in tools.values()], carried, released, steady)


def _cloud(views: Sequence[DepthView]) -> tuple[Array, Array]:
    """All cameras' points without the robot's: most of what stands on the table, and a little of the table."""
    places, colors = [], []
    for view in views:
        above, table = view.above.subsample(_OBJECT_POINTS // len(views)), view.workspace.copy()
        table.ravel()[view.above.pixels] = False
        some = np.s_[::_TABLE_STEP, ::_TABLE_STEP]
        places += [above.positions, view.positions[some][table[some]]]
        colors += [above.colors, view.color[some][table[some]]]
    return np.concatenate(places, dtype=np.float32), np.concatenate(colors)


class RobotHistory:
    """The robot's last 500 states, for pairing with frames. One thread may add while another asks."""

    def __init__(self) -> None:
        self._samples: deque[RobotSample] = deque(maxlen=_KEPT)

    def __bool__(self) -> bool:
        return bool(self._samples)

    def add(self, sample: RobotSample) -> None:
        """Take in the robot's newest state."""
        self._samples.append(sample)

    def stamped(self, mount: CameraMount, frame: Frame) -> StampedFrame:
        """Return a `frame` from the camera at `mount`, with the robot's states nearest to its time."""
        samples = self._samples.copy()
        now, earlier = (
            min(samples, key=lambda each: abs(each.time - frame.time + lag)) for lag in (0.0, SKEW)
        )
        return StampedFrame(mount, frame, now, earlier)

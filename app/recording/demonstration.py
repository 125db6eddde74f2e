"""Using a recording as the demonstration to which the engine `pbp` fits its movement primitive."""

from itertools import pairwise

import numpy as np

from app.recording.reader import Recording
from assist import Primitive
from robot.errors import InputError
from robot.geometry.pose import Pose, norm

_MIN_SPACING = 0.002  # metres between the poses that are kept; pauses are no part of a motion's shape
_MAX_POSES = 100_000


def primitive_from(path: str, speed: float) -> Primitive:
    """Fit a primitive to the path of the arm that first grasps something, from the last reset up to that grasp.

    Without a grasp, it takes the arm that moves most in the first trial. Pauses are left out.

    Args:
        path: The recording.
        speed: Sets the timing: the path is retraced with this peak speed, in metres per second, from rest to rest.

    Raises:
        InputError: The recording cannot be read, or its motion cannot be fitted.
    """
    with Recording(path) as recording:
        grasp = next((event for event in recording.events if event.kind == "grasp"), None)
        resets = [event.time for event in recording.events if event.kind == "reset"]
        end = grasp.time if grasp else min(resets, default=np.inf) - 1e-6
        paths: dict[str, list[Pose]] = {}
        for tick in recording.ticks(max((time for time in resets if time <= end), default=0.0)):
            if tick.time > end:
                break
            for arm, state in tick.snapshot.arms.items():
                poses, pose = paths.setdefault(arm, [state.world_from_tool]), state.world_from_tool
                if norm(pose.position - poses[-1].position) > _MIN_SPACING and len(poses) < _MAX_POSES:
                    poses.append(pose)
    poses = paths[grasp.arm] if grasp and grasp.arm else max(paths.values(), key=len, default=[])
    lengths = [norm(b.position - a.position) for a, b in pairwise(poses)]
    try:
        share = np.cumsum([0.0, *lengths]) / max(sum(lengths), 1e-9)
        # Eased in and out, since a primitive starts and ends at rest.
        return Primitive.fit(np.arccos(np.clip(1 - 2 * share, -1, 1)) / 2 * sum(lengths) / speed, poses)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

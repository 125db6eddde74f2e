"""A recording as the demonstration that `pbp` fits its primitive to."""

from itertools import pairwise

import numpy as np

from app.recording.reader import Recording
from assist import Primitive
from robot.errors import InputError
from robot.geometry.pose import Pose, norm

_MOVING = 0.002  # metres between the poses that are kept; pauses are no part of a motion's shape
_MAX_POSES = 100_000


def primitive_from(path: str, speed: float) -> Primitive:
    """Fit the way of the arm that first grasps something, up to that grasp; with none, of the arm that moves most.

    The way is retraced at a steady `speed`, without its pauses.
    """
    with Recording(path) as recording:
        grasp = next((event for event in recording.events if event.kind == "grasp"), None)
        resets = [event.time for event in recording.events if event.kind == "reset"]
        end = grasp.time if grasp else min(resets, default=np.inf) - 1e-6
        ways: dict[str, list[Pose]] = {}
        for tick in recording.ticks(max((time for time in resets if time <= end), default=0.0)):
            if tick.time > end:
                break
            for arm, state in tick.snapshot.arms.items():
                way, pose = ways.setdefault(arm, [state.world_from_tool]), state.world_from_tool
                if norm(pose.position - way[-1].position) > _MOVING and len(way) < _MAX_POSES:
                    way.append(pose)
    way = ways[grasp.arm] if grasp and grasp.arm else max(ways.values(), key=len, default=[])
    lengths = [norm(b.position - a.position) for a, b in pairwise(way)]
    try:
        share = np.cumsum([0.0, *lengths]) / max(sum(lengths), 1e-9)
        # Eased in and out, since a primitive starts and ends at rest.
        return Primitive.fit(np.arccos(np.clip(1 - 2 * share, -1, 1)) / 2 * sum(lengths) / speed, way)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

"""TODO-MERGED One RGB-D picture, and the interface of whatever gives them.

Whether a depth picture can be one of a table.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from robot.errors import InputError
from robot.geometry.pose import Array
from robot.model.camera import Intrinsics

NEAREST, FARTHEST = 0.07, 5.0
"""Metres. No RealSense measures nearer, and from farther away a hand-sized object is a few noisy pixels."""


_LEAST_SHARE = 0.005


@dataclass(frozen=True, eq=False)
class Frame:
    """Colour and depth from one viewpoint, aligned pixel for pixel."""

    color: NDArray[np.uint8]
    """Height × width × RGB."""

    depth: NDArray[np.float32]
    """Metres along the camera's z axis; 0 where nothing was measured."""

    intrinsics: Intrinsics
    time: float = 0.0
    """When it was taken, by `time.perf_counter`; in a lockstep simulation, robot time."""

    @cached_property
    def points(self) -> NDArray[np.float32]:
        """Height × width × xyz in the camera's frame; zeros where nothing was measured."""
        lens = self.intrinsics
        across = ((np.arange(lens.width) - lens.cx) / lens.fx).astype(np.float32)
        down = ((np.arange(lens.height) - lens.cy) / lens.fy).astype(np.float32)
        return np.stack([self.depth * across, self.depth * down[:, None], self.depth], axis=-1)


class FrameSource(Protocol):
    """A camera, a recording or a frame folder. Whatever is wrong with it is raised as a `TandemError`."""

    def read(self) -> Frame | None:
        """Return the newest frame, waiting a second or two at most; None at the end of a recording."""
        ...

    def close(self) -> None:
        """Let go of the device or file."""
        ...


def depth_problem(depth: Array, scale: float | None = None) -> str | None:
    """Return what is wrong with a picture in metres, if anything. It was read at `scale` metres per count."""
    sample = depth[::3, ::3]
    measured = sample[sample > 0]
    if len(measured) < _LEAST_SHARE * sample.size or not len(measured):
        amount = (
            f"only {len(measured) / sample.size:.2%} of its pixels have" if len(measured) else "no pixel has"
        )
        return f"the depth picture is empty: {amount} a measurement; is the camera covered, or too near to measure?"
    # The nearer quarter and the farther quarter, so that neither a far wall nor a near gripper decides.
    near, median, far = np.percentile(measured, [25, 50, 75])
    if far >= NEAREST and near <= FARTHEST:
        return None
    given = "" if scale is None else f"with depth_scale {scale:g} "
    return (
        f"wrong depth scale: {given}the scene is {median:.3g} m away, not within {NEAREST:g} to {FARTHEST:g} m; "
        "depth_scale is metres per count, 0.001 for millimetres"
    )


def check_sizes(frame: Frame, ignore: Array | None = None) -> None:
    """Refuse a frame whose parts do not fit together."""
    lens = frame.intrinsics
    parts: dict[str, Array | None] = {"colour": frame.color, "depth": frame.depth, "the mask": ignore}
    for name, part in parts.items():
        if part is not None and part.shape[:2] != (lens.height, lens.width):
            raise InputError(
                f"mismatched sizes: {name} is {'×'.join(map(str, part.shape[1::-1]))}, "
                f"but the camera's intrinsics are for {lens.width}×{lens.height}"
            )

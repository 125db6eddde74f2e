"""An RGB-D frame, the interface of a source of frames, and checks that a frame is usable."""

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


_LEAST_SHARE = 0.005  # of the pixels that must have a measurement


@dataclass(frozen=True, eq=False)
class Frame:
    """A colour image and a depth image from one viewpoint, aligned pixel for pixel and without distortion.

    Attributes:
        color: RGB bytes, shape (height, width, 3).
        depth: Metres along the camera's z axis, shape (height, width). It is 0 where nothing was measured.
        intrinsics: Those of both images.
        time: When it was taken, in seconds by `time.perf_counter`. In a lockstep simulation it is robot time.
    """

    color: NDArray[np.uint8]

    depth: NDArray[np.float32]

    intrinsics: Intrinsics
    time: float = 0.0

    @cached_property
    def points(self) -> NDArray[np.float32]:
        """The organised point cloud in the camera's frame, shape (height, width, 3); zeros where there is no depth."""
        intrinsics = self.intrinsics
        across = ((np.arange(intrinsics.width) - intrinsics.cx) / intrinsics.fx).astype(np.float32)
        down = ((np.arange(intrinsics.height) - intrinsics.cy) / intrinsics.fy).astype(np.float32)
        return np.stack([self.depth * across, self.depth * down[:, None], self.depth], axis=-1)


class FrameSource(Protocol):
    """A camera, a recording or a frame folder. Whatever is wrong with it is raised as a `TandemError`."""

    def read(self) -> Frame | None:
        """Return the newest frame, waiting a second or two at most; None at the end of a recording."""
        ...

    def close(self) -> None:
        """Release the device or file."""
        ...


def depth_problem(depth: Array, scale: float | None = None) -> str | None:
    """Return why a depth image cannot show a table top, as a message for the user, or None if it can.

    It catches an empty image and a depth scale that is wrong by orders of magnitude.

    Args:
        depth: In metres, shape (height, width).
        scale: The metres per count that it was read with, to quote in the message.
    """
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
    """Raise `InputError` unless the images of a `frame`, and the mask `ignore`, have the size of its intrinsics."""
    intrinsics = frame.intrinsics
    parts: dict[str, Array | None] = {"colour": frame.color, "depth": frame.depth, "the mask": ignore}
    for name, part in parts.items():
        if part is not None and part.shape[:2] != (intrinsics.height, intrinsics.width):
            raise InputError(
                f"mismatched sizes: {name} is {'×'.join(map(str, part.shape[1::-1]))}, "
                f"but the camera's intrinsics are for {intrinsics.width}×{intrinsics.height}"
            )

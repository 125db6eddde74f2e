"""Working on a large frame at about 640×480. More pixels add time, and no detail that depth can be trusted for."""

import math

import numpy as np

from perception.cameras.frame import Frame
from perception.segmentation.relief import Relief
from robot.geometry.pose import Array
from robot.model.camera import Intrinsics

_WORKING_PIXELS = 500_000  # 848×480 is taken whole


def thin(frame: Frame) -> tuple[Frame, int]:
    """Return every n-th row and column of a frame, and n."""
    stride = math.ceil(math.sqrt(frame.depth.size / _WORKING_PIXELS))
    if stride == 1:
        return frame, 1
    lens, depth = frame.intrinsics, frame.depth[::stride, ::stride]
    fx, fy, cx, cy = (value / stride for value in (lens.fx, lens.fy, lens.cx, lens.cy))
    small = Intrinsics(fx, fy, cx, cy, depth.shape[1], depth.shape[0])
    return Frame(np.ascontiguousarray(frame.color[::stride, ::stride]), depth, small, frame.time), stride


def thicken(labels: Array, relief: Relief, frame: Frame, stride: int, ignore: Array | None) -> Array:
    """Return labels for the whole frame. A pixel takes that of its sample if they are at about one depth."""

    def enlarged(picture: Array) -> Array:
        return picture.repeat(stride, 0).repeat(stride, 1)[: frame.depth.shape[0], : frame.depth.shape[1]]

    sampled = relief.points[..., 2]
    slack = sampled * (4 * relief.noise * sampled + 5.7 / relief.focal)
    kept = np.abs(frame.depth - enlarged(sampled)) < enlarged(slack)
    return enlarged(labels) * (kept if ignore is None else kept & (ignore == 0))

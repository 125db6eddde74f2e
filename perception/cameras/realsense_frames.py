"""Turning librealsense's raw images into frames: decoding colour, undistorting it, and aligning depth to it.

librealsense's own alignment leaves the colour lens's distortion in, and keeps depth measured along the depth
sensor's axis. Half a degree between the two sensors then tilts the scene by millimetres.
"""

import math
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np
from scipy.interpolate import RectBivariateSpline

from perception.cameras.frame import Frame
from robot.compiled import kernel
from robot.errors import InputError, MissingExtraError, TandemError
from robot.geometry.pose import Array, Pose
from robot.model.camera import Intrinsics

_KNOTS = 17  # samples along each side of an image, through which `pixel_map` lays a spline
_OVERLAP = 1.1  # by which a depth pixel's footprint is widened, so that noise opens no cracks

_CHANNELS = {"rgb8": [0, 1, 2], "bgr8": [2, 1, 0], "rgba8": [0, 1, 2], "bgra8": [2, 1, 0], "y8": [0, 0, 0]}
COLOR_FORMATS = (*_CHANNELS, "yuyv")
_GREY = 128  # the colour of a frame that has no colour stream


def pixel_map(width: int, height: int, function: Callable[[float, float], Sequence[float]]) -> Array:
    """Tabulate a smooth function of the pixel, such as a lens model, by interpolating between a few calls of it.

    Args:
        width: The image's number of columns.
        height: Its number of rows.
        function: Takes a column and a row. The first two values that it returns are kept.

    Returns:
        Shape (height, width, 2), in single precision.
    """
    rows, columns = np.linspace(0, height - 1, _KNOTS), np.linspace(0, width - 1, _KNOTS)
    values = np.array([[function(u, v)[:2] for u in columns] for v in rows])
    splines = (RectBivariateSpline(rows, columns, values[..., k]) for k in range(2))
    return np.stack([spline(np.arange(height), np.arange(width)) for spline in splines], -1).astype(
        np.float32
    )


def align_depth(
    counts: Array, scale: float, rays: Array, color_from_depth: Pose, intrinsics: Intrinsics
) -> Array:
    """Reproject a raw depth image into the colour camera.

    Args:
        counts: The raw image, uint16 of shape (rows, columns). 0 and 65535 mean no measurement.
        scale: Metres per count.
        rays: For each raw pixel, the x and y of its ray at z = 1, shape (rows, columns, 2).
        color_from_depth: The extrinsics between the two sensors.
        intrinsics: The undistorted colour camera.

    Returns:
        Metres along the colour camera's z axis, shape (height, width), with 0 where nothing lands.
    """
    depth = np.zeros((intrinsics.height, intrinsics.width), np.float32)
    pinhole = np.array([intrinsics.fx, intrinsics.fy, intrinsics.cx, intrinsics.cy], float)
    _splat(np.ascontiguousarray(counts), float(scale), rays, color_from_depth.matrix, pinhole, depth)
    return depth


@kernel
def resample(color: Array, sources: Array) -> Array:
    """Remap an image by bilinear interpolation.

    Args:
        color: RGB bytes, shape (rows, columns, 3).
        sources: For each pixel of the result, the column and row to read, shape (height, width, 2).
    """
    rows, columns = color.shape[:2]
    result = np.empty((sources.shape[0], sources.shape[1], 3), np.uint8)
    for v in range(sources.shape[0]):
        for u in range(sources.shape[1]):
            x = min(max(sources[v, u, 0], 0.0), columns - 1.001)
            y = min(max(sources[v, u, 1], 0.0), rows - 1.001)
            i, j = int(y), int(x)
            for k in range(3):
                upper = color[i, j, k] * (j + 1 - x) + color[i, j + 1, k] * (x - j)
                lower = color[i + 1, j, k] * (j + 1 - x) + color[i + 1, j + 1, k] * (x - j)
                result[v, u, k] = int(upper * (i + 1 - y) + lower * (y - i) + 0.5)
    return result


@kernel
def _splat(counts: Array, scale: float, rays: Array, m: Array, pinhole: Array, depth: Array) -> None:
    rows, columns = counts.shape
    for v in range(rows):
        for u in range(columns):
            if not 0 < counts[v, u] < 65535:
                continue
            raw = counts[v, u] * scale
            a, b = rays[v, u, 0] * raw, rays[v, u, 1] * raw
            z = m[2, 0] * a + m[2, 1] * b + m[2, 2] * raw + m[2, 3]
            if not z > 0.5 * raw:
                continue
            x = (m[0, 0] * a + m[0, 1] * b + m[0, 2] * raw + m[0, 3]) / z * pinhole[0] + pinhole[2]
            y = (m[1, 0] * a + m[1, 1] * b + m[1, 2] * raw + m[1, 3]) / z * pinhole[1] + pinhole[3]
            left, above = max(u - 1, 0), max(v - 1, 0)
            wide = 0.5 * _OVERLAP * pinhole[0] * (rays[v, left + 1, 0] - rays[v, left, 0])
            tall = 0.5 * _OVERLAP * pinhole[1] * (rays[above + 1, u, 1] - rays[above, u, 1])
            for i in range(max(math.ceil(y - tall), 0), min(math.floor(y + tall) + 1, depth.shape[0])):
                for j in range(max(math.ceil(x - wide), 0), min(math.floor(x + wide) + 1, depth.shape[1])):
                    if depth[i, j] == 0 or z < depth[i, j]:
                        depth[i, j] = z


def sdk() -> ModuleType:
    """Return the pyrealsense2 module, or raise an error that says what to install."""
    try:
        import pyrealsense2
    except ModuleNotFoundError:
        raise MissingExtraError("A RealSense camera or recording", "realsense") from None
    except ImportError as error:
        raise TandemError(
            f"pyrealsense2 cannot be loaded: {error} (Debian: libusb-1.0-0, libudev1)"
        ) from None
    module: ModuleType = pyrealsense2
    return module


class FrameConverter:
    """Makes frames from the raw images of one depth stream and one colour stream.

    Args:
        title: What to call the camera or the file in an error.
        depth_profile: The SDK's profile of the depth stream.
        color_profile: That of the colour stream. Without one, frames are grey and seen from the depth sensor.

    Raises:
        InputError: A stream has no intrinsics, or the colour is in none of `COLOR_FORMATS`.
    """

    def __init__(self, title: str, depth_profile: Any, color_profile: Any | None) -> None:
        rs = sdk()
        raw = depth_profile.as_video_stream_profile().get_intrinsics()
        seen = raw if color_profile is None else color_profile.as_video_stream_profile().get_intrinsics()
        if not all(
            each.fx > 0 and each.fy > 0 and min(each.width, each.height) >= 16 for each in (raw, seen)
        ):
            raise InputError(f"{title}: its streams have no intrinsics")
        self._format = "" if color_profile is None else color_profile.format().name
        if self._format not in ("", *COLOR_FORMATS):
            raise InputError(
                f"{title}: its colour is {self._format}; valid choices: {', '.join(COLOR_FORMATS)}"
            )
        self._intrinsics = intrinsics = Intrinsics(
            seen.fx, seen.fy, seen.ppx, seen.ppy, seen.width, seen.height
        )
        self._rays = pixel_map(
            raw.width, raw.height, lambda u, v: rs.rs2_deproject_pixel_to_point(raw, [u, v], 1)
        )

        def distorted(u: float, v: float) -> Any:
            return rs.rs2_project_point_to_pixel(
                seen, [(u - intrinsics.cx) / intrinsics.fx, (v - intrinsics.cy) / intrinsics.fy, 1]
            )

        self._sources = (
            pixel_map(intrinsics.width, intrinsics.height, distorted) if any(seen.coeffs) else None
        )
        self._color_from_depth = Pose()
        if color_profile is not None:
            between = depth_profile.get_extrinsics_to(color_profile)
            self._color_from_depth = Pose(
                np.array(between.translation), np.reshape(between.rotation, (3, 3)).T
            )
        # Compile now, so that the first frame is not seconds old when it is handed over.
        align_depth(np.zeros((2, 2), np.uint16), 1.0, self._rays, self._color_from_depth, intrinsics)
        resample(np.zeros((2, 2, 3), np.uint8), np.zeros((1, 1, 2), np.float32))

    def convert(self, counts: Array, scale: float, pixels: Array | None, time: float) -> Frame:
        """Return the frame of two raw images. Pass copies: the SDK stalls if its own buffers are held.

        Args:
            counts: The depth image, uint16.
            scale: Metres per count.
            pixels: The colour image in its stream's format, or None if there is no colour stream.
            time: The frame's time stamp, in seconds.
        """
        depth = align_depth(counts, scale, self._rays, self._color_from_depth, self._intrinsics)
        if pixels is None:
            return Frame(np.full((*depth.shape, 3), _GREY, np.uint8), depth, self._intrinsics, time)
        raw = pixels.view(np.uint8).reshape(*depth.shape, -1)
        color = _from_yuyv(raw) if self._format == "yuyv" else raw.take(_CHANNELS[self._format], axis=2)
        return Frame(
            color if self._sources is None else resample(color, self._sources), depth, self._intrinsics, time
        )


def _from_yuyv(raw: Array) -> Array:
    """BT.601, as librealsense converts it."""
    luma = 1.164 * (raw[..., 0] - np.float32(16))
    blue, red = ((raw[:, start::2, 1] - np.float32(128)).repeat(2, axis=1) for start in (0, 1))
    rgb = np.stack([luma + 1.596 * red, luma - 0.392 * blue - 0.813 * red, luma + 2.017 * blue], axis=-1)
    return np.clip(rgb + 0.5, 0, 255).astype(np.uint8)

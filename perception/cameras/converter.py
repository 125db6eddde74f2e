"""Turning librealsense's raw pictures into frames."""

from types import ModuleType
from typing import Any

import numpy as np

from perception.cameras.alignment import align_depth, pixel_map, resample
from perception.cameras.frame import Frame
from robot.errors import InputError, MissingExtraError, TandemError
from robot.geometry.pose import Array, Pose
from robot.model.camera import Intrinsics

_CHANNELS = {"rgb8": [0, 1, 2], "bgr8": [2, 1, 0], "rgba8": [0, 1, 2], "bgra8": [2, 1, 0], "y8": [0, 0, 0]}
COLOR_FORMATS = (*_CHANNELS, "yuyv")
_GREY = 128


def sdk() -> ModuleType:
    """Import pyrealsense2."""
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


class Converter:
    """For one pair of streams. Without a colour stream, frames are grey and seen from the depth sensor."""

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
        self._lens = lens = Intrinsics(seen.fx, seen.fy, seen.ppx, seen.ppy, seen.width, seen.height)
        self._rays = pixel_map(
            raw.width, raw.height, lambda u, v: rs.rs2_deproject_pixel_to_point(raw, [u, v], 1)
        )

        def distorted(u: float, v: float) -> Any:
            return rs.rs2_project_point_to_pixel(seen, [(u - lens.cx) / lens.fx, (v - lens.cy) / lens.fy, 1])

        self._sources = pixel_map(lens.width, lens.height, distorted) if any(seen.coeffs) else None
        self._color_from_depth = Pose()
        if color_profile is not None:
            between = depth_profile.get_extrinsics_to(color_profile)
            self._color_from_depth = Pose(
                np.array(between.translation), np.reshape(between.rotation, (3, 3)).T
            )
        # Compile now, so that the first frame is not seconds old when it is handed over.
        align_depth(np.zeros((2, 2), np.uint16), 1.0, self._rays, self._color_from_depth, lens)
        resample(np.zeros((2, 2, 3), np.uint8), np.zeros((1, 1, 2), np.float32))

    def convert(self, counts: Array, scale: float, pixels: Array | None, time: float) -> Frame:
        """Return the frame of two raw pictures. Pass copies: the SDK stalls if its own buffers are held."""
        depth = align_depth(counts, scale, self._rays, self._color_from_depth, self._lens)
        if pixels is None:
            return Frame(np.full((*depth.shape, 3), _GREY, np.uint8), depth, self._lens, time)
        raw = pixels.view(np.uint8).reshape(*depth.shape, -1)
        color = _from_yuyv(raw) if self._format == "yuyv" else raw.take(_CHANNELS[self._format], axis=2)
        return Frame(
            color if self._sources is None else resample(color, self._sources), depth, self._lens, time
        )


def _from_yuyv(raw: Array) -> Array:
    """BT.601, as librealsense converts it."""
    luma = 1.164 * (raw[..., 0] - np.float32(16))
    blue, red = ((raw[:, start::2, 1] - np.float32(128)).repeat(2, axis=1) for start in (0, 1))
    rgb = np.stack([luma + 1.596 * red, luma - 0.392 * blue - 0.813 * red, luma + 2.017 * blue], axis=-1)
    return np.clip(rgb + 0.5, 0, 255).astype(np.uint8)

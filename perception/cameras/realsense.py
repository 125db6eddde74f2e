"""Live Intel RealSense cameras, through pyrealsense2."""

import contextlib
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from perception.cameras.frame import Frame
from perception.cameras.realsense_frames import FrameConverter, sdk
from robot.errors import InputError, TandemError, unknown

WIDTH = 848  # the D400's best depth mode, and the full width of its colour lens
_RATE = 15  # frames a second; several cameras then fit one USB controller
_SETTLING = 0.7  # seconds that automatic exposure gets before the first frame is used
_FIRST_WAIT, _WAIT = 5.0, 1.5  # seconds to wait for the first frame, and for each later one
_OLD = 0.5  # seconds after which a queued frame is stale
_SLICE_MS = 50  # of one wait inside the SDK


class CameraError(TandemError):
    """A camera is absent, busy or silent. Opening it again later may work."""


@dataclass(frozen=True, slots=True)
class CameraInfo:
    """A camera that is plugged in.

    Attributes:
        serial: Its serial number, with any leading zeros.
        model: Its product name.
        usb: The USB version of its connection, such as "3.2", or empty if it is not known.
    """

    serial: str
    model: str
    usb: str


def attached_cameras(context: Any = None) -> list[CameraInfo]:
    """Return the cameras that are plugged in. This answers at once, whereas starting a pipeline waits 15 s."""
    return [found for found, _ in _devices(context or new_context())]


class RealSenseCamera:
    """A `FrameSource` that streams from a RealSense, with depth aligned to colour.

    Args:
        serial: Its serial number, or empty for the only camera attached.
        width: The wanted width of the colour image, in pixels. The camera's nearest mode is used.
        context: The SDK's context to look in. Default: a new one.

    Raises:
        CameraError: It is absent or busy, or several are attached and none is named.
    """

    def __init__(self, serial: str = "", width: int = WIDTH, context: Any = None) -> None:
        rs, context = sdk(), context or new_context()
        found, device = _choose(_devices(context), serial)
        self._title = f"camera {found.serial}"
        self._pipeline = None
        try:
            config = rs.config()
            config.enable_device(found.serial)
            for stream, form, wanted in (
                (rs.stream.depth, rs.format.z16, WIDTH),
                (rs.stream.color, rs.format.rgb8, width),
            ):
                mode = _mode(self._title, device, stream, form, wanted)
                config.enable_stream(stream, mode.width(), mode.height(), form, mode.fps())
            pipeline = rs.pipeline(context)
            started = pipeline.start(config)
            self._pipeline = pipeline
            self._converter = FrameConverter(
                self._title, *map(started.get_stream, (rs.stream.depth, rs.stream.color))
            )
        except (RuntimeError, InputError) as error:
            self.close()
            if isinstance(error, InputError):
                raise
            raise CameraError(
                f"{self._title} does not start; is another program using it? ({error})"
            ) from None
        self._usable_from = time.perf_counter() + _SETTLING
        self._last_read: float | None = None
        self._numbers = (-1, -1)

    def read(self) -> Frame:
        """Return the newest frame, or raise `CameraError` if none comes."""
        if self._pipeline is None:
            raise CameraError(f"{self._title} has been closed")
        wait = _FIRST_WAIT if self._last_read is None else _WAIT
        deadline = time.perf_counter() + wait
        try:
            if self._last_read is None or time.perf_counter() - self._last_read > _OLD:
                self._pipeline.poll_for_frames()  # what is queued may be from before an unplugging
            while time.perf_counter() < deadline:
                arrived, frameset = self._pipeline.try_wait_for_frames(_SLICE_MS)
                if arrived and self._is_new(frameset) and time.perf_counter() >= self._usable_from:
                    self._last_read = now = time.perf_counter()
                    depth, color = frameset.get_depth_frame(), frameset.get_color_frame()
                    counts, pixels = np.array(depth.get_data()), np.array(color.get_data())
                    return self._converter.convert(counts, depth.get_units(), pixels, now - _age(depth))
        except RuntimeError as error:
            raise CameraError(f"{self._title} has stopped; is it unplugged? ({error})") from None
        raise CameraError(f"{self._title} has sent no frame for {wait:g} s; is it unplugged?")

    def close(self) -> None:
        """Stop streaming, also if the camera is gone."""
        pipeline, self._pipeline = self._pipeline, None
        if pipeline is not None:
            with contextlib.suppress(RuntimeError):
                pipeline.stop()

    def _is_new(self, frameset: Any) -> bool:
        """Whether both images are new. The SDK repeats a stream's last image if that stream has stalled."""
        depth, color = frameset.get_depth_frame(), frameset.get_color_frame()
        if (
            not depth
            or not color
            or depth.frame_number == self._numbers[0]
            or color.frame_number == self._numbers[1]
        ):
            return False
        self._numbers = depth.frame_number, color.frame_number
        return True


def new_context() -> Any:
    """Return a context of the SDK that does not search the network for cameras."""
    try:
        return sdk().context('{"dds": false}')
    except RuntimeError as error:
        raise CameraError(f"librealsense cannot look for cameras: {error}") from None


def _devices(context: Any) -> list[tuple[CameraInfo, Any]]:
    info = sdk().camera_info
    keys = (info.serial_number, info.name, info.usb_type_descriptor)
    try:
        found = [
            (CameraInfo(*(device.get_info(key) if device.supports(key) else "" for key in keys)), device)
            for device in context.query_devices()
        ]
    except RuntimeError as error:
        raise CameraError(
            f"a RealSense camera cannot be opened; are its udev rules installed? ({error})"
        ) from None
    # On Windows and macOS, webcams are listed too.
    return [each for each in found if each[0].serial and each[0].model != "Platform Camera"]


def _choose(devices: list[tuple[CameraInfo, Any]], serial: str) -> tuple[CameraInfo, Any]:
    serials = [found.serial for found, _ in devices]
    if not devices:
        wanted = f" (looking for {serial})" if serial else ""
        raise CameraError(
            f"no RealSense camera is attached{wanted}; plug one in, or name a recording or a frame folder"
        )
    if not serial and len(devices) > 1:
        raise CameraError(
            f"{len(devices)} RealSense cameras are attached; choose one of {', '.join(serials)}"
        )
    for found, device in devices:
        if not serial or found.serial.lstrip("0") == serial.lstrip("0"):
            return found, device
    raise CameraError(unknown("camera", serial, serials))


def _mode(title: str, device: Any, stream: Any, form: Any, width: int) -> Any:
    """The mode nearest to what is wanted. Models differ, and USB 2 offers fewer."""
    modes = [
        each.as_video_stream_profile()
        for sensor in device.sensors
        for each in sensor.profiles
        if each.stream_type() == stream and each.format() == form
    ]
    if not modes:
        raise InputError(f"{title} has no {stream.name} stream")
    return min(
        modes, key=lambda mode: (abs(mode.width() - width) + 40 * abs(mode.fps() - _RATE), -mode.height())
    )


def _age(frame: Any) -> float:
    """Seconds since a picture was taken, if it is stamped with the computer's clock."""
    if frame.get_frame_timestamp_domain() == sdk().timestamp_domain.hardware_clock:
        return 0.0
    return float(min(max(time.time() - frame.timestamp / 1000, 0.0), _OLD))

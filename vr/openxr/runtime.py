"""The OpenXR runtime: finding it and its headset, its errors, and converting its poses to and from ours."""

import contextlib
import ctypes
import math
import os
import sys
import time
from dataclasses import dataclass

import numpy as np
import xr

from robot.errors import TandemError
from robot.geometry.pose import Pose

OPENGL = "XR_KHR_opengl_enable"
GAZE = "XR_EXT_eye_gaze_interaction"
META_GAZE = "XR_FB_eye_tracking_social"
PRESENCE = "XR_EXT_user_presence"
CLOCK = (
    "XR_KHR_win32_convert_performance_counter_time"
    if sys.platform == "win32"
    else "XR_KHR_convert_timespec_time"
)

_RUNTIMES = "SteamVR or Meta Quest Link" if sys.platform == "win32" else "Monado, WiVRn or SteamVR"


class HeadsetError(TandemError):
    """VR cannot start or go on.

    Args:
        cause: What is wrong, without a full stop.
        remedy: What the user can do about it.
    """

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}. {remedy}")
        self.cause, self.remedy = cause, remedy


def result_name(error: Exception) -> str:
    """Return OpenXR's name for what went wrong, to search the runtime's documentation with."""
    result = error.get_result_enum() if isinstance(error, xr.ResultException) else None
    return f"XR_{result.name}" if result is not None else type(error).__name__


def check(result: xr.Result) -> None:
    """Raise as pyopenxr's wrappers do. Calls made in every frame go without them, to reuse their structures."""
    if result and (outcome := xr.check_result(result)).is_exception():
        raise outcome


@dataclass(frozen=True)
class HeadsetInfo:
    """What a runtime says of its headset."""

    system: xr.SystemId
    name: str
    gaze: str | None
    """The extension through which it tracks the eyes, if any."""

    senses_presence: bool
    """Whether the runtime tells when it is taken off."""


class XrRuntime:
    """An OpenXR instance. It needs no OpenGL, and a process can have only one at a time.

    Attributes:
        name: The runtime's name and version.
        extensions: Those that Tandem uses and the runtime offers, all enabled.

    Raises:
        HeadsetError: No runtime is active, it does not answer, or it cannot show OpenGL pictures.
    """

    def __init__(self) -> None:
        try:
            offered = {each.extension_name.decode() for each in xr.enumerate_instance_extension_properties()}
        except xr.XrException as error:
            named = os.environ.get("XR_RUNTIME_JSON")
            raise HeadsetError(
                f"XR_RUNTIME_JSON names {named}, which is no OpenXR runtime that loads"
                if named
                else "No OpenXR runtime is installed and active",
                "Correct or unset it"
                if named
                else f"Install {_RUNTIMES} and make it the active OpenXR runtime",
            ) from error
        if OPENGL not in offered:
            raise HeadsetError(
                f"The active OpenXR runtime cannot show OpenGL pictures (it lacks {OPENGL})",
                f"Make {_RUNTIMES} the active runtime",
            )
        self.extensions = [name for name in (OPENGL, CLOCK, GAZE, META_GAZE, PRESENCE) if name in offered]
        # Version 1.0 has all that is needed, and not every runtime accepts 1.1.
        application = xr.ApplicationInfo(application_name="Tandem", api_version=xr.Version(1, 0, 0))
        try:
            self.instance = xr.create_instance(
                xr.InstanceCreateInfo(application_info=application, enabled_extension_names=self.extensions)
            )
        except xr.XrException as error:
            raise HeadsetError(
                f"The OpenXR runtime is installed but does not answer ({result_name(error)})",
                f"Start it ({_RUNTIMES}) and connect the headset",
            ) from error
        properties = xr.get_instance_properties(self.instance)
        version = xr.Version(properties.runtime_version)
        self.name = f"{properties.runtime_name.decode(errors='replace')} {version}"

    def now(self) -> int | None:
        """Return the present on the runtime's clock, in nanoseconds; None if the runtime does not relate it to ours."""
        if CLOCK not in self.extensions:
            return None
        if sys.platform == "win32":
            counter = ctypes.c_longlong()
            ctypes.windll.kernel32.QueryPerformanceCounter(ctypes.byref(counter))
            now = xr.convert_win32_performance_counter_to_time_khr(self.instance, counter)
        else:
            ours = xr.timespec(*divmod(time.clock_gettime_ns(time.CLOCK_MONOTONIC), 10**9))
            now = xr.convert_timespec_time_to_time_khr(self.instance, ours)
        return int(now.value)

    def find_headset(self) -> HeadsetInfo:
        """Return the headset, or raise `HeadsetError`."""
        try:
            system = xr.get_system(self.instance, xr.SystemGetInfo(xr.FormFactor.HEAD_MOUNTED_DISPLAY))
        except (xr.FormFactorUnavailableError, xr.FormFactorUnsupportedError) as error:
            raise HeadsetError(
                f"{self.name} finds no headset", "Plug it in or start its link, and wake it up"
            ) from error
        properties, supported = xr.SystemProperties(), []
        check(xr.raw_functions.xrGetSystemProperties(self.instance, system, properties))
        # A runtime offers an extension whether or not this headset has the sensor.
        for extension, answer, field in (
            (GAZE, xr.SystemEyeGazeInteractionPropertiesEXT(), "supports_eye_gaze_interaction"),
            (META_GAZE, xr.SystemEyeTrackingPropertiesFB(), "supports_eye_tracking"),
            (PRESENCE, xr.SystemUserPresencePropertiesEXT(), "supports_user_presence"),
        ):
            if extension in self.extensions:
                check(
                    xr.raw_functions.xrGetSystemProperties(
                        self.instance, system, xr.SystemProperties(next=answer)
                    )
                )
                supported += [extension] if getattr(answer, field) else []
        gaze = next((extension for extension in (GAZE, META_GAZE) if extension in supported), None)
        return HeadsetInfo(
            system, properties.system_name.decode(errors="replace"), gaze, PRESENCE in supported
        )

    def close(self) -> None:
        """Destroy the instance and all that was made from it. A runtime that has died cannot confirm that."""
        with contextlib.suppress(xr.XrException):
            xr.destroy_instance(self.instance)


def from_xr(pose: xr.Posef) -> Pose | None:
    """Return OpenXR's `pose` as ours; None if it is not finite or its quaternion is far from unit length."""
    x, y, z, w, *position = np.frombuffer(pose, np.float32).tolist()
    squared = x * x + y * y + z * z + w * w
    if not (0.5 < squared < 2.0 and math.isfinite(sum(position))):
        return None
    s = 2 / squared
    rotation = [
        [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)],
        [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)],
        [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)],
    ]
    return Pose(np.array(position), np.array(rotation))


def to_xr(pose: Pose) -> xr.Posef:
    """Return our `pose` as OpenXR's."""
    w, x, y, z = pose.quaternion
    return xr.Posef.from_buffer_copy(np.array([x, y, z, w, *pose.position], np.float32))


class Locator:
    """Finds the pose of one OpenXR space, such as a hand's, on the stage.

    Args:
        space: The space to find.
        stage: The reference space.
        flags: The `xr.SpaceLocationFlags` that the runtime must all set for a pose to count.
    """

    def __init__(self, space: xr.Space, stage: xr.Space, flags: int) -> None:
        self._spaces, self._flags, self._location = (space, stage), flags, xr.SpaceLocation()

    def at(self, time: int) -> Pose | None:
        """Return the pose at `time`, in nanoseconds on the runtime's clock; None if a flag is missing."""
        check(xr.raw_functions.xrLocateSpace(*self._spaces, time, self._location))
        vouched = int(self._location.location_flags) & self._flags == self._flags
        return from_xr(self._location.pose) if vouched else None

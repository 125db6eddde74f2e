"""Finding the runtime and its headset, and saying what to do when there is none."""

import contextlib
import ctypes
import os
import sys
import time
from dataclasses import dataclass

import xr

from robot.errors import TandemError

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
    """VR cannot start or go on."""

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


class Runtime:
    """An OpenXR instance. It needs no OpenGL, and a process can have only one at a time."""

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

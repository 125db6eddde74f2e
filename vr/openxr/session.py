"""An OpenXR session: its tie to the OpenGL context (GLX on Linux, WGL on Windows), its states and its frames.

Times are in nanoseconds on the runtime's clock.
"""

import contextlib
import ctypes
import sys
from collections.abc import Sequence
from ctypes import POINTER, byref, c_int, c_ulong, c_void_p
from typing import Any

import xr
from OpenGL import GL
from xr import raw_functions as raw

from robot.geometry.pose import Pose
from vr.openxr import runtime as poses
from vr.openxr.runtime import HeadsetError, XrRuntime, check, result_name
from vr.render.framebuffer import driver_name

_GLX_VISUAL_ID, _GLX_SCREEN, _GLX_FBCONFIG_ID = 0x800B, 0x800C, 0x8013

OTHER_GPU = (
    "Set Python to High performance under Settings > System > Display > Graphics"
    if sys.platform == "win32"
    else "Start Tandem on the headset's GPU, with DRI_PRIME=1 or, for NVIDIA, "
    "__NV_PRIME_RENDER_OFFLOAD=1 __GLX_VENDOR_LIBRARY_NAME=nvidia"
)

STEREO = xr.ViewConfigurationType.PRIMARY_STEREO
_STATE, _EVENT = xr.SessionState, xr.StructureType
_VIEWS_VALID = int(xr.ViewStateFlags.POSITION_VALID_BIT | xr.ViewStateFlags.ORIENTATION_VALID_BIT)
_FLAGS = xr.SpaceLocationFlags
VALID = int(_FLAGS.POSITION_VALID_BIT | _FLAGS.ORIENTATION_VALID_BIT)
TRACKED = VALID | int(_FLAGS.POSITION_TRACKED_BIT | _FLAGS.ORIENTATION_TRACKED_BIT)


def current_binding() -> Any:
    """Return the structure that ties a session to this thread's context."""
    if sys.platform == "win32":
        return wgl_binding(ctypes.WinDLL("opengl32"))
    return glx_binding(ctypes.CDLL("libGL.so.1"), ctypes.CDLL("libX11.so.6"))


def wgl_binding(opengl: Any) -> Any:
    """Return the binding for Windows, given its OpenGL library."""
    device, context = (
        _call(each, c_void_p) for each in (opengl.wglGetCurrentDC, opengl.wglGetCurrentContext)
    )
    if not (device and context):
        raise HeadsetError(
            "Qt is not drawing with the graphics card's OpenGL driver",
            "Install that driver, and unset QT_OPENGL",
        )
    return _filled(xr.GraphicsBindingOpenGLWin32KHR(), h_dc=device, h_glrc=context)


def glx_binding(gl: Any, x11: Any) -> Any:
    """Return the binding for X11, given the loaded libraries `gl` (libGL) and `x11` (libX11)."""
    context = c_void_p(_call(gl.glXGetCurrentContext, c_void_p))
    if not context:
        raise HeadsetError(
            "The window draws through Wayland or EGL, and OpenXR's OpenGL needs X11",
            'Start Tandem with "--vr", which goes through XWayland',
        )
    display = c_void_p(_call(gl.glXGetCurrentDisplay, c_void_p))
    screen, number, visual, count = c_int(), c_int(), c_int(), c_int()
    gl.glXQueryContext(display, context, _GLX_SCREEN, byref(screen))
    gl.glXQueryContext(display, context, _GLX_FBCONFIG_ID, byref(number))
    wanted, config = (c_int * 3)(_GLX_FBCONFIG_ID, number, 0), 0
    if configs := _call(gl.glXChooseFBConfig, POINTER(c_void_p), display, screen, wanted, byref(count)):
        config = configs[0]
        gl.glXGetFBConfigAttrib(display, c_void_p(config), _GLX_VISUAL_ID, byref(visual))
        x11.XFree(configs)
    return _filled(
        xr.GraphicsBindingOpenGLXlibKHR(),
        x_display=display.value or 0,
        visualid=visual.value,
        glx_fbconfig=config,
        glx_drawable=_call(gl.glXGetCurrentDrawable, c_ulong),
        glx_context=context.value or 0,
    )


def _call(function: Any, returns: Any, *arguments: Any) -> Any:
    function.restype = returns  # The default would cut a handle down to 32 bits.
    return function(*arguments)


def _filled(structure: Any, **handles: int) -> Any:
    """Set fields from plain addresses, whichever pointer type pyopenxr gives each on this platform."""
    kinds = dict(structure._fields_)
    for name, handle in handles.items():
        is_pointer = hasattr(kinds[name], "contents")
        setattr(structure, name, ctypes.cast(handle, kinds[name]) if is_pointer else handle)
    return structure


def runtime_lost(why: str) -> HeadsetError:
    """Return the error for a runtime or headset that has gone."""
    return HeadsetError(
        f"The connection to the headset was lost ({why})", "Check its runtime and cable, then enter VR again"
    )


class XrSession:
    """A session with the headset. It belongs to the thread whose OpenGL context is current when it is made.

    Args:
        runtime: The OpenXR instance.
        system: The headset, from `XrRuntime.find_headset`.

    Attributes:
        running: Whether the runtime expects frames.
        stage: The reference space of all poses: the operator's room, with y up.
        profiles_changed: Set when a controller's make may have changed. Its reader clears it.

    Raises:
        HeadsetError: The runtime cannot use this OpenGL context.
    """

    def __init__(self, runtime: XrRuntime, system: xr.SystemId) -> None:
        self.instance = runtime.instance
        self.state = _STATE.UNKNOWN
        self.running = False
        self.profiles_changed = True
        self._worn = True
        self._event, self._frame = xr.EventDataBuffer(), xr.FrameState()
        self._shown: tuple[list[int], Any] | None = None
        self._states: list[xr.SessionState] = []
        self._recentring_at: int | None = None
        _require_opengl(xr.get_opengl_graphics_requirements_khr(self.instance, system), runtime.name)
        self._binding = current_binding()
        try:
            self.handle = xr.create_session(
                self.instance, xr.SessionCreateInfo(system_id=system, next=self._binding)
            )
        except (xr.InstanceLostError, xr.SessionLostError):
            raise
        except xr.XrException as error:
            cause = f"{runtime.name} cannot use pictures from {driver_name()} ({result_name(error)})"
            raise HeadsetError(cause, OTHER_GPU) from error
        # Every runtime has the local space. Its lack of a floor does not matter, as the table is placed by the head.
        self.stage, head = (
            xr.create_reference_space(self.handle, xr.ReferenceSpaceCreateInfo(kind))
            for kind in (xr.ReferenceSpaceType.LOCAL, xr.ReferenceSpaceType.VIEW)
        )
        self._head = poses.Locator(head, self.stage, TRACKED)
        self._eyes = xr.ViewState(), ctypes.c_uint32(), (xr.View * 2)(xr.View(), xr.View())
        self._blend = xr.EnvironmentBlendMode(
            xr.enumerate_environment_blend_modes(self.instance, system, STEREO)[0]
        )
        self._where = xr.ViewLocateInfo(STEREO, 0, self.stage)

    @property
    def absence(self) -> str | None:
        """Why the operator cannot be in control; None if they can."""
        if not self._worn:
            return "The headset was taken off"
        if self.state == _STATE.FOCUSED:
            return None
        if self.state == _STATE.VISIBLE:
            return "The headset's own menu took the controllers"
        return "The headset stopped showing Tandem"

    def poll(self) -> None:
        """Follow the runtime's events. Raises `HeadsetError` if it is about to go away."""
        self._read_events()
        while self._states:
            self._enter(self._states.pop(0))

    def _read_events(self) -> None:
        """Take in events. Changes of state wait for `poll`, since they may not be acted on within a frame."""
        event = self._event
        while True:
            event.type = _EVENT.EVENT_DATA_BUFFER
            if (result := raw.xrPollEvent(self.instance, event)) == xr.Result.EVENT_UNAVAILABLE:
                return
            check(result)
            match event.type:
                case _EVENT.EVENT_DATA_SESSION_STATE_CHANGED:
                    self._states.append(_STATE(_as(event, xr.EventDataSessionStateChanged).state))
                case _EVENT.EVENT_DATA_INSTANCE_LOSS_PENDING:
                    raise runtime_lost("the runtime is shutting down")
                case _EVENT.EVENT_DATA_INTERACTION_PROFILE_CHANGED:
                    self.profiles_changed = True
                case _EVENT.EVENT_DATA_USER_PRESENCE_CHANGED_EXT:
                    self._worn = bool(_as(event, xr.EventDataUserPresenceChangedEXT).is_user_present)
                case _EVENT.EVENT_DATA_REFERENCE_SPACE_CHANGE_PENDING:
                    change = _as(event, xr.EventDataReferenceSpaceChangePending)
                    if change.reference_space_type == xr.ReferenceSpaceType.LOCAL:
                        self._recentring_at = change.change_time

    def recentred(self, time: int) -> bool:
        """Return, once, whether the runtime has moved the stage by this time. Ask after taking the poses."""
        # It may have done so since the frame began, and the poses would then pass for a reach.
        self._read_events()
        due = self._recentring_at is not None and time >= self._recentring_at
        if due:
            self._recentring_at = None
        return due

    def begin_frame(self) -> tuple[int, bool]:
        """Wait until a frame is due. Return when it will be shown, and whether anyone will see it."""
        frame = self._frame
        check(raw.xrWaitFrame(self.handle, None, frame))
        if (result := raw.xrBeginFrame(self.handle, None)) != xr.Result.FRAME_DISCARDED:
            check(result)
        return frame.predicted_display_time, bool(frame.should_render)

    def head(self, time: int) -> Pose | None:
        """Return the head's pose on the stage, if it is tracked."""
        return self._head.at(time)

    def eyes(self, time: int) -> Sequence[xr.View]:
        """Return each eye's pose and field of view; none if the runtime cannot even guess them."""
        self._where.display_time = time
        state, count, views = self._eyes
        check(raw.xrLocateViews(self.handle, self._where, state, len(views), count, views))
        return views if int(state.view_state_flags) & _VIEWS_VALID == _VIEWS_VALID else ()

    def end_frame(self, time: int, layers: Sequence[Any]) -> None:
        """Hand `layers`, the farthest first, to the compositor, to be shown at the `time` that `begin_frame` gave."""
        addresses = [ctypes.addressof(layer) for layer in layers]
        if self._shown is None or self._shown[0] != addresses:
            pointers = [ctypes.byref(layer) for layer in layers]
            self._shown = addresses, xr.FrameEndInfo(time, self._blend, layers=pointers)
        self._shown[1].display_time = time
        check(raw.xrEndFrame(self.handle, self._shown[1]))

    def request_exit(self) -> None:
        """Ask the runtime to wind the session down, which ends in the state `EXITING`."""
        xr.request_exit_session(self.handle)

    @property
    def exiting(self) -> bool:
        """Whether the session is over, at our wish or the runtime's."""
        return bool(self.state == _STATE.EXITING)

    def close(self) -> None:
        """Destroy the session with its spaces and swapchains."""
        with contextlib.suppress(xr.XrException):
            xr.destroy_session(self.handle)

    def _enter(self, state: xr.SessionState) -> None:
        self.state = state
        if state == _STATE.READY:
            xr.begin_session(self.handle, xr.SessionBeginInfo(STEREO))
            self.running = True
        elif state == _STATE.STOPPING:
            # Not the end: a headset that is put on again makes the session ready again.
            self.running = False
            xr.end_session(self.handle)
        elif state == _STATE.LOSS_PENDING:
            raise runtime_lost("the runtime has lost it")


def _as(event: xr.EventDataBuffer, kind: Any) -> Any:
    return ctypes.cast(ctypes.byref(event), ctypes.POINTER(kind)).contents


def _require_opengl(requirements: Any, runtime: str) -> None:
    least = requirements.min_api_version_supported
    version = GL.glGetString(GL.GL_VERSION).decode().split()[0]
    if tuple(int(part) for part in version.split(".")[:2]) < (least.major, least.minor):
        cause = f"{runtime} needs OpenGL {least.major}.{least.minor}, and {driver_name()} has {version}"
        raise HeadsetError(cause, f"Update the graphics driver. With two GPUs: {OTHER_GPU}")

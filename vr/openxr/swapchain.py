"""The pictures that the compositor lends us to draw into."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import xr
from OpenGL import GL
from vispy.gloo import gl
from xr import raw_functions as raw

from robot.geometry.pose import Array
from vr.openxr.binding import OTHER_GPU
from vr.openxr.runtime import HeadsetError, check, result_name
from vr.openxr.session import XrSession
from vr.render.framebuffer import Framebuffer, driver_name

# Our shaders and Qt write sRGB-encoded values. With this format and GL_FRAMEBUFFER_SRGB off they are stored as
# they are, and the compositor knows to decode them.
_FORMAT = int(GL.GL_SRGB8_ALPHA8)
_USAGE = xr.SwapchainUsageFlags
_PATIENCE_NS = 5_000_000_000
_MAX_STRAY_ERRORS = 16


class Swapchain:
    """Either draw into it or upload to it. The compositor goes on showing the last picture until the next."""

    def __init__(self, session: XrSession, width: int, height: int, samples: int = 0) -> None:
        self.size = (width, height)
        self.filled = False
        if _FORMAT not in xr.enumerate_swapchain_formats(session.handle):
            raise HeadsetError(
                "The OpenXR runtime takes no sRGB pictures from OpenGL", "Update it, or use another"
            )
        usage = _USAGE.COLOR_ATTACHMENT_BIT | _USAGE.SAMPLED_BIT | _USAGE.TRANSFER_DST_BIT
        info = xr.SwapchainCreateInfo(
            usage_flags=usage, format=_FORMAT, sample_count=1, width=width, height=height, face_count=1,
            array_size=1, mip_count=1,
        )  # fmt: skip
        try:
            self._handle = xr.create_swapchain(session.handle, info)
        except xr.RuntimeFailureError as error:
            raise _cannot_share(result_name(error)) from error
        self._textures = [
            each.image for each in xr.enumerate_swapchain_images(self._handle, xr.SwapchainImageOpenGLKHR)
        ]
        self._wait = xr.SwapchainImageWaitInfo(_PATIENCE_NS)
        self._samples = samples
        self._canvas: Framebuffer | None = None
        self._targets: dict[int, int] = {}
        discard_gl_errors()

    def part(self, left: int, width: int) -> xr.SwapchainSubImage:
        """Return a full-height strip, for a layer to show."""
        return xr.SwapchainSubImage(
            self._handle, xr.Rect2Di(xr.Offset2Di(left, 0), xr.Extent2Di(width, self.size[1]))
        )

    @contextmanager
    def drawing(self) -> Iterator[None]:
        """Bind a framebuffer with depth, and pass what was drawn in it to the compositor."""
        self._canvas = self._canvas or Framebuffer(self._samples, _FORMAT)
        self._canvas.bind(*self.size)
        yield
        with self._borrowed() as texture:
            self._canvas.resolve_into(self._target(texture))

    def upload(self, pixels: Array) -> None:
        """Pass rows of RGBA bytes, top row first, to the compositor."""
        rows = np.ascontiguousarray(pixels[::-1])
        with self._borrowed() as texture:
            GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
            data = ctypes.c_void_p(rows.ctypes.data)
            GL.glTexSubImage2D(GL.GL_TEXTURE_2D, 0, 0, 0, *self.size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, data)
            GL.glBindTexture(GL.GL_TEXTURE_2D, 0)

    def close(self) -> None:
        """Delete our OpenGL objects. The pictures go with the session."""
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, 0)
        for target in self._targets.values():
            GL.glDeleteFramebuffers(1, [target])
        if self._canvas is not None:
            self._canvas.close()

    @contextmanager
    def _borrowed(self) -> Iterator[int]:
        index = ctypes.c_uint32()
        check(raw.xrAcquireSwapchainImage(self._handle, None, index))
        check(raw.xrWaitSwapchainImage(self._handle, self._wait))
        discard_gl_errors()
        yield self._textures[index.value]
        check(raw.xrReleaseSwapchainImage(self._handle, None))
        discard_gl_errors()
        self.filled = True

    def _target(self, texture: int) -> int:
        if texture not in self._targets:
            self._targets[texture] = int(GL.glGenFramebuffers(1))
            GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._targets[texture])
            GL.glFramebufferTexture2D(
                GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_TEXTURE_2D, texture, 0
            )
            if GL.glCheckFramebufferStatus(GL.GL_FRAMEBUFFER) != GL.GL_FRAMEBUFFER_COMPLETE:
                raise _cannot_share("its pictures cannot be drawn into")
        return self._targets[texture]


def discard_gl_errors() -> None:
    """Clear what a runtime has left in our context, or the next call of ours would be blamed for it."""
    for _ in range(_MAX_STRAY_ERRORS):
        if not gl.glGetError():
            return


def _cannot_share(why: str) -> HeadsetError:
    return HeadsetError(f"The OpenXR runtime cannot share pictures with {driver_name()} ({why})", OTHER_GPU)

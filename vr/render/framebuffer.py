"""Drawing off screen and reading the picture back."""

import ctypes

import numpy as np
from OpenGL import GL
from OpenGL.raw.GL.VERSION import GL_1_1 as raw

from robot.errors import TandemError
from robot.geometry.pose import Array

_SOFTWARE_DRIVERS = ("llvmpipe", "softpipe", "swiftshader", "software", "gdi generic")


def driver_name() -> str:
    """Return what the current context draws with, such as "llvmpipe (LLVM 15.0.6, 256 bits)"."""
    return (GL.glGetString(GL.GL_RENDERER) or b"").decode(errors="replace")


def is_software() -> bool:
    """Return whether the current context draws on the CPU."""
    return any(name in driver_name().lower() for name in _SOFTWARE_DRIVERS)


def bound_framebuffer() -> int:
    """Return the framebuffer that is being drawn into."""
    bound = ctypes.c_int()
    raw.glGetIntegerv(GL.GL_FRAMEBUFFER_BINDING, ctypes.byref(bound))  # a tenth of the wrapped call's time
    return bound.value


class Framebuffer:
    """An off-screen picture with colour and depth, in the current OpenGL context.

    Args:
        samples: Samples per pixel, for anti-aliasing, up to what the driver allows; 0 is none.
        layout: OpenGL's internal format for the colour.
    """

    def __init__(self, samples: int = 0, layout: int = GL.GL_RGBA8) -> None:
        self._layout = layout
        self._samples = min(samples, int(GL.glGetIntegerv(GL.GL_MAX_SAMPLES)))
        self._size = (0, 0)
        # Kept, because touching fresh pages takes many times as long as filling them.
        self._pixels = np.empty((0, 0, 4), np.uint8)
        self._drawn, self._resolved = map(int, GL.glGenFramebuffers(2))
        self._color, self._depth, self._resolved_color = map(int, GL.glGenRenderbuffers(3))

    def bind(self, width: int, height: int) -> None:
        """Make this the framebuffer that is drawn into, resized if need be to `width` by `height` pixels.

        Raises:
            TandemError: The driver cannot make one of that size.
        """
        if (width, height) != self._size:
            self._size = (width, height)
            if self._samples:
                self._attach(self._resolved, GL.GL_COLOR_ATTACHMENT0, self._resolved_color, self._layout, 0)
            self._attach(self._drawn, GL.GL_COLOR_ATTACHMENT0, self._color, self._layout, self._samples)
            self._attach(
                self._drawn, GL.GL_DEPTH_ATTACHMENT, self._depth, GL.GL_DEPTH_COMPONENT24, self._samples
            )
            if GL.glCheckFramebufferStatus(GL.GL_FRAMEBUFFER) != GL.GL_FRAMEBUFFER_COMPLETE:
                raise TandemError(f"{driver_name()} cannot draw a picture of {width}×{height} pixels")
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._drawn)

    def copy_from(self, other: "Framebuffer") -> None:
        """Take over the colour and depth of one with as many samples, and become the one drawn into."""
        self.bind(*other._size)
        whole = (0, 0, *self._size)
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, other._drawn)
        GL.glBlitFramebuffer(*whole, *whole, GL.GL_COLOR_BUFFER_BIT | GL.GL_DEPTH_BUFFER_BIT, GL.GL_NEAREST)
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._drawn)

    def resolve_into(self, target: int) -> None:
        """Copy the colour to a framebuffer of the same size and layout, averaging each pixel's samples."""
        whole = (0, 0, *self._size)
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, self._drawn)
        GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, target)
        GL.glBlitFramebuffer(*whole, *whole, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST)
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._drawn)

    def close(self) -> None:
        """Give the memory back before the context ends."""
        GL.glDeleteFramebuffers(2, [self._drawn, self._resolved])
        GL.glDeleteRenderbuffers(3, [self._color, self._depth, self._resolved_color])

    def read(self) -> Array:
        """Return the picture as RGBA bytes of shape (height, width, 4), top row first."""
        width, height = self._size
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._drawn)
        if self._samples:
            self.resolve_into(self._resolved)
            GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._resolved)
        if self._pixels.shape[:2] != (height, width):
            self._pixels = np.empty((height, width, 4), np.uint8)
        pixels = self._pixels
        GL.glReadPixels(
            0, 0, width, height, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, ctypes.c_void_p(pixels.ctypes.data)
        )
        return pixels[::-1].copy()

    def _attach(self, framebuffer: int, point: int, storage: int, layout: int, samples: int) -> None:
        GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, storage)
        GL.glRenderbufferStorageMultisample(GL.GL_RENDERBUFFER, samples, layout, *self._size)
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, framebuffer)
        GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, point, GL.GL_RENDERBUFFER, storage)

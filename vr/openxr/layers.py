"""What the OpenXR compositor shows: the scene for both eyes, and flat panels, with the swapchains that carry them.

The compositor draws the panels itself, which keeps their text sharp.
"""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import xr
from OpenGL import GL
from vispy.gloo import gl
from xr import raw_functions as raw

from robot.geometry.pose import Array, Pose
from robot.messages.vr_options import VrOptions
from vr.openxr import runtime as poses
from vr.openxr.runtime import HeadsetError, check, result_name
from vr.openxr.session import OTHER_GPU, STEREO, XrSession
from vr.render.framebuffer import Framebuffer, driver_name
from vr.render.renderer import Renderer
from vr.render.view import View, frustum

# Our shaders and Qt write sRGB-encoded values. With this format and GL_FRAMEBUFFER_SRGB off they are stored as
# they are, and the compositor knows to decode them.
_FORMAT = int(GL.GL_SRGB8_ALPHA8)
_USAGE = xr.SwapchainUsageFlags
_PATIENCE_NS = 5_000_000_000
_MAX_STRAY_ERRORS = 16


class Swapchain:
    """The images through which one layer's pictures reach the compositor, which shows the last until the next.

    Args:
        session: The session that owns the images.
        width: In pixels.
        height: In pixels.
        samples: Samples per pixel while `drawing`, for anti-aliasing; 0 is none.

    Attributes:
        filled: Whether it has had a picture yet.

    Raises:
        HeadsetError: The runtime cannot share sRGB pictures with this OpenGL driver.
    """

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
        """Return the full-height strip that starts at pixel `left` and is `width` pixels wide, for a layer to show."""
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
        """Pass `pixels` to the compositor: RGBA bytes of shape (height, width, 4), top row first."""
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


class ProjectionLayer:
    """The scene for both eyes, side by side in one swapchain.

    Args:
        session: The session that shows it.
        system: The headset, which recommends and limits the picture's size.
        options: Give the resolution and anti-aliasing.
    """

    def __init__(self, session: XrSession, system: xr.SystemId, options: VrOptions) -> None:
        eye = xr.enumerate_view_configuration_views(session.instance, system, STEREO)[0]
        width, height = eye.recommended_image_rect_width, eye.recommended_image_rect_height
        limits = xr.get_system_properties(session.instance, system).graphics_properties
        scale = min(
            options.resolution,
            min(eye.max_image_rect_width, limits.max_swapchain_image_width / 2) / width,
            min(eye.max_image_rect_height, limits.max_swapchain_image_height) / height,
        )
        self._size = width, height = max(1, int(width * scale)), max(1, int(height * scale))
        self.swapchain = Swapchain(session, 2 * width, height, options.samples)
        self._views = (xr.CompositionLayerProjectionView * 2)(
            *(
                xr.CompositionLayerProjectionView(sub_image=self.swapchain.part(left, width))
                for left in (0, width)
            )
        )
        self._layer = xr.CompositionLayerProjection(space=session.stage, views=self._views)

    def draw(self, renderer: Renderer, eyes: Sequence[xr.View], world_from_stage: Pose) -> list[Any]:
        """Draw the scene for each eye.

        Args:
            renderer: Has the snapshot prepared.
            eyes: Each eye's pose on the stage and field of view.
            world_from_stage: Where the operator's room is in the robot's world.

        Returns:
            A list with the OpenXR layer; empty if the runtime gave an invalid pose.
        """
        views = []
        for index, eye in enumerate(eyes):
            if (stage_from_eye := poses.from_xr(eye.pose)) is None:
                return []
            fov = eye.fov
            projection = frustum(fov.angle_left, fov.angle_right, fov.angle_down, fov.angle_up)
            views.append(
                View(world_from_stage @ stage_from_eye, projection, (index * self._size[0], 0, *self._size))
            )
            self._views[index].pose, self._views[index].fov = eye.pose, fov
        with self.swapchain.drawing():
            for view in views:
                renderer.draw(view)
        return [self._layer]


class QuadLayer:
    """A flat panel that stands in the operator's room.

    Args:
        session: The session that shows it.
        pixels: Its picture's width and height.
        width: In metres. The height follows from the picture's shape.
        samples: Samples per pixel if it is rendered into, for anti-aliasing; 0 is none.
    """

    def __init__(self, session: XrSession, pixels: tuple[int, int], width: float, samples: int = 0) -> None:
        self.swapchain = Swapchain(session, *pixels, samples)
        self.content: Any = None
        self._place: tuple[Pose, Pose] | None = None
        self._layer = xr.CompositionLayerQuad(
            layer_flags=xr.CompositionLayerFlags.BLEND_TEXTURE_SOURCE_ALPHA_BIT,
            space=session.stage,
            eye_visibility=xr.EyeVisibility.BOTH,
            sub_image=self.swapchain.part(0, pixels[0]),
            size=xr.Extent2Df(width, width * pixels[1] / pixels[0]),
        )

    def show(self, paint: Callable[..., Array], *content: Any) -> None:
        """Show the RGBA picture that `paint` returns for `content`, unless that content is shown already."""
        if content != self.content:
            self.content = content
            self.swapchain.upload(paint(*content))

    def resize(self, width: float) -> None:
        """Make it `width` metres wide, keeping its shape."""
        size = self._layer.size
        self._layer.size = xr.Extent2Df(width, width * size.height / size.width)

    def at(self, stage_from_anchor: Pose, anchor_from_panel: Pose) -> list[Any]:
        """Place the panel, and return a list with its OpenXR layer; empty until it has a picture.

        Args:
            stage_from_anchor: What it is fixed to, such as the seat.
            anchor_from_panel: The pose of its centre there. It faces its +z.
        """
        if self._place != (stage_from_anchor, anchor_from_panel):
            self._place = stage_from_anchor, anchor_from_panel
            self._layer.pose = poses.to_xr(stage_from_anchor @ anchor_from_panel)
        return [self._layer] if self.swapchain.filled else []

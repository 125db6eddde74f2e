"""What the compositor shows: the scene for both eyes, and panels that it draws itself, which keeps text sharp."""

from collections.abc import Callable, Sequence
from typing import Any

import xr

from robot.geometry.pose import Array, Pose
from vr.openxr import poses
from vr.openxr.session import STEREO, XrSession
from vr.openxr.swapchain import Swapchain
from vr.options import VrOptions
from vr.render.renderer import Renderer
from vr.render.view import View, frustum


class Eyes:
    """Both eyes, side by side in one swapchain."""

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
        """Draw the prepared scene for each eye, and return its layer; none if an eye's pose is no pose."""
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


class Panel:
    """A flat picture on the stage."""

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
        """Paint the content, unless it is what the panel shows already."""
        if content != self.content:
            self.content = content
            self.swapchain.upload(paint(*content))

    def resize(self, width: float) -> None:
        """Make it so many metres wide."""
        size = self._layer.size
        self._layer.size = xr.Extent2Df(width, width * size.height / size.width)

    def at(self, stage_from_anchor: Pose, anchor_from_panel: Pose) -> list[Any]:
        """Return the panel's layer, facing +z; none until it has a picture."""
        if self._place != (stage_from_anchor, anchor_from_panel):
            self._place = stage_from_anchor, anchor_from_panel
            self._layer.pose = poses.to_xr(stage_from_anchor @ anchor_from_panel)
        return [self._layer] if self.swapchain.filled else []

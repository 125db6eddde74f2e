"""One desktop camera's picture, drawn off screen."""

import numpy as np

from robot.geometry.pose import Array
from robot.model.rig import Rig
from vr.render.framebuffer import Framebuffer
from vr.render.renderer import Renderer
from vr.render.view import View

_STIR = 1e-4
"""A link rests while its matrix stays this close: a tenth of a pixel from half a metre away."""

_SETTLING_FRAMES = 8


class CameraPicture:
    """While the camera rests, the room and the links that rest too are copied instead of drawn.

    That is most of the pixels and, with one arm of two being steered, half of the arms' triangles.
    """

    def __init__(self, samples: int = 0) -> None:
        self._picture, self._backdrop = Framebuffer(samples), Framebuffer(samples)
        self._last: tuple[Rig, View] | None = None
        self._links = np.empty((0, 3, 4))
        self._frames_at_rest = np.empty(0, int)
        self._kept: Array | None = None

    def draw(self, renderer: Renderer, rig: Rig, view: View) -> None:
        """Draw what the renderer has prepared."""
        if not self._rests(rig, view):
            self._last, self._kept = (rig, view), None
            self._links = renderer.link_matrices.copy()
            self._frames_at_rest = np.zeros(len(self._links), int)
            self._picture.bind(*view.viewport[2:])
            renderer.draw(view, cull=True)
            return
        resting = self._resting_links(renderer.link_matrices)
        if self._kept is None or not np.array_equal(resting, self._kept):
            self._kept = resting
            self._backdrop.bind(*view.viewport[2:])
            renderer.draw_backdrop(view, resting)
        self._picture.copy_from(self._backdrop)
        renderer.draw_figures(view, ~resting, cull=True)

    def read(self) -> Array:
        """Return the picture as rows of RGBA bytes, top row first."""
        return self._picture.read()

    def _rests(self, rig: Rig, view: View) -> bool:
        if self._last is None or self._last[0] is not rig:
            return False
        last = self._last[1]
        return last.viewport == view.viewport and np.array_equal(last.clip_from_world, view.clip_from_world)

    def _resting_links(self, links: Array) -> Array:
        moved = np.abs(links - self._links).max(axis=(1, 2)) > _STIR
        self._links[moved] = links[moved]
        self._frames_at_rest = np.where(moved, 0, self._frames_at_rest + 1)
        resting = self._frames_at_rest >= _SETTLING_FRAMES
        # Drawing the backdrop again costs a whole frame, so links that have only just settled join it together.
        newest = self._frames_at_rest[self._frames_at_rest > 0].min(initial=_SETTLING_FRAMES)
        return resting if self._kept is None or newest >= _SETTLING_FRAMES else resting & self._kept

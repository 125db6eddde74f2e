"""Drawing snapshots for any number of views, in a fixed number of draw calls."""

import numpy as np
from vispy import gloo
from vispy.gloo import gl

from robot.geometry.pose import Array
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.render import figures as room
from vr.render import palette
from vr.render.batch import Batch, PointCloud, split_occupied
from vr.render.bodies import Bodies
from vr.render.context import GlContext, Indices, Program
from vr.render.figures import Figures, shadow_casters
from vr.render.framebuffer import Framebuffer, bound_framebuffer
from vr.render.markers import drop_starts, scene_markers, warning_markers
from vr.render.view import View

_SHADOW_PIXELS = 512
_IN_SHADOW = 0.66
_LIT_REACH = 1.15
"""Shadows fall within this distance of a base, which is beyond any arm's reach."""


_STIR = 1e-4
"""A link rests while its matrix stays this close: a tenth of a pixel from half a metre away."""


_SETTLING_FRAMES = 8


class Renderer:
    """Draws the scene. Call `prepare` once per frame, then `draw` once per view.

    It belongs to the OpenGL context that is current when it is made, and knows nothing of windows. Colours come out
    sRGB-encoded, so an sRGB framebuffer needs `GL_FRAMEBUFFER_SRGB` left off.
    """

    def __init__(self) -> None:
        self.context = context = GlContext()
        self._shadow = Program(context, "shadow", "shadow")
        self._table, self._table_shadow = (
            Program(context, name, "table") for name in ("table", "table_shadow")
        )
        self._room = Program(context, "room", "paint")
        # The arms are most of the triangles. They take no shadows, which spares them the costly pixels.
        self._arm, self._object = Program(context, "solid", "arm"), Program(context, "solid", "object")
        self._ghost, self._marker, self._warning = (Program(context, "cue", "paint") for _ in range(3))
        self._ghost["u_glass"], self._marker["u_glass"], self._warning["u_glass"] = 1.0, 0.0, 0.0
        self._arms, self._objects, self._ghosts, self._markers, self._warnings = (
            Batch(context, each)
            for each in (self._arm, self._object, self._ghost, self._marker, self._warning)
        )
        self._casters = Batch(context, self._shadow, self._table_shadow, lit=False)
        self._cloud = PointCloud(context)
        self._table_corners = Indices(context).load(np.array([0, 1, 2, 2, 1, 3]))
        self._room_corners = Indices(context)

        size = (_SHADOW_PIXELS, _SHADOW_PIXELS)
        self._object["u_shadows"] = shadows = gloo.Texture2D(shape=(*size, 4), interpolation="linear")
        self._shadow_map = gloo.FrameBuffer(shadows, gloo.RenderBuffer(size))
        self._shadow_target = context.realise(self._shadow_map)
        self._table["u_color"] = palette.TABLE
        self._table_shadow["u_color"] = _IN_SHADOW * np.array(palette.TABLE)
        self._figures: Figures | None = None

    def prepare(
        self,
        rig: Rig,
        snapshot: Snapshot,
        active_arm: str | None = None,
        relight: bool = True,
        props: tuple[Bodies, Bodies] | None = None,
        cues: bool = True,
    ) -> None:
        """Upload a snapshot and cast its shadows.

        Args:
            rig: The arms and table that the snapshot is of.
            snapshot: What to draw.
            active_arm: The arm to mark as steered, whose belief alone is shown; None treats all alike.
            relight: False keeps the shadows on objects as they were, which saves a pass.
            props: Further solids, which cast no shadows, and further marks.
            cues: False leaves only what a camera would see: arms, objects and the marked places.
        """
        if self._figures is None or self._figures.rig is not rig:
            self._figures = Figures(rig)
            self._furnish(rig)
            relight = True
        if not cues:
            snapshot, active_arm = Snapshot(snapshot.time, snapshot.arms, snapshot.world), None
        starts = drop_starts(snapshot) if cues else {}
        solid, occupied = split_occupied(snapshot)
        arms, objects = self._figures.arms(snapshot), self._figures.objects(solid, active_arm)
        ghosts = self._figures.ghosts(snapshot)
        ghosts.extend(occupied)
        markers = scene_markers(rig, snapshot, starts, active_arm)
        self._casters.load(shadow_casters(arms, objects))
        if props is not None:
            objects.extend(props[0])
            markers.extend(props[1])
        self._arms.load(arms)
        self._objects.load(objects)
        self._ghosts.load(ghosts)
        self._cloud.load(snapshot.world.sight if cues else None)
        self._markers.load(markers)
        self._warnings.load(warning_markers(snapshot))
        self._object.feet = _feet(starts, active_arm)
        if relight:
            self._cast_shadows()

    @property
    def link_matrices(self) -> Array:
        """world_from_link for each link of the rig in the prepared snapshot, of shape (links, 3, 4)."""
        return self._arms.table[:, :3]

    def draw(self, view: View, cull: bool = False) -> None:
        """Draw the prepared snapshot into the bound framebuffer, which needs depth.

        Args:
            view: The eye or camera, with its part of the framebuffer.
            cull: Whether to leave out bodies that are out of sight, which pays in software and not on a GPU.
        """
        self.draw_backdrop(view)
        self.draw_figures(view, cull=cull)

    def draw_backdrop(self, view: View, links: Array | None = None) -> None:
        """Do the first half of `draw`: clear the viewport of `view`, and draw the room and the `links` in a mask
        (links,).
        """
        self._begin(view.viewport, palette.BACKDROP)
        if links is not None:
            self._arms.draw(self._arm, view, links)
        self.context.disable(gl.GL_CULL_FACE)
        self._table.draw(self._table_corners, view)
        self._room.draw(self._room_corners, view)
        self.context.disable(gl.GL_SCISSOR_TEST)

    def draw_figures(self, view: View, links: Array | None = None, cull: bool = False) -> None:
        """Do the second half of `draw`, over the colour and depth of the first: arms, objects and marks.

        Args:
            view: The same as for the first half.
            links: A mask (links,) of those to draw; None for all.
            cull: As for `draw`.
        """
        objects = ghosts = None
        if cull:
            links = self._arms.within(view) & (True if links is None else links)
            objects, ghosts = self._objects.within(view), self._ghosts.within(view)
        self._begin(view.viewport)
        self._arms.draw(self._arm, view, links)
        self._objects.draw(self._object, view, objects)
        self._cloud.draw(view)
        self.context.depth_mask(False)
        self._casters.draw(self._table_shadow, view)
        self._draw_translucent(view, ghosts)
        self.context.disable(gl.GL_SCISSOR_TEST)

    def close(self) -> None:
        """Let go of the context."""
        self.context.close()

    def _furnish(self, rig: Rig) -> None:
        self._table["a_position"] = gloo.VertexBuffer(room.table_top(rig.table))
        corners, colors = room.furniture(rig.table)
        self._room["a_position"], self._room["a_color"] = (
            gloo.VertexBuffer(corners),
            gloo.VertexBuffer(colors),
        )
        self._room_corners.load(np.arange(len(corners)))
        bases = np.array([arm.world_from_base.position[:2] for arm in rig.arms])
        low, high = bases.min(axis=0) - _LIT_REACH, bases.max(axis=0) + _LIT_REACH
        for program in (self._shadow, self._table_shadow, self._object, self._table):
            program["u_lit_area"] = (*low, *(1 / (high - low)))
        self._table_shadow["u_table"] = rig.table.ravel()

    def _cast_shadows(self) -> None:
        context, framebuffer = self.context, bound_framebuffer()
        context.bind_framebuffer(gl.GL_FRAMEBUFFER, self._shadow_target)
        self._begin((0, 0, _SHADOW_PIXELS, _SHADOW_PIXELS), (0.0, 0.0, 0.0))
        # The map's border stays clear, since it is repeated over all that lies beyond.
        context.scissor(1, 1, _SHADOW_PIXELS - 2, _SHADOW_PIXELS - 2)
        self._casters.draw(self._shadow, None)
        context.disable(gl.GL_SCISSOR_TEST)
        context.bind_framebuffer(gl.GL_FRAMEBUFFER, framebuffer)

    def _draw_translucent(self, view: View, ghosts: Array | None) -> None:
        context = self.context
        context.disable(gl.GL_CULL_FACE)
        context.enable(gl.GL_BLEND)
        context.blend_func_separate(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA, gl.GL_ZERO, gl.GL_ONE)
        self._markers.draw(self._marker, view)
        context.depth_mask(True)
        context.enable(gl.GL_CULL_FACE)
        # Depth first, then colour: only a ghost's nearest surface shows, instead of a jumble of its parts.
        for colour in (False, True):
            context.color_mask(colour, colour, colour, colour)
            self._ghosts.draw(self._ghost, view, ghosts)
        context.disable(gl.GL_DEPTH_TEST)
        self._warnings.draw(self._warning, view)

    def _begin(self, viewport: tuple[int, int, int, int], background: palette.Color | None = None) -> None:
        """Set the state for opaque drawing in a viewport, and clear it if there is a background."""
        context = self.context
        context.viewport(*viewport)
        context.scissor(*viewport)
        for switch in (gl.GL_SCISSOR_TEST, gl.GL_DEPTH_TEST, gl.GL_CULL_FACE):
            context.enable(switch)
        context.disable(gl.GL_BLEND)
        context.depth_func(gl.GL_LEQUAL)
        context.depth_mask(True)
        if background is not None:
            context.clear_color(*background, 1.0)
            context.clear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)


def _feet(starts: dict[str, Array], active_arm: str | None) -> bytes:
    feet = np.zeros((4, 4), np.float32)
    for index, (arm, start) in enumerate(starts.items()):
        feet[2 * index, :3] = start
        feet[2 * index + 1] = (*palette.arm_color(arm), 1.0 if active_arm in (arm, None) else 0.5)
    return feet.tobytes()


class CameraPicture:
    """One desktop camera's picture, drawn off screen.

    While the camera is still, the room and the links that are still too are copied instead of drawn. That is most of
    the pixels and, with one arm of two being steered, half of the arms' triangles.

    Args:
        samples: Samples per pixel, for anti-aliasing; 0 is none.
    """

    def __init__(self, samples: int = 0) -> None:
        self._picture, self._backdrop = Framebuffer(samples), Framebuffer(samples)
        self._last: tuple[Rig, View] | None = None
        self._links = np.empty((0, 3, 4))
        self._frames_at_rest = np.empty(0, int)
        self._kept: Array | None = None

    def draw(self, renderer: Renderer, rig: Rig, view: View) -> None:
        """Draw the next picture.

        Args:
            renderer: Has the snapshot prepared.
            rig: The rig that it was prepared for.
            view: The camera. Its viewport starts at (0, 0), and gives the picture's size.
        """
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
        """Return the picture as RGBA bytes of shape (height, width, 4), top row first."""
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

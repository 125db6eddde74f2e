"""Geometry on the GPU: any number of bodies in one draw call, and the cameras' point cloud in another."""

from dataclasses import replace

import numpy as np
from vispy import gloo
from vispy.gloo import gl

from robot.geometry.pose import Array
from robot.geometry.shapes import TriangleMesh
from robot.messages.snapshot import Snapshot
from robot.scene.world import Sight
from vr.render.bodies import TEXELS, VERTEX, Bodies, bare_vertices, shaded_vertices
from vr.render.context import GlContext, Indices, Program
from vr.render.view import View

_SELECTIONS = 4
"""Index buffers kept: each view, and each half of a view, shows its own selection of the bodies."""


_POINT = np.dtype([("a_position", "f4", 3), ("a_color", "f4", 3)])
_PROGRAM_POINT_SIZE = 0x8642
_OCCUPIED_OPACITY = 0.4


class Batch:
    """Merged vertices that each carry a body index, and a texture that says where each body is.

    Moving the bodies rewrites only the texture. The vertices are merged again when the meshes change.

    Args:
        context: The OpenGL context.
        programs: Those that will draw it.
        lit: False if they need no normals or vertex colours, which lets faces share their vertices.

    Attributes:
        table: What the texture holds: the `Bodies.table` that was loaded last.
    """

    def __init__(self, context: GlContext, *programs: Program, lit: bool = True) -> None:
        self.table = Bodies().table
        self._vertices_of = shaded_vertices if lit else bare_vertices
        self._context, self._programs = context, programs
        self._meshes: list[TriangleMesh] = []
        self._vertices = gloo.VertexBuffer(np.zeros(1, VERTEX))
        self._indices = Indices(context)
        self._body_indices: list[Array] = []
        self._balls = np.empty((0, 4)), np.empty(0)
        self._selections: dict[bytes, Indices] = {}
        self._texture = gloo.Texture2D(np.zeros((1, TEXELS, 4), np.float32), internalformat="rgba32f")
        self._texture_name = 0
        for program in programs:
            program["u_bodies"] = self._texture

    def load(self, bodies: Bodies) -> None:
        """Make these the bodies that are drawn."""
        if bodies.meshes and bodies.meshes != self._meshes:
            self._merge(bodies.meshes)
        self._meshes, self.table = bodies.meshes, bodies.table
        if bodies.meshes:
            self._context.bind_texture(gl.GL_TEXTURE_2D, self._texture_name)
            area = (0, 0, TEXELS, len(self.table))
            self._context.tex_sub_image_2d(
                gl.GL_TEXTURE_2D, 0, *area, gl.GL_RGBA, gl.GL_FLOAT, self.table.tobytes()
            )

    def within(self, view: View) -> Array:
        """Return a mask (bodies,) of those whose bounding spheres reach into `view`. The bodies must not be scaled."""
        if not self._meshes:
            return np.zeros(0, bool)
        centres, radii = self._balls
        places = np.einsum("bij,bj->bi", self.table[:, :3], centres)
        return ((places @ view.sides[:, :3].T + view.sides[:, 3]).min(axis=1)) > -radii

    def draw(self, program: Program, view: View | None, chosen: Array | None = None) -> None:
        """Draw the bodies into the bound framebuffer.

        Args:
            program: One of the batch's programs.
            view: As for `Program.draw`.
            chosen: A mask (bodies,) of those to draw; None for all.
        """
        if self._meshes and (chosen is None or chosen.any()):
            indices = self._indices if chosen is None else self._selection(chosen)
            program.draw(indices, view)

    def _selection(self, chosen: Array) -> Indices:
        key = chosen.tobytes()
        buffer = self._selections.pop(key, None)
        if buffer is None:
            full = len(self._selections) >= _SELECTIONS
            buffer = self._selections.pop(next(iter(self._selections))) if full else Indices(self._context)
            buffer.load(np.concatenate([self._body_indices[body] for body in np.flatnonzero(chosen)]))
        self._selections[key] = buffer
        return buffer

    def _merge(self, meshes: list[TriangleMesh]) -> None:
        parts = [self._vertices_of(mesh) for mesh in meshes]
        counts = np.array([len(vertices) for vertices, _ in parts], np.uint32)
        starts = np.cumsum(counts, dtype=np.uint32) - counts
        merged = np.concatenate([vertices for vertices, _ in parts])
        merged[:, -1] = np.repeat(np.arange(len(parts)), counts)
        low, high = (each.reduceat(merged[:, :3], starts) for each in (np.minimum, np.maximum))
        self._balls = (
            np.column_stack([(low + high) / 2, np.ones(len(parts))]),
            np.linalg.norm(high - low, axis=1) / 2,
        )
        self._body_indices = [index + start for (_, index), start in zip(parts, starts, strict=True)]
        # The buffers are kept for reuse, under keys that no selection has.
        self._selections = {b"\xff%d" % n: buffer for n, buffer in enumerate(self._selections.values())}
        self._vertices.set_data(merged.view(VERTEX).ravel())
        self._indices.load(np.concatenate(self._body_indices))
        self._texture.resize((len(parts), TEXELS, 4), internalformat="rgba32f")
        self._texture_name = self._context.realise(self._texture)
        for program in self._programs:
            program["u_body_rows"] = len(parts)
            for name in VERTEX.names or ():
                if name in program:
                    program[name] = self._vertices[name]


class PointCloud:
    """Draws the cameras' fused points, which turn grey while they are stale."""

    def __init__(self, context: GlContext) -> None:
        self._context, self._program = context, Program(context, "cloud", "paint")
        self._vertices, self._indices = gloo.VertexBuffer(np.zeros(1, _POINT)), Indices(context)
        self._loaded: Sight | None = None
        self._shown = False

    def load(self, sight: Sight | None) -> None:
        """Make these the points that are drawn."""
        self._shown = sight is not None and len(sight.points) > 0
        if sight is None or not self._shown or sight is self._loaded:
            return
        rows = np.empty(len(sight.points), _POINT)
        rows["a_position"], rows["a_color"] = sight.points, sight.colors / 255
        self._vertices.set_data(rows)
        self._context.realise(self._vertices)
        for name in _POINT.names or ():
            self._program[name] = self._vertices[name]
        self._program["u_stale"] = float(sight.stale)
        self._indices.load(np.arange(len(rows)))
        self._loaded = sight

    def draw(self, view: View) -> None:
        """Draw them for a view."""
        if self._shown:
            self._context.enable(_PROGRAM_POINT_SIZE)
            self._program.draw(self._indices, view, gl.GL_POINTS)


def split_occupied(snapshot: Snapshot) -> tuple[Snapshot, Bodies]:
    """Return the snapshot without its unexplained obstacles, and those as translucent bodies that let points show."""
    glass, world = Bodies(), snapshot.world
    occupied = [item for item in world.objects if item.unexplained] if world.sight is not None else []
    if not occupied:
        return snapshot, glass
    for item in occupied:
        glass.add([item.shape.mesh], item.pose.matrix, (*item.color, _OCCUPIED_OPACITY))
    solid = tuple(item for item in world.objects if not item.unexplained)
    return replace(snapshot, world=replace(world, objects=solid)), glass

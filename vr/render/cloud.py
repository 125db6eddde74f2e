"""The cameras' fused points, in one draw call, and the space that they found occupied."""

from dataclasses import replace

import numpy as np
from vispy import gloo
from vispy.gloo import gl

from robot.messages.snapshot import Snapshot
from robot.scene.world import Sight
from vr.render.bodies import Bodies
from vr.render.context import Context
from vr.render.programs import Indices, Program
from vr.render.view import View

_POINT = np.dtype([("a_position", "f4", 3), ("a_color", "f4", 3)])
_PROGRAM_POINT_SIZE = 0x8642
_OCCUPIED_OPACITY = 0.4


class PointCloud:
    """The points turn grey while they are stale."""

    def __init__(self, context: Context) -> None:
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
    """Return a snapshot without its unexplained obstacles, and those as glass that lets their points show."""
    glass, world = Bodies(), snapshot.world
    occupied = [item for item in world.objects if item.unexplained] if world.sight is not None else []
    if not occupied:
        return snapshot, glass
    for item in occupied:
        glass.add([item.shape.mesh], item.pose.matrix, (*item.color, _OCCUPIED_OPACITY))
    solid = tuple(item for item in world.objects if not item.unexplained)
    return replace(snapshot, world=replace(world, objects=solid)), glass

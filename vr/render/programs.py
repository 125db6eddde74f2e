"""The shipped shaders as gloo programs, and drawing with them."""

import ctypes
import re
from functools import cache
from typing import Any

import numpy as np
from vispy import gloo
from vispy.gloo import gl

import resources
from robot.geometry.pose import Array
from vr.render.context import Context
from vr.render.view import View

_INCLUDE = re.compile(r"^#include (\S+)$", re.MULTILINE)
_PER_FRAME = {"u_clip_from_world": (4, 4), "u_eye": (4,), "u_feet": (4, 4)}


class Indices:
    """The corners of some triangles."""

    def __init__(self, context: Context) -> None:
        self._context, self._buffer = context, gloo.IndexBuffer(np.zeros(3, np.uint32))
        self.name = self.count = 0

    def load(self, corners: Array) -> "Indices":
        """Replace them, and return self."""
        self._buffer.set_data(corners.astype(np.uint32, copy=False))
        self.name, self.count = self._context.realise(self._buffer), len(corners)
        return self


class Program:
    """Two files in `resources/shaders`, named without their suffixes. Set what rarely changes by name."""

    def __init__(self, context: Context, vertex: str, fragment: str) -> None:
        self.feet = b""
        """The value of `u_feet`, for a program that has it."""

        self._context = context
        self._program = gloo.Program(_source(f"{vertex}.vert"), _source(f"{fragment}.frag"))
        for name, shape in _PER_FRAME.items():
            if name in self._program:
                self._program[name] = np.zeros(shape)
        self._nothing = gloo.IndexBuffer(np.zeros(3, np.uint32))
        self._textures: dict[str, gloo.Texture2D] = {}
        self._texture_names: list[int] = []
        self._locations: list[int] = []
        self._name, self._vertex_array = 0, ctypes.c_uint()
        self._recorded = False

    def __contains__(self, name: str) -> bool:
        return name in self._program

    def __setitem__(self, name: str, value: Any) -> None:
        self._program[name] = value
        if isinstance(value, gloo.Texture2D):
            self._textures[name] = value
        self._recorded = False

    def draw(self, indices: Indices, view: View | None, mode: int = gl.GL_TRIANGLES) -> None:
        """Draw triangles, or points, for a view; a program that has a view of its own takes None."""
        context = self._context
        if self._recorded:
            context.bind_vertex_array(self._vertex_array)
            context.use_program(self._name)
        else:
            self._record()
        for unit, texture in enumerate(self._texture_names):
            context.active_texture(gl.GL_TEXTURE0 + unit)
            context.bind_texture(gl.GL_TEXTURE_2D, texture)
        if view is not None:
            clip_from_world, eye = view.uniforms
            context.uniform_matrix_4fv(self._locations[0], 1, False, clip_from_world)
            context.uniform_4fv(self._locations[1], 1, eye)
        if self.feet:
            context.uniform_matrix_4fv(self._locations[2], 1, False, self.feet)
        context.bind_buffer(gl.GL_ELEMENT_ARRAY_BUFFER, indices.name)
        context.draw_elements(mode, indices.count, gl.GL_UNSIGNED_INT, None)

    def _record(self) -> None:
        """Have gloo draw a triangle of no size, which leaves its set-up of the attributes in our vertex array."""
        context = self._context
        self._name = context.realise(self._program)
        self._texture_names = [context.realise(texture) for texture in self._textures.values()]
        if context.has_vertex_arrays:
            if not self._vertex_array:
                context.gen_vertex_arrays(1, ctypes.byref(self._vertex_array))
            context.bind_vertex_array(self._vertex_array)
            self._recorded = True
        self._program.draw("triangles", self._nothing, check_error=False)
        self._locations = [context.get_uniform_location(self._name, name.encode()) for name in _PER_FRAME]
        for unit, name in enumerate(self._textures):
            context.uniform_1i(context.get_uniform_location(self._name, name.encode()), unit)


@cache
def _source(filename: str) -> str:
    text = resources.path("shaders", filename).read_text(encoding="utf-8")
    return _INCLUDE.sub(lambda match: _source(match[1]), text)

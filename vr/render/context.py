"""An OpenGL context, and the shader programs in it. vispy's gloo makes the objects, and direct calls draw with them.

gloo spends about 0.1 ms on a draw call, and a headset's frame has twenty. Each of its calls also lets go of the GIL,
which the control loop then keeps for a while. The calls here take a microsecond and keep it.
"""

import ctypes
import re
from ctypes import CFUNCTYPE, PYFUNCTYPE, c_char_p, c_float, c_int, c_uint, c_void_p
from functools import cache
from typing import Any

import numpy as np
from PyQt6.QtGui import QOpenGLContext
from vispy import gloo
from vispy.gloo import gl
from vispy.gloo.context import FakeCanvas, forget_canvas, set_current_canvas

import resources
from robot.errors import TandemError
from robot.geometry.pose import Array
from vr.render import egl
from vr.render.framebuffer import bound_framebuffer
from vr.render.view import View

_INCLUDE = re.compile(r"^#include (\S+)$", re.MULTILINE)
_PER_FRAME = {"u_clip_from_world": (4, 4), "u_eye": (4,), "u_feet": (4, 4)}


class GlContext:
    """Fast calls into the OpenGL context that is current when this is made.

    Each attribute is the OpenGL function of the same name: `depth_mask` is `glDepthMask`.

    Raises:
        TandemError: The driver lacks one of them.
    """

    def __init__(self) -> None:
        # gloo queues its commands on "the current canvas"; this one stands for the caller's context.
        self._canvas = FakeCanvas()
        self.enable, self.disable = _quick("Enable", c_uint), _quick("Disable", c_uint)
        self.viewport, self.scissor = _quick("Viewport", *[c_int] * 4), _quick("Scissor", *[c_int] * 4)
        self.depth_func, self.depth_mask = _quick("DepthFunc", c_uint), _quick("DepthMask", c_int)
        self.color_mask = _quick("ColorMask", *[c_int] * 4)
        self.clear_color = _quick("ClearColor", *[c_float] * 4)
        self.blend_func_separate = _quick("BlendFuncSeparate", *[c_uint] * 4)
        self.active_texture = _quick("ActiveTexture", c_uint)
        self.bind_texture = _quick("BindTexture", c_uint, c_uint)
        self.bind_buffer = _quick("BindBuffer", c_uint, c_uint)
        self.use_program = _quick("UseProgram", c_uint)
        self.get_uniform_location = _quick("GetUniformLocation", c_uint, c_char_p)
        self.uniform_1i = _quick("Uniform1i", c_int, c_int)
        self.uniform_4fv = _quick("Uniform4fv", c_int, c_int, c_char_p)
        self.uniform_matrix_4fv = _quick("UniformMatrix4fv", c_int, c_int, c_int, c_char_p)
        current: QOpenGLContext | None = QOpenGLContext.currentContext()
        self.has_vertex_arrays = current is None or current.format().majorVersion() >= 3
        if self.has_vertex_arrays:
            self.gen_vertex_arrays = _quick("GenVertexArrays", c_int, c_void_p)
            self.bind_vertex_array = _quick("BindVertexArray", c_uint)
        # In software these do the work or wait for it, so other threads may run meanwhile.
        self.clear = _slow("Clear", c_uint)
        self.bind_framebuffer = _slow("BindFramebuffer", c_uint, c_uint)
        self.draw_elements = _slow("DrawElements", c_uint, c_int, c_uint, c_void_p)
        self.tex_sub_image_2d = _slow("TexSubImage2D", c_uint, *[c_int] * 5, c_uint, c_uint, c_char_p)

    def realise(self, thing: Any) -> int:
        """Run the queued commands of a gloo object, such as a buffer or texture, and return its OpenGL name."""
        framebuffer = bound_framebuffer()
        set_current_canvas(self._canvas)
        shared = self._canvas.context.shared
        shared.parser.env.pop("current_program", None)  # gloo does not know what we have used since
        if self.has_vertex_arrays:
            self.bind_vertex_array(0)
        self._canvas.context.glir.associate(thing.glir)
        self._canvas.context.flush_commands()
        self.bind_framebuffer(gl.GL_FRAMEBUFFER, framebuffer)  # gloo takes the canvas for the screen
        return int(shared.parser.get_object(thing.id).handle)

    def close(self) -> None:
        """Let go of gloo. The OpenGL objects go with the context."""
        forget_canvas(self._canvas)


def _quick(name: str, *arguments: Any) -> Any:
    return PYFUNCTYPE(c_int, *arguments)(_address(name))


def _slow(name: str, *arguments: Any) -> Any:
    return CFUNCTYPE(None, *arguments)(_address(name))


def _address(name: str) -> int:
    context: QOpenGLContext | None = QOpenGLContext.currentContext()
    address = context.getProcAddress(f"gl{name}".encode()) if context else egl.address(f"gl{name}")
    if not address:
        raise TandemError(f'the graphics driver lacks gl{name}; run "tandem doctor" to see what it is')
    return int(address)


class Indices:
    """An index buffer: which vertices to draw, in order.

    Attributes:
        name: Its OpenGL name.
        count: How many indices it holds.
    """

    def __init__(self, context: GlContext) -> None:
        self._context, self._buffer = context, gloo.IndexBuffer(np.zeros(3, np.uint32))
        self.name = self.count = 0

    def load(self, corners: Array) -> "Indices":
        """Replace the indices with `corners`, of shape (n,), three for each triangle. Return self."""
        self._buffer.set_data(corners.astype(np.uint32, copy=False))
        self.name, self.count = self._context.realise(self._buffer), len(corners)
        return self


class Program:
    """A shader program. Set its attributes, and the uniforms that rarely change, by name: `program["u_color"] = ...`.

    Args:
        context: The OpenGL context.
        vertex: The name of a ".vert" file in `resources/shaders`, without the suffix.
        fragment: That of a ".frag" file.

    Attributes:
        feet: For a program with `u_feet`, its value: where each arm's drop line starts, and its colour.
    """

    def __init__(self, context: GlContext, vertex: str, fragment: str) -> None:
        self.feet = b""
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
        """Draw into the bound framebuffer.

        Args:
            indices: Which vertices.
            view: The eye or camera; None for a program with a projection of its own, such as the shadow map's.
            mode: `GL_TRIANGLES` or `GL_POINTS`.
        """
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

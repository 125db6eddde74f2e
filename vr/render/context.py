"""One OpenGL context: gloo makes the objects in it, and plain calls use them frame after frame.

gloo spends about 0.1 ms on a draw call, and a headset's frame has twenty. Each of its calls also lets go of the
GIL, which the control loop then keeps for a while. The calls here take a microsecond and keep it.
"""

from ctypes import CFUNCTYPE, PYFUNCTYPE, c_char_p, c_float, c_int, c_uint, c_void_p
from typing import Any

from PyQt6.QtGui import QOpenGLContext
from vispy.gloo import gl
from vispy.gloo.context import FakeCanvas, forget_canvas, set_current_canvas

from robot.errors import TandemError
from vr.render import egl
from vr.render.framebuffer import bound_framebuffer


class Context:
    """The context that is current when this is made. A call is OpenGL's of the same name."""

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
        """Carry out what has been asked of a gloo object, and return its OpenGL name."""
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

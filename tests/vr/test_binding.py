import ctypes
from types import SimpleNamespace

import pytest

from app.cli.window import prefer_x11
from vr.openxr.runtime import HeadsetError
from vr.openxr.session import glx_binding, wgl_binding


def test_windows_handles_keep_all_their_bits(monkeypatch):
    from xr.platform.windows import GraphicsBindingOpenGLWin32KHR

    monkeypatch.setattr("xr.GraphicsBindingOpenGLWin32KHR", GraphicsBindingOpenGLWin32KHR, raising=False)
    device, context = 0x7FFF_0000_1234, 0x7FFF_0001_0000
    binding = wgl_binding(
        SimpleNamespace(wglGetCurrentDC=lambda: device, wglGetCurrentContext=lambda: context)
    )
    assert list((ctypes.c_uint64 * 4).from_buffer(binding))[2:] == [device, context]


def test_a_context_that_is_not_glx_points_to_xwayland():
    with pytest.raises(HeadsetError, match=r"Wayland.*--vr"):
        glx_binding(SimpleNamespace(glXGetCurrentContext=lambda: None), None)


@pytest.mark.parametrize(
    ("environment", "platform"),
    [
        ({"DISPLAY": ":0", "WAYLAND_DISPLAY": "wayland-0"}, "xcb"),
        ({"DISPLAY": ":0", "QT_QPA_PLATFORM": "wayland;xcb"}, "xcb"),
        ({"WAYLAND_DISPLAY": "wayland-0"}, None),
    ],
)
def test_vr_goes_through_xwayland_where_there_is_one(environment, platform):
    prefer_x11(environment)
    assert environment.get("QT_QPA_PLATFORM") == platform

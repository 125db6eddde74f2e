"""Checks of the Linux system libraries that the Python packages load but do not ship, and of OpenGL."""

import ctypes
import os
import sys
from collections.abc import Iterator, Mapping

from app.doctor.findings import REINSTALL, Finding, ProbeError, probe

SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swrast", "basic render")

_OPENGL = """
from PyQt6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext
application = QGuiApplication(["tandem"])
surface, context = QOffscreenSurface(), QOpenGLContext()
surface.create()
if not (context.create() and context.makeCurrent(surface)) or context.format().version() < (2, 1):
    raise SystemExit("the graphics driver does not offer OpenGL 2.1")
from OpenGL import GL
version, renderer = (GL.glGetString(name).decode() for name in (GL.GL_VERSION, GL.GL_RENDERER))
print(f"OpenGL {version} on {renderer}")
"""

# Library and Debian package. ./run installs from these tables, so keep to one entry a line.
WINDOW = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",  # Depends on Mesa's drivers, the software renderer among them.
    "libX11-xcb.so.1": "libx11-xcb1",
    "libX11.so.6": "libx11-6",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",  # Depends on FreeType and on a font.
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-glx.so.0": "libxcb-glx0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
SPACEMOUSE = {
    "libhidapi-hidraw.so.0": "libhidapi-hidraw0",
}
CAMERAS = {
    "libudev.so.1": "libudev1",
    "libusb-1.0.so.0": "libusb-1.0-0",
}
VOICE = {
    "libespeak-ng.so.1": "espeak-ng",
    "libportaudio.so.2": "libportaudio2",
}


def has_display() -> bool:
    """Return whether this session names a display, working or not."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def check_display() -> Iterator[Finding]:
    """Make an OpenGL context as the window would."""
    if not has_display():
        remedy = "The window needs a desktop session or xvfb-run; tandem simulate works without"
        yield Finding("note", "there is no display", remedy)
        return
    try:
        description = probe(_OPENGL)
    except ProbeError as error:
        if str(error).startswith(("ImportError", "ModuleNotFoundError")):
            yield Finding(
                "problem", str(error), f"Install any missing system libraries. Otherwise: {REINSTALL}"
            )
        else:
            remedy = "Check DISPLAY, the system libraries and the graphics driver"
            yield Finding("note", f"the window cannot open: {error}", remedy)
        return
    if any(name in description.lower() for name in SOFTWARE_RENDERERS):
        yield Finding("note", f"{description}, in software", "A graphics card's driver gives a smoother view")
    else:
        yield Finding("ok", description)


def check_libraries() -> Iterator[Finding]:
    """Load each library. Those of the window only matter where there is a display."""
    if sys.platform == "linux":
        yield _finding("the window", WINDOW, needed=has_display())
        yield _finding("the SpaceMouse", SPACEMOUSE, needed=False)
        yield _finding("the voice", VOICE, needed=False)
        yield _finding("a RealSense", CAMERAS, needed=False)


def _finding(user: str, libraries: Mapping[str, str], needed: bool) -> Finding:
    missing = [library for library in libraries if not _loads(library)]
    if not missing:
        return Finding("ok", f"all that {user} needs")
    packages = " ".join(libraries[library] for library in missing)
    return Finding(
        "problem" if needed else "note",
        f"{user} needs {', '.join(missing)}",
        f"On Debian or Ubuntu: sudo apt-get install {packages}",
    )


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True

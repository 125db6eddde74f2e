import pytest
from PyQt6.QtGui import QOffscreenSurface, QOpenGLContext

from vr.render.renderer import Renderer


@pytest.fixture(scope="module")
def renderer(qapp):
    surface, context = QOffscreenSurface(), QOpenGLContext()
    surface.create()
    assert context.create() and context.makeCurrent(surface)
    renderer = Renderer()
    yield renderer
    renderer.close()
    context.doneCurrent()

import os
import signal
import sys

import pytest
from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QImage

from app.ui.window import run_application
from robot.errors import TandemError

pytestmark = pytest.mark.usefixtures("qapp")


def test_a_screenshot_holds_the_panels_and_the_3d_view(make_setup, tmp_path):
    assert run_application(make_setup(), tmp_path / "window.png", 0.2) == 0
    image = QImage(str(tmp_path / "window.png"))
    assert (image.width(), image.height()) == (1280, 720)
    stop = image.pixelColor(1010, 60)
    assert stop.red() > 3 * stop.green()
    assert len({image.pixel(x, y) for x in range(100, 700, 10) for y in range(200, 600, 10)}) > 50


@pytest.mark.parametrize("field", ["scene", "rig", "input", "assist"])
def test_a_bad_name_at_the_start_is_raised(make_setup, field):
    with pytest.raises(TandemError, match="nonesuch"):
        run_application(make_setup(**{field: "nonesuch"}), None, 0.0)


@pytest.mark.parametrize("name", ["missing/window.png", "window.txt", "folder.png"])
def test_a_screenshot_that_cannot_be_saved_is_an_error(make_setup, tmp_path, name):
    (tmp_path / "folder.png").mkdir()
    with pytest.raises(TandemError, match="--screenshot"):
        run_application(make_setup(), tmp_path / name, 0.0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_the_window(make_setup, number):
    handler = signal.getsignal(number)
    QTimer.singleShot(500, lambda: os.kill(os.getpid(), number))
    assert run_application(make_setup(), None, 60.0) == 128 + number
    assert signal.getsignal(number) is handler

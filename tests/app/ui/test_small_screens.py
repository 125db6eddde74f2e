"""Stop stays in view. Qt reads its scale factor once, so each screen size is tried by this file as a program."""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from PyQt6.QtCore import QPoint, QRect
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QDialog

from app.access.schemes import SCHEMES
from app.config import Config, Overrides
from app.study.results import Results
from app.ui import theme
from app.ui.lifecycle import start_qt
from app.ui.study.experimenter_window import ExperimenterWindow, open_bench
from app.ui.window import MainWindow
from app.ui.workbench import Workbench
from robot.messages.robot_status import Phase
from tests.app.ui.experimenter import write_study
from vr.hud.menu import Sheet

REAL_ARMS = SimpleNamespace(robot=SimpleNamespace(phase=Phase.OFF, fault=None), homing=False, speed=0.1)


@pytest.mark.parametrize("width", [960, 683], ids=["1920 doubled", "1366 doubled"])
def test_stop_is_in_view_in_every_window(qapp, width):
    scale = qapp.primaryScreen().size().width() / width
    done = subprocess.run(
        [sys.executable, "-m", "tests.app.ui.test_small_screens"],
        env=os.environ | {"QT_SCALE_FACTOR": str(scale)},
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr


def settle():
    """Give the panels time to refresh, and nested layouts a pass of the event loop each."""
    for _ in range(12):
        QTest.qWait(12)


def check(name, window, *buttons):
    """The window is on the screen, and each button is whole, inside it and covered by nothing."""
    settle()
    screen = window.screen()
    if folder := os.environ.get("TANDEM_SCREENSHOTS"):
        screen.grabWindow(0).save(f"{folder}/{screen.size().width()}-{name}.png")
    assert screen.availableGeometry().contains(window.frameGeometry()), (name, window.frameGeometry())
    for each in buttons:
        box = QRect(each.mapToGlobal(QPoint()), each.size())
        assert window.geometry().contains(box) and box.height() >= each.fontMetrics().height(), (name, box)
        inner = box.adjusted(3, 3, -3, -3)
        for point in (inner.topLeft(), inner.center(), inner.bottomRight()):
            assert QApplication.widgetAt(point) is each, (name, each.text(), QApplication.widgetAt(point))


def try_main_window(scene):
    setup = Config(scene, None, "hindsight", "keyboard", False, True, 0, Overrides(["voice.enabled=false"]))
    window = MainWindow(bench := Workbench(setup))
    stop, presenter = window.sidebar.stop, window.access.presenter
    try:
        window.show()
        check("loading", window, stop)
        while not bench.started:
            QTest.qWait(20)
        for size in (100, 200):
            presenter.use(
                replace(presenter.profile, options=replace(presenter.profile.options, text_size=size))
            )
            for device in (*SCHEMES, "keyboard"):
                bench.choose_input(device)
                check(f"{size}-{device}", window, stop)
                assert not window.sidebar.board.elided, (size, device)
            with patch.object(Workbench, "real_robot", REAL_ARMS):
                settle()
                check(
                    f"{size}-real", window, stop, window.hardware.bar.disable, window.hardware.banner.enable
                )
            for opener in (window.edit_controls, window.edit_voice, window.access.open_wizard):
                opener()
                check(f"{size}-{opener.__name__}", window, stop)
                for dialog in window.findChildren(QDialog):
                    assert window.screen().availableGeometry().contains(dialog.frameGeometry()), dialog
                    dialog.close()
            bench.stop()
            check(f"{size}-stopped", window, stop, window.halt.resume)
            bench.resume()
    finally:
        window.close()


def try_study(folder, study):
    sheet = Sheet("Question 1 of 2", "Which was best? " * 6, tuple(f"Way {each}" for each in range(6)))
    with Results.writing(folder / "results", study, False) as results:
        panel = ExperimenterWindow(results, open_bench(results))
        try:
            while not panel.bench.drawn:
                QTest.qWait(20)
            for size in (100, 200):
                theme.set_look(size, False)
                panel.show()
                panel.raise_()
                check(f"{size}-panel", panel, panel.stop)
                (window := panel.participant).show()
                window.raise_()
                with patch("app.ui.study.wording.sheet_for", return_value=sheet):
                    settle()
                    check(f"{size}-participant", window, window.sidebar.stop)
                    assert all(each.height() > each.fontMetrics().height() for each in window.card.options)
        finally:
            panel.close()


if __name__ == "__main__":
    _application = start_qt()
    with tempfile.TemporaryDirectory() as _folder:
        _study = write_study(Path(_folder))
        try_main_window(f"{_folder}/post.toml")
        try_study(Path(_folder), _study)

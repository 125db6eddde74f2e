import sys

import pytest

from app.cli.main import main
from app.doctor.devices import check_headset
from app.ui.window import MainWindow
from app.ui.workbench import Workbench


@pytest.fixture
def no_runtime(monkeypatch, tmp_path):
    monkeypatch.setenv("XR_RUNTIME_JSON", str(tmp_path / "absent.json"))


def test_without_a_runtime_or_the_extra_the_window_says_why_and_goes_on(
    qtbot, make_setup, no_runtime, monkeypatch, capsys
):
    window = MainWindow(Workbench(make_setup(assist="manual")))
    try:
        with qtbot.waitSignal(window.usable, timeout=300_000):
            window.show()
        for words in ("absent.json", '"vr" extra'):
            window.menus.buttons["vr"].click()
            qtbot.waitUntil(window.vr_banner.isVisible, timeout=30_000)
            assert words in window.vr_banner.message.full_text and words in capsys.readouterr().err
            assert window.workbench.vr is None
            for name in [name for name in sys.modules if name.startswith("vr.openxr")]:
                monkeypatch.delitem(sys.modules, name)
            monkeypatch.setitem(sys.modules, "xr", None)
        shown = window.view.frames_shown
        qtbot.waitUntil(lambda: window.view.frames_shown > shown + 2, timeout=30_000)
        window.workbench.hub.key_down("escape")
        qtbot.waitUntil(lambda: window.workbench.client.snapshot.operator.stop, timeout=30_000)
    finally:
        window.close()


def test_doctor_names_the_missing_runtime(no_runtime):
    (finding,) = check_headset()
    assert finding.status == "note" and "absent.json" in finding.detail and finding.remedy


@pytest.mark.parametrize(("option", "words"), [("vr.hand=both", "left, right"), ("vr.scal=2", '"vr.scale"')])
def test_a_wrong_option_is_one_message(option, words, capsys):
    assert main(["--vr", "--set", option]) == 2
    assert words in capsys.readouterr().err

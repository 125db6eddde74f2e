"""Recording in the headset, and watching that recording in it."""

import numpy as np
import pytest
from PyQt6.QtCore import Qt

from app.config import Overrides
from app.ui.playback.model import PlaybackModel
from app.ui.playback.window import PlaybackWindow
from tests.devices.wearer import OPTIONS, compositor_picture
from vr.hud.panels import BADGE_COLORS

pytestmark = pytest.mark.device


def shows_badge(state):
    color = list(bytes.fromhex(BADGE_COLORS[state][0][1:]))
    try:
        return (np.abs(compositor_picture() - color).max(axis=2) < 12).sum() > 600
    except ValueError:  # the compositor's window is still black
        return False


def test_a_recording_made_in_the_headset_plays_in_it(qtbot, start_monado, wear, blocks, tmp_path):
    start_monado(window=True, percent=40)
    wearer = wear(scene=blocks, assist="manual").enter()
    desk, body = wearer.bench.recording, wearer.body
    desk.choose_folder(tmp_path / "out")
    assert not shows_badge("recording")
    wearer.choose("Start recording")
    wearer.wait(lambda: desk.on and shows_badge("recording"))
    wearer.choose("Add a marker")
    wearer.wait(lambda: desk.current.seconds > 6)
    path, head = desk.current.path, wearer.bench.vr.headset.world_from_head
    wearer.choose("Finish the recording")
    wearer.wait(lambda: not desk.on)
    wearer.close()

    window = PlaybackWindow(PlaybackModel(path, Overrides(OPTIONS)), play=False)
    model, player = window.model, window.model.player
    assert [event.text for event in player.recording.events if event.kind == "marker"] == ["Marker 1"]
    assert np.allclose(player.recording.at(5).snapshot.operator.head.matrix, head.matrix, atol=1e-3)

    def hold(until, **state):
        before = {name: getattr(body.right, name) for name in state}
        vars(body.right).update(state)
        body.send()
        qtbot.waitUntil(until, timeout=60_000)
        vars(body.right).update(before)
        body.send()
        for _ in range(3):
            seen = model.headset.cockpit.tracking
            qtbot.waitUntil(lambda seen=seen: model.headset.cockpit.tracking is not seen, timeout=60_000)

    try:
        window.move(0, 700)
        with qtbot.waitSignal(window.usable, timeout=60_000):
            window.show()
        vr_button = window.menus.buttons["vr"]
        qtbot.mouseClick(vr_button, Qt.MouseButton.LeftButton)
        hold(lambda: bool(model.headset.cockpit.tracking.hands))
        hold(lambda: shows_badge("playback"))
        player.change_speed(-9)  # software gives few frames, and the recording is short
        hold(lambda: player.playing and player.time > 0, trigger=1.0)
        assert player.playing and model.headset.cockpit.badge.detail.endswith("0.1×")
        hold(lambda: not player.playing, a=True)
        hold(lambda: player.time > 3, stick=(1.0, 0.0))
        hold(lambda: player.time == 0, stick=(-1.0, 0.0))
        qtbot.mouseClick(vr_button, Qt.MouseButton.LeftButton)
        qtbot.waitUntil(lambda: model.headset is None, timeout=60_000)
        assert window.vr_banner.isHidden()
    finally:
        window.close()

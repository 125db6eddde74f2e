"""When the headset's status panel is painted, with stand-ins for the runtime's layers."""

from contextlib import ExitStack
from unittest.mock import MagicMock

import pytest

from robot.messages.snapshot import GuardState, Restraint
from robot.messages.vr_options import VrOptions
from tests.vr.seat import Seat

display = pytest.importorskip("vr.openxr.display")


def test_the_status_keeps_up_when_frames_are_slow(monkeypatch):
    shown = []
    panel = MagicMock(**{"at.return_value": [], "show.side_effect": lambda _, status: shown.append(status)})
    monkeypatch.setattr(display, "QuadLayer", lambda *_: panel)
    monkeypatch.setattr(display, "ProjectionLayer", lambda *_: MagicMock(**{"draw.return_value": []}))
    seat, screen = Seat("panda"), display.HeadsetDisplay(None, None, VrOptions(wrist_view=False), ExitStack())

    def headline_after(seconds):
        seat.time += seconds
        seat.frame()
        screen.draw(MagicMock(), seat.cockpit, seat.snapshot, [])
        return shown[-1].headline

    assert [headline_after(0) for _ in range(4)] == ["All clear"] * 4 and len(shown) == 2
    seat.show(guard=GuardState(restraints=(Restraint("right", "Too low"),)))
    assert headline_after(0.6) == "Too low"

"""The window, the headset and the board say the same, in every combination of states."""

from itertools import product
from unittest.mock import Mock

import pytest

from app.access.announcer import Announcer
from app.ui.live_readout import coach_line
from app.ui.study.wording import participant_view
from robot.messages.cues import Cues, Question
from robot.messages.snapshot import GuardState, Restraint
from tests.vr.seat import Seat
from tests.vr.stills import still
from vr.hud.status_panel import describe
from vr.status.controls import Controls
from vr.status.model import StatusModel, alerts_of, arrange, guard_line

GUARD_OFF = "Guard off: collisions are not prevented"
WORDS = ("Stopped: Unplugged", "The cup?", GUARD_OFF, "Too low", "Assistance is off", "Warning: Old weights")
STATES = list(product((False, True), repeat=len(WORDS)))


def situation(stopped, asking, guard_off, restrained, assistance_off, notice):
    guard = GuardState(
        not guard_off, "Unplugged" if stopped else None, (Restraint("right", "Too low"),) * restrained
    )
    cues = Cues(
        question=Question("right", "The cup?") if asking else None,
        switched_on=False if assistance_off else None,
        notice="Old weights" if notice else None,
    )
    return still(guard=guard, cues=cues, engine="hindsight")


def said_in(*texts):
    return {words for words in WORDS if any(words in text for text in texts)}


def expected(state):
    true = {words for words, holds in zip(WORDS, state, strict=True) if holds}
    return true - {"Too low"} if state[0] else true


def test_the_headset_and_the_board_say_all_that_is_true():
    seat = Seat("panda")
    for state in STATES:
        seat.snapshot = snapshot = situation(*state)
        alerts, panel, announcer = alerts_of(snapshot), describe(seat.cockpit, snapshot), Announcer()
        assert said_in(*(alert.text for alert in alerts)) == expected(state)
        assert said_in(panel.headline, panel.notice) == expected(state)
        announcer.update(0.0, still(engine="hindsight"), (), "right", None, ())
        announcer.update(1.0, snapshot, alerts, "right", None, ())
        assert said_in(announcer.caption) == expected(state) - {"The cup?"}  # the voice asks that


def test_the_window_says_all_that_is_true(open_window, monkeypatch):
    window = open_window().window
    for state in STATES:
        with monkeypatch.context() as patch:
            patch.setattr(type(window.workbench.client), "snapshot", situation(*state))
            window._follow(window.workbench.client)
            window._refresh_panels()
        corner = [notice.text for notice in window.view.notices]
        halt = f"Stopped: {window.halt.reason.full_text}" if window.halt.isVisible() else ""
        question = window.question.caption.full_text if window.question.isVisible() else ""
        assert said_in(halt, question, *corner) == expected(state)
        assert (corner[:1] == [GUARD_OFF]) == window.sidebar.guard.full_text.startswith(GUARD_OFF) == state[2]


def test_a_participant_is_told_that_the_guard_is_off_between_trials_too():
    between_trials = Mock(trial=None, step=None, tasks=())
    for state in STATES:
        shown = participant_view(between_trials, situation(*state))
        assert (GUARD_OFF in said_in(*(alert.text for alert in alerts_of(shown)))) == state[2]


def test_guard_off_comes_first_wherever_room_may_run_out():
    seat = Seat("panda")
    for snapshot in (situation(*state) for state in STATES if state[2]):
        alerts, panel = alerts_of(snapshot), describe(seat.cockpit, snapshot)
        assert arrange(alerts)[0].text == GUARD_OFF
        assert guard_line(alerts)[0] == "danger" and guard_line(alerts)[1].startswith(GUARD_OFF)
        assert panel.headline == GUARD_OFF or panel.notice.startswith(GUARD_OFF)
        assert Announcer().update(0.0, snapshot, alerts, "right", None, ()).text == GUARD_OFF


@pytest.mark.parametrize("demo", [False, True])
def test_a_stop_says_how_to_resume_even_in_the_demo(demo):
    status = StatusModel().update(situation(True, *[False] * 5), "right", Controls({"resume": "Enter"}))
    assert coach_line(status, demo, None) == ("", "The arms are holding still. Press Enter to resume.")

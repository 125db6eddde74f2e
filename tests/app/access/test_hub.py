"""The schemes in the input hub, with SDL's virtual devices, and the simulated operator on them."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from app.access.profile import AccessOptions, Profile
from app.config import Config, Overrides
from app.trials.runner import Trials
from app.ui.access.headset_board import exchange
from app.ui.vr_link import VrLink
from robot import load_rig
from robot.messages.cues import Cues, Question
from robot.messages.vr_options import VrOptions
from tests.app.access.bench import STILL
from tests.app.access.user import SCENE
from tests.app.inputs.conftest import make_desk, plug
from vr.hud.cockpit import Cockpit

__all__ = ["make_desk", "plug"]


def run(desk, seconds):
    readings = []
    for _ in range(round(seconds / 0.05)):
        desk.now += 0.05
        desk.hub.heartbeat()
        if desk.hub.scheme_input.poller.connected:
            desk.polled()
        readings.append(desk.read())
    return readings


def moves(readings):
    return any(arm.twist.any() or each.assist for each in readings for arm in each.arms.values())


@pytest.fixture
def latched(make_desk):
    desk = make_desk("sip-puff", arms=("right",))
    desk.snapshot = STILL
    run(desk, 0.1)
    desk.tap("2")
    assert moves(run(desk, 0.5)[-1:])
    return desk


def test_a_stick_that_is_plugged_in_off_centre_moves_nothing_and_unplugging_it_is_a_fault(make_desk, plug):
    desk = make_desk("two-axis", arms=("right",))
    run(desk, 0.1)
    stick = plug(pad=False, pushed={1: 0.3})
    desk.until(lambda: desk.hub.scheme_input.poller.connected)
    assert not moves(run(desk, 1.0)) and "rests off centre" in desk.hub.status()
    stick.axis(2, -1.0)
    assert moves(run(desk, 0.2))
    stick.unplug()
    desk.until(lambda: not desk.hub.scheme_input.poller.connected)
    assert "unplugged" in (reading := desk.read(0.01)).fault and not moves([reading])


@pytest.mark.parametrize("used", [False, True])
def test_a_joystick_that_goes_away_bars_resuming_only_if_the_person_has_used_it(make_desk, plug, used):
    desk = make_desk("switch", arms=("right",))
    stick = plug(pad=False)
    desk.until(lambda: desk.hub.scheme_input.poller.connected)
    run(desk, 0.1)
    stick.button(1, used)
    run(desk, 0.1)
    stick.unplug()
    desk.until(lambda: not desk.hub.scheme_input.poller.connected)
    assert [each.fault is not None for each in run(desk, 0.15)] == [True, used, used]


def test_in_the_headset_an_unplugged_stick_is_a_fault_and_the_window_s_lost_focus_is_not(make_desk, plug):
    desk = make_desk("two-axis", arms=("right",))
    stick = plug(pad=False)
    desk.until(lambda: desk.hub.scheme_input.poller.connected)
    client = SimpleNamespace(rig=load_rig("panda"), snapshot=STILL)
    link = VrLink(VrOptions(), lambda state: (), client, lambda: desk.hub)
    run(desk, 0.1)
    stick.axis(2, -1.0)
    assert moves(run(desk, 0.2))
    desk.hub.focus_lost()
    assert link.read(desk.now, STILL).fault is None
    stick.unplug()
    desk.until(lambda: not desk.hub.scheme_input.poller.connected)
    for _ in range(2):  # it goes on barring Resume
        assert "unplugged" in (link.read(desk.now, STILL).fault or "")


def test_a_latched_move_is_only_as_fresh_as_the_window(latched):
    reading = latched.read(0.15)
    assert latched.now - reading.time > 0.1


def test_losing_the_focus_ends_a_latched_move(latched):
    latched.hub.focus_lost()
    readings = run(latched, 0.5)
    assert readings[0].fault and not moves(readings)


def test_a_companion_keeps_the_keyboard_s_buttons_but_not_the_scheme_s_keys(make_desk):
    desk = make_desk("switch", arms=("right",))
    desk.hub.key_down("space")
    desk.hub.key_down("w")
    assert not moves(run(desk, 0.5))
    desk.tap("g")
    assert desk.read().arms["right"].gripper == 1.0
    desk.tap("escape")
    assert desk.read().stop


def test_a_profile_s_controls_take_over_at_once(latched):
    latched.hub.use_profile(
        Profile("Me", "sip-puff", options=AccessOptions(holds="hold"), controls={"right": ("click",)})
    )
    assert not moves(run(latched, 0.2))
    latched.hub.key_down("click")
    assert moves(run(latched, 0.2))


def test_a_spoken_answer_counts_only_for_its_own_question(make_desk):
    desk = make_desk()
    desk.snapshot = replace(STILL, cues=Cues(question=Question("right", "The cup?")))
    answers = []
    for question in ("The bowl?", "The cup?"):
        desk.hub.answer(question, "yes")
        answers += [desk.read().answer, desk.read().answer]
    assert answers == [None, None, True, None]


def test_the_simulated_operator_with_a_tremor_does_a_pick_and_place_and_its_actions_are_counted(tmp_path):
    (scene := tmp_path / "block.toml").write_text(SCENE)
    quick = Overrides(["operator.mode_switch=0.3", "operator.look=0.5"])
    (trial,) = Trials(Config(str(scene), assist="pointing", overrides=quick)).by_operator("tremor", 1)
    assert trial.success and trial.collisions == 0 and 8 <= trial.actions <= 30


def test_entering_vr_ends_a_latched_move_since_its_directions_are_others(latched):
    exchange(latched.hub.scheme_input, Cockpit(load_rig("panda"), VrOptions(), (), print), latched.now, 0.1)
    assert not moves(run(latched, 0.2))

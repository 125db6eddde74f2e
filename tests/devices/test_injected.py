"""What Monado's simulated devices never do, slipped in between it and Tandem."""

import ctypes
from dataclasses import replace

import numpy as np
import pytest
import xr

from robot.geometry.pose import Pose
from vr.openxr import actions, runtime, session

pytestmark = pytest.mark.device


@pytest.fixture
def events(monkeypatch):
    """Events put in this list arrive ahead of Monado's own."""
    pending, poll = [], xr.raw_functions.xrPollEvent

    def poll_event(instance, buffer):
        if not pending:
            return poll(instance, buffer)
        event = pending.pop(0)
        ctypes.memmove(ctypes.byref(buffer), ctypes.byref(event), ctypes.sizeof(event))
        return xr.Result.SUCCESS

    monkeypatch.setattr(xr.raw_functions, "xrPollEvent", poll_event)
    return pending


def test_taking_the_headset_off_and_each_way_a_runtime_ends(start_monado, wear, blocks, events):
    start_monado()
    wearer = wear(scene=blocks, assist="manual").enter()

    def stopped_for(words):
        wearer.wait(lambda: wearer.halt)
        assert words in wearer.halt
        wearer.window.halt.resume.click()
        wearer.wait(lambda: wearer.halt is None)

    wearer.set("right", grip=True)
    events.append(xr.EventDataUserPresenceChangedEXT(is_user_present=False))
    stopped_for("taken off")
    events.append(xr.EventDataUserPresenceChangedEXT(is_user_present=True))
    wearer.frames(3)
    assert wearer.bench.vr.headset.world_from_head and not wearer.cockpit.clutches.hands

    for event, words in (
        (xr.EventDataInstanceLossPending(), "shutting down"),
        (xr.EventDataSessionStateChanged(state=xr.SessionState.LOSS_PENDING), "runtime has lost it"),
        (xr.EventDataSessionStateChanged(state=xr.SessionState.EXITING), "runtime closed VR"),
    ):
        events.append(event)
        wearer.wait(lambda: wearer.bench.vr is None)
        wearer.robot_seconds(0.1)
        assert words in wearer.window.vr_banner.message.full_text
        stopped_for("")
        wearer.enter()


def test_no_headset_and_the_wrong_gpu_are_named(start_monado, wear, blocks, monkeypatch):
    start_monado()
    wearer = wear(scene=blocks, assist="manual")
    for call, error, words in (
        ("get_system", xr.FormFactorUnavailableError, ("finds no headset", "Plug it in")),
        ("create_session", xr.GraphicsDeviceInvalidError, ("llvmpipe", "DRI_PRIME")),
        ("create_swapchain", xr.RuntimeFailureError, ("cannot share pictures", "DRI_PRIME")),
    ):

        def refuse(*_, error=error):
            raise error

        with monkeypatch.context() as patch:
            patch.setattr(xr, call, refuse)
            wearer.press_vr_button()
            wearer.wait(wearer.window.vr_banner.isVisible)
        assert all(word in wearer.window.vr_banner.message.full_text for word in words)
        assert wearer.halt is None
    wearer.enter()


def test_an_eye_tracker_outranks_the_head_while_it_sees_the_eyes(start_monado, wear, blocks, monkeypatch):
    find, locate, seen = runtime.XrRuntime.find_headset, runtime.Locator.at, []
    monkeypatch.setattr(
        runtime.XrRuntime, "find_headset", lambda self: replace(find(self), gaze=runtime.GAZE)
    )

    def at(locator, time):
        real = locate(locator, time)
        return seen[0] if seen and locator._flags == actions._GAZE_TRACKED else real

    monkeypatch.setattr(runtime.Locator, "at", at)
    start_monado()
    wearer = wear(scene=blocks).enter()
    assert wearer.snapshot.operator.gaze[1] == pytest.approx([1, 0, 0], abs=1e-3)

    # Looking at the blue block, with no steering to go by.
    head = wearer.cockpit.tracking.head.position
    x, y, z = wearer.cockpit.stage.world_from_stage.inverse().apply(np.array([0.42, 0.27, 0.03])) - head
    seen.append(Pose.at(head, roll=np.arctan2(y, np.hypot(x, z)), pitch=np.arctan2(-x, -z)))
    wearer.set("left", grip=True)
    wearer.wait(
        lambda: sum(g.probability for g in wearer.snapshot.cues.belief if g.object_name == "blue block") > 0.9
    )
    assert wearer.snapshot.operator.gaze[1][2] < -0.5


def test_frames_that_stop_coming_stop_a_held_arm(start_monado, wear, blocks):
    monado = start_monado()
    wearer = wear("vr.timeout=1.5", scene=blocks, assist="manual").enter()
    wearer.set("right", grip=True)
    with monado.frozen():
        wearer.wait(lambda: wearer.halt)
    assert "No input for over 1500 ms" in wearer.halt


def test_holding_an_index_controller_is_no_press_and_a_squeeze_may_slacken(start_monado, wear, blocks):
    start_monado()
    wearer = wear(scene=blocks, assist="manual").enter()
    for force, held in (
        (0.0, False),
        (0.35, False),
        (0.45, True),
        (0.15, True),
        (0.05, False),
        (0.35, False),
    ):
        wearer.set("right", grip=force)
        assert wearer.cockpit.tracking.hands["right"].clutch == bool(wearer.cockpit.clutches.hands) == held


def test_a_prediction_that_overshoots_is_drawn_and_moves_no_arm(start_monado, wear, blocks, monkeypatch):
    locate, clock, asked, speed = runtime.Locator.at, runtime.XrRuntime.now, [], [0.0]
    monkeypatch.setattr(runtime.XrRuntime, "now", lambda self: asked.append(clock(self)) or asked[-1])
    begin = session.XrSession.begin_frame
    shown = []

    def begin_frame(self):
        time, visible = begin(self)
        shown.append(time)
        return time, visible

    def at(locator, time):
        """The hand stands still, but the runtime takes it to be moving on."""
        real = locate(locator, time)
        return real and real.shifted([speed[0] * (time > asked[-1]) * 0.06, 0, 0])

    monkeypatch.setattr(session.XrSession, "begin_frame", begin_frame)
    monkeypatch.setattr(runtime.Locator, "at", at)
    start_monado()
    wearer = wear(scene=blocks, assist="manual").enter()
    wearer.set("right", grip=True)
    before, speed[0] = wearer.tool("right").position, 0.5
    wearer.frames(5)
    wearer.robot_seconds(0.3)
    assert wearer.tool("right").position == pytest.approx(before, abs=0.001) and wearer.halt is None

    def lead():
        hand = wearer.cockpit.tracking.hands["right"]
        assert hand.shown_grip.distance_to(hand.grip)[0] == pytest.approx(0.03)

    wearer.bot.waitUntil(lead, timeout=60_000)
    assert 0 < np.median([then - now for then, now in zip(shown, asked, strict=False)]) < 0.5e9


def test_as_on_quest_link_gaze_is_metas_and_taking_off_shows_in_the_pose(
    start_monado, wear, blocks, monkeypatch
):
    find, gazes = runtime.XrRuntime.find_headset, xr.EyeGazesFB()
    monkeypatch.setattr(
        runtime.XrRuntime,
        "find_headset",
        lambda self: replace(find(self), gaze=runtime.META_GAZE, senses_presence=False),
    )
    monkeypatch.setattr(xr, "create_eye_tracker_fb", lambda _: xr.EyeTrackerFB())
    monkeypatch.setattr(xr, "get_eye_gazes_fb", lambda *_: gazes)
    start_monado()
    wearer = wear(scene=blocks, assist="manual").enter()
    assert wearer.snapshot.operator.gaze[1] == pytest.approx([1, 0, 0], abs=1e-3)
    gazes.gaze[0] = xr.EyeGazeFB(1, runtime.to_xr(Pose.at([0, 0, 0], roll=-0.5)), 1.0)
    wearer.wait(lambda: wearer.snapshot.operator.gaze[1][2] == pytest.approx(np.sin(-0.5), abs=1e-3))

    wearer.set("right", grip=True)
    wearer.body.head = wearer.body.head @ Pose.at([0, 0.1, 0], roll=1.1)
    wearer.frames()
    wearer.wait(lambda: wearer.halt)
    assert "as if taken off" in wearer.halt

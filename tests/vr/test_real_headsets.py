"""Where real controllers and runtimes differ from the simulated ones."""

import ctypes
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import xr

from robot.geometry.pose import Pose
from tests.vr.seat import Seat
from vr.openxr import display as hand_figures
from vr.openxr import runtime
from vr.openxr.actions import MetaEyeTracker
from vr.tracking import INDEX, PROFILES, WearEstimator


def test_no_action_is_bound_to_a_sensor_of_touch():
    assert INDEX.controls["clutch"] == "input/squeeze/force" and INDEX.clutch_levels == (0.4, 0.1)
    for profile in PROFILES:
        assert not [path for _, path in profile.bindings() if path.endswith(("/touch", "/proximity"))]


@pytest.mark.parametrize("profile", PROFILES, ids=lambda profile: profile.name)
def test_a_trembling_hand_presses_the_clutch_once_and_a_button_works_as_ever(profile):
    on, off = profile.clutch_levels
    held, history = False, []
    for level in (0, on - 0.02, on + 0.02, on - 0.02, off + 0.02, off - 0.02, off + 0.02, 1, np.nan, 1, 0):
        history.append(held := profile.clutch_held(level, held))
    assert history == [0, 0, 1, 1, 1, 0, 0, 1, 0, 1, 0]


def test_the_predicted_hand_is_drawn_and_the_present_one_drives(monkeypatch):
    seat = Seat()
    before = seat.set("right", clutch=True).arms["right"].pose
    ahead = seat.hands["right"].grip.shifted([0.04, 0, 0])
    assert seat.set("right", shown_grip=ahead).arms["right"].pose.distance_to(before)[0] < 1e-9
    monkeypatch.setattr(hand_figures, "Bodies", Mock)
    drawn = hand_figures.hand_figures(seat.cockpit)[0].add.call_args.args[1]
    assert drawn == pytest.approx((seat.cockpit.stage.world_from_stage @ ahead).matrix)


@pytest.mark.parametrize(
    ("offered", "sensors", "gaze", "presence"),
    [
        ([], True, None, False),
        ([runtime.META_GAZE], True, runtime.META_GAZE, False),
        ([runtime.META_GAZE, runtime.GAZE, runtime.PRESENCE], True, runtime.GAZE, True),
        ([runtime.META_GAZE, runtime.GAZE, runtime.PRESENCE], False, None, False),
    ],
)
def test_a_sensor_counts_if_the_runtime_offers_it_and_the_headset_has_it(
    monkeypatch, offered, sensors, gaze, presence
):
    def describe(instance, system, properties):
        if properties.next:  # each of the three answers is a header and one flag
            answer = ctypes.cast(properties.next, ctypes.POINTER(xr.SystemEyeTrackingPropertiesFB))
            answer.contents.supports_eye_tracking = sensors

    names = [Mock(extension_name=name.encode()) for name in (runtime.OPENGL, *offered)]
    monkeypatch.setattr(xr, "enumerate_instance_extension_properties", lambda: names)
    monkeypatch.setattr(xr, "get_instance_properties", lambda _: xr.InstanceProperties())
    monkeypatch.setattr(xr, "create_instance", Mock())
    monkeypatch.setattr(xr, "get_system", Mock())
    monkeypatch.setattr(xr.raw_functions, "xrGetSystemProperties", describe)
    found = runtime.XrRuntime()
    headset = found.find_headset()
    assert (headset.gaze, headset.senses_presence) == (gaze, presence) and found.now() is None


def test_metas_two_eyes_make_one_gaze_and_an_unseen_eye_does_not_count(monkeypatch):
    gazes = xr.EyeGazesFB()
    monkeypatch.setattr(xr, "create_eye_tracker_fb", Mock())
    monkeypatch.setattr(xr, "get_eye_gazes_fb", lambda *_: gazes)
    tracker = MetaEyeTracker(Mock(stage=xr.Space()))
    assert tracker.at(1) is None
    left, right = (Pose.at([0.03 * side, 1.6, 0], pitch=0.3 + 0.05 * side) for side in (-1, 1))
    gazes.gaze[:] = [xr.EyeGazeFB(1, runtime.to_xr(eye), 0.9) for eye in (left, right)]
    assert tracker.at(1).matrix == pytest.approx(Pose.at([0, 1.6, 0], pitch=0.3).matrix, abs=1e-6)
    gazes.gaze[0].gaze_confidence = 0.1
    assert tracker.at(1).matrix == pytest.approx(right.matrix, abs=1e-6)
    gazes.gaze[1].is_valid = 0
    assert tracker.at(1) is None


WORN = Pose.at([0, 1.6, 0])


def watch(heads):
    """Return what is made of each of the poses, which come at 50 Hz after a headset was worn upright."""
    wear = WearEstimator()
    return [wear.absence(head, step / 50) for step, head in enumerate([WORN, *heads])][1:]


def test_without_a_presence_sensor_a_headset_that_is_pulled_off_or_put_down_is_noticed():
    for tipped in ({"roll": 1.1}, {"yaw": 1.3}, {"yaw": -1.3}):
        assert "taken off" in watch([WORN @ Pose.at([0, 0, 0], **tipped)])[0]
    desk = replace(WORN, position=np.array([0.3, 1.2, -0.4]))
    verdicts = watch([desk] * 60 + [WORN])
    assert verdicts[45] is None and "put down" in verdicts[55] and verdicts[-1] is None


def test_looking_down_or_round_holding_still_and_crouching_are_not_taking_it_off():
    assert not any(
        watch([Pose.at(WORN.position, roll=-1.5), Pose.at(WORN.position, pitch=3.0), *[WORN] * 200])
    )
    assert not any(watch([Pose.at([0.004 * np.sin(step / 10), 1.1, 0], roll=-0.5) for step in range(300)]))

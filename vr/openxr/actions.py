"""Reading the controllers and the eye tracker, and making a controller vibrate."""

import contextlib
import math
from typing import Any

import numpy as np
import xr

from robot.geometry.pose import Pose, least_rotation, norm
from robot.messages.vr_options import HANDS
from vr.openxr import runtime as poses
from vr.openxr.runtime import GAZE, META_GAZE, check
from vr.openxr.session import TRACKED, VALID, XrSession
from vr.tracking import PROFILES, Controller, InteractionProfile

_MIN_CONFIDENCE = 0.5

_KIND = xr.ActionType
# The titles are what a runtime's own rebinding screen shows.
_ACTIONS = {
    "grip": (_KIND.POSE_INPUT, "Hand"),
    "aim": (_KIND.POSE_INPUT, "Pointer"),
    "haptic": (_KIND.VIBRATION_OUTPUT, "Buzz"),
    "clutch": (_KIND.FLOAT_INPUT, "Clutch"),
    "trigger": (_KIND.FLOAT_INPUT, "Gripper"),
    "assist": (_KIND.BOOLEAN_INPUT, "Assist or resume"),
    "stop": (_KIND.BOOLEAN_INPUT, "Stop"),
    "menu": (_KIND.BOOLEAN_INPUT, "Menu"),
    "stick": (_KIND.VECTOR2F_INPUT, "Viewpoint, answers and fine motion"),
    "pad": (_KIND.VECTOR2F_INPUT, "Pad position"),
    "pad_click": (_KIND.BOOLEAN_INPUT, "Pad click"),
    "button": (_KIND.BOOLEAN_INPUT, "Menu, or gripper while the clutch is held"),
}
_READERS = {
    _KIND.POSE_INPUT: ("xrGetActionStatePose", xr.ActionStatePose),
    _KIND.BOOLEAN_INPUT: ("xrGetActionStateBoolean", xr.ActionStateBoolean),
    _KIND.FLOAT_INPUT: ("xrGetActionStateFloat", xr.ActionStateFloat),
    _KIND.VECTOR2F_INPUT: ("xrGetActionStateVector2f", xr.ActionStateVector2f),
}
_GAZE_PROFILE, _GAZE_POSE = (
    "/interaction_profiles/ext/eye_gaze_interaction",
    "/user/eyes_ext/input/gaze_ext/pose",
)
_GAZE_TRACKED = VALID | int(xr.SpaceLocationFlags.ORIENTATION_TRACKED_BIT)


class MetaEyeTracker:
    """Reads `XR_FB_eye_tracking_social`, which gives a ray for each eye. It ends with its session.

    Raises:
        xr.XrException: If the operator has not allowed eye tracking.
    """

    def __init__(self, session: XrSession) -> None:
        self._tracker = xr.create_eye_tracker_fb(session.handle)
        self._stage = session.stage

    def at(self, time: int) -> Pose | None:
        """Return the mean gaze on the stage, along -z, at `time` on the runtime's clock; None if neither eye is
        seen.
        """
        gazes = xr.get_eye_gazes_fb(self._tracker, xr.EyeGazesInfoFB(self._stage, time)).gaze
        seen = [gaze for gaze in gazes if gaze.is_valid and gaze.gaze_confidence >= _MIN_CONFIDENCE]
        eyes = [pose for gaze in seen if (pose := poses.from_xr(gaze.gaze_pose)) is not None]
        if not eyes:
            return None
        first, backward = eyes[0].rotation, np.mean([eye.rotation[:, 2] for eye in eyes], axis=0)
        if norm(backward) < 0.5:  # no two eyes look that far apart
            return None
        turn = least_rotation(first[:, 2], backward / norm(backward))
        return Pose(np.mean([eye.position for eye in eyes], axis=0), turn @ first)


class ActionSet:
    """Tandem's OpenXR actions, bound for every make of controller.

    Args:
        session: The session to attach them to, which takes only one set.
        gaze: The extension through which to track the eyes; None for no eye tracking.
    """

    def __init__(self, session: XrSession, gaze: str | None) -> None:
        self._session = session
        self._hands = {hand: self._path(f"/user/hand/{hand}") for hand in HANDS}
        self._set = xr.create_action_set(
            session.instance, xr.ActionSetCreateInfo("teleoperate", "Teleoperate")
        )
        hands = list(self._hands.values())
        self._actions = {
            name: self._action(name, kind, title, hands) for name, (kind, title) in _ACTIONS.items()
        }
        self._profiles = {self._path(profile.path).value: profile for profile in PROFILES}
        for profile in PROFILES:
            self._suggest(profile.path, [(self._actions[name], path) for name, path in profile.bindings()])
        self._gaze: poses.Locator | MetaEyeTracker | None = None
        if gaze == META_GAZE:
            with contextlib.suppress(xr.XrException):  # not allowed, so the head stands in
                self._gaze = MetaEyeTracker(session)
        elif gaze == GAZE:
            action = self._action("gaze", _KIND.POSE_INPUT, "Gaze", None)
            self._suggest(_GAZE_PROFILE, [(action, _GAZE_POSE)])
            self._gaze = self._locator(xr.ActionSpaceCreateInfo(action), _GAZE_TRACKED)
        self._spaces = {
            (name, hand): self._locator(xr.ActionSpaceCreateInfo(self._actions[name], path), flags)
            for name, flags in (("grip", TRACKED), ("aim", VALID))
            for hand, path in self._hands.items()
        }
        self._states = {kind: state() for kind, (_, state) in _READERS.items()}
        xr.attach_session_action_sets(session.handle, xr.SessionActionSetsAttachInfo(action_sets=[self._set]))
        self._sync = xr.ActionsSyncInfo(active_action_sets=[xr.ActiveActionSet(self._set)])
        self._queries = {
            (name, hand): xr.ActionStateGetInfo(action, path)
            for name, action in self._actions.items()
            for hand, path in self._hands.items()
        }
        self._in_hand: dict[str, InteractionProfile] = {}
        self._clutched: set[str] = set()

    def controllers(self, now: int, shown_at: int, pointing: bool) -> dict[str, Controller] | None:
        """Return the controllers that are switched on, or None if another application has them.

        Args:
            now: The present on the runtime's clock, for the poses that drive the arms.
            shown_at: When this frame will be shown, for the poses that are drawn.
            pointing: Whether to ask where they point. Each pose is a round trip to the runtime.
        """
        try:
            check(xr.raw_functions.xrSyncActions(self._session.handle, self._sync))
        except xr.SessionNotFocused:
            self._clutched = set()
            return None
        if self._session.profiles_changed or len(self._in_hand) < len(HANDS):
            self._session.profiles_changed = False
            self._in_hand = {hand: profile for hand in HANDS if (profile := self._profile(hand))}
        found = {
            hand: self._controller(hand, profile, now, shown_at, pointing)
            for hand, profile in self._in_hand.items()
        }
        self._clutched = {hand for hand, controller in found.items() if controller and controller.clutch}
        return {hand: controller for hand, controller in found.items() if controller is not None}

    def eyes(self, time: int) -> Pose | None:
        """Return the gaze on the stage at `time` on the runtime's clock, if an eye tracker sees the eyes."""
        return None if self._gaze is None else self._gaze.at(time)

    def vibrate(self, hand: str, amplitude: float, duration: float) -> None:
        """Vibrate one controller, unless another application has it.

        Args:
            hand: "left" or "right".
            amplitude: From 0 to 1.
            duration: In seconds.
        """
        where = xr.HapticActionInfo(self._actions["haptic"], self._hands[hand])
        how = xr.HapticVibration(round(duration * 1e9), xr.FREQUENCY_UNSPECIFIED, amplitude)
        with contextlib.suppress(xr.SessionNotFocused):
            xr.apply_haptic_feedback(self._session.handle, where, how)

    def _controller(
        self, hand: str, profile: InteractionProfile, now: int, shown_at: int, pointing: bool
    ) -> Controller | None:
        if not self._state("grip", hand).is_active:
            return None
        grip, aim = self._spaces["grip", hand], self._spaces["aim", hand]
        values = {name: self._value(name, hand) for name in profile.controls}
        values["clutch"] = profile.clutch_held(values["clutch"], hand in self._clutched)
        if pointing:
            values |= {"aim": aim.at(now), "shown_aim": aim.at(shown_at)}
        return Controller(grip.at(now), shown_grip=grip.at(shown_at), profile=profile, **values)

    def _state(self, name: str, hand: str) -> Any:
        kind = _ACTIONS[name][0]
        read, state = getattr(xr.raw_functions, _READERS[kind][0]), self._states[kind]
        check(read(self._session.handle, self._queries[name, hand], state))
        return state

    def _value(self, name: str, hand: str) -> Any:
        kind, value = _ACTIONS[name][0], self._state(name, hand).current_state
        if kind is _KIND.VECTOR2F_INPUT:
            return (value.x, value.y) if math.isfinite(value.x + value.y) else (0.0, 0.0)
        return bool(value) if kind is _KIND.BOOLEAN_INPUT else value

    def _locator(self, space: xr.ActionSpaceCreateInfo, flags: int) -> poses.Locator:
        return poses.Locator(xr.create_action_space(self._session.handle, space), self._session.stage, flags)

    def _profile(self, hand: str) -> InteractionProfile | None:
        current = xr.get_current_interaction_profile(self._session.handle, self._hands[hand])
        return self._profiles.get(current.interaction_profile)

    def _path(self, text: str) -> xr.Path:
        return xr.string_to_path(self._session.instance, text)

    def _action(self, name: str, kind: xr.ActionType, title: str, hands: list[xr.Path] | None) -> xr.Action:
        info = xr.ActionCreateInfo(name, kind, subaction_paths=hands, localized_action_name=title)
        return xr.create_action(self._set, info)

    def _suggest(self, profile: str, bindings: list[tuple[xr.Action, str]]) -> None:
        suggested = [xr.ActionSuggestedBinding(action, self._path(path)) for action, path in bindings]
        xr.suggest_interaction_profile_bindings(
            self._session.instance,
            xr.InteractionProfileSuggestedBinding(self._path(profile), suggested_bindings=suggested),
        )

"""What a headset reports in one frame, and how each make of controller maps to it. None of this needs OpenXR.

Poses are in the stage frame: the operator's room, with y up. Both hands' controllers are laid out alike.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from robot.geometry.pose import Pose

_COMMON = {"grip": "input/grip/pose", "aim": "input/aim/pose", "haptic": "output/haptic"}
_STICK = {"menu": "input/thumbstick/click", "stick": "input/thumbstick", "trigger": "input/trigger/value"}
_LABELS = {
    "clutch": "Grip",
    "gripper": "Trigger",
    "select": "Trigger",
    "menu": "Stick click",
    "other_grasp": "Stick forward",
    "yes": "Stick right",
    "no": "Stick left",
    "fine": "Grip + stick back",
    "switch_arm": "Grip + stick forward",
    "viewpoint": "Stick",
}


# No head that watches a table looks this far up or leans this far sideways, but a headset that is pulled off does.
_MAX_PITCH_UP, _MAX_ROLL = math.radians(55), math.radians(65)
# One that has been put down lies lower than it was worn, and stiller than a head: metres, radians, seconds.
_PUT_DOWN_DROP, _STILL_DISTANCE, _STILL_ANGLE, _STILL_TIME = 0.2, 0.002, math.radians(0.2), 1.0


@dataclass(frozen=True, eq=False)
class InteractionProfile:
    """An OpenXR interaction profile: which control of one make of controller gives which action.

    Attributes:
        name: The make.
        path: OpenXR's path for it.
        controls: For each action, the control's path below a hand's; a pair is for the left hand and the right.
        labels: For each thing that the operator can do, what to tell them to press. What is missing is in the menu.
        clutch_levels: From 0 to 1: a press of the clutch begins above the first, and lasts while above the second.
    """

    name: str
    path: str
    controls: Mapping[str, str | tuple[str, str]]
    labels: Mapping[str, str]
    clutch_levels: tuple[float, float] = (0.6, 0.3)

    def clutch_held(self, level: float, held_before: bool) -> bool:
        """Return whether the clutch is held, with hysteresis.

        Args:
            level: Its control's value, from 0 to 1. A plain button reads as 0 or 1.
            held_before: The answer for the last frame.
        """
        return level > self.clutch_levels[held_before]

    def bindings(self) -> list[tuple[str, str]]:
        """Return each action with the full path of a control."""
        return [
            (action, f"/user/hand/{hand}/{control if isinstance(control, str) else control[side]}")
            for action, control in {**_COMMON, **self.controls}.items()
            for side, hand in enumerate(("left", "right"))
        ]


TOUCH = InteractionProfile(
    "Touch",
    "/interaction_profiles/oculus/touch_controller",
    {
        **_STICK,
        "clutch": "input/squeeze/value",
        "assist": ("input/x/click", "input/a/click"),
        "stop": ("input/y/click", "input/b/click"),
    },
    _LABELS | {"assist": "A / X", "resume": "A / X", "stop": "B / Y"},
)
INDEX = InteractionProfile(
    "Index",
    "/interaction_profiles/valve/index_controller",
    # Its squeeze/value senses touch, and reads 1 in a hand that merely holds the controller.
    {**_STICK, "clutch": "input/squeeze/force", "assist": "input/a/click", "stop": "input/b/click"},
    _LABELS | {"assist": "A", "resume": "A", "stop": "B"},
    clutch_levels=(0.4, 0.1),
)
WMR = InteractionProfile(
    "Windows Mixed Reality",
    "/interaction_profiles/microsoft/motion_controller",
    {**_STICK, "clutch": "input/squeeze/click", "assist": "input/trackpad/click", "stop": "input/menu/click"},
    _LABELS | {"assist": "Pad click", "resume": "Pad click", "stop": "Menu button"},
)
VIVE = InteractionProfile(
    "Vive",
    "/interaction_profiles/htc/vive_controller",
    {
        "clutch": "input/squeeze/click",
        "trigger": "input/trigger/value",
        "stop": "input/menu/click",
        "pad": "input/trackpad",
        "pad_click": "input/trackpad/click",
    },
    {action: label.replace("Stick", "Pad").replace("stick", "pad") for action, label in _LABELS.items()}
    | {"assist": "Grip + pad centre", "menu": "Pad centre", "stop": "Menu button"},
)
SIMPLE = InteractionProfile(
    "Simple",
    "/interaction_profiles/khr/simple_controller",
    {"clutch": "input/select/click", "button": "input/menu/click"},
    {"clutch": "Select", "select": "Select", "gripper": "Select + menu button", "menu": "Menu button"},
)
PROFILES = (TOUCH, INDEX, VIVE, WMR, SIMPLE)


@dataclass(frozen=True, slots=True, eq=False)
class Controller:
    """The state of one hand's controller. A control that its make lacks keeps the default.

    Attributes:
        grip: The palm's pose; None unless it is really tracked, as opposed to estimated.
        aim: The pose that points, along its -z; None if it was not asked for or is not known.
        clutch: Whether the control that couples the arm to the hand is held.
        trigger: From 0 to 1.
        assist: Whether the button for assist and resume is down.
        stop: Whether the Stop button is down.
        menu: Whether the menu button is down.
        stick: The thumbstick's deflection to the right and forward, each from -1 to 1.
        pad: Where the thumb is on a trackpad, likewise.
        pad_click: Whether that pad is pressed.
        button: The only button that the simple controller has besides its clutch.
        profile: Its make.
        shown_grip: Where the runtime predicts `grip` to be when the frame is shown. It overshoots, so only draw it.
        shown_aim: The same for `aim`.
    """

    grip: Pose | None = None
    aim: Pose | None = None
    clutch: bool = False
    trigger: float = 0.0
    assist: bool = False
    stop: bool = False
    menu: bool = False
    stick: tuple[float, float] = (0.0, 0.0)
    pad: tuple[float, float] = (0.0, 0.0)
    pad_click: bool = False
    button: bool = False
    profile: InteractionProfile = TOUCH

    shown_grip: Pose | None = None
    shown_aim: Pose | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Tracking:
    """Head, hands and eyes at one moment, in the stage frame.

    Attributes:
        time: When they were sampled, in seconds by `time.perf_counter`.
        head: The headset's pose, looking along -z; None while it is not tracked.
        hands: The controllers that are switched on, under "left" and "right".
        eyes: The gaze, along -z, if an eye tracker has it.
        absence: Why the operator cannot be in control, such as "The headset was taken off"; None if they can.
        recentred: Whether the runtime has just moved the stage frame.
    """

    time: float
    head: Pose | None = None
    hands: Mapping[str, Controller] = field(default_factory=dict)
    eyes: Pose | None = None
    absence: str | None = None
    recentred: bool = False


class WearEstimator:
    """Tells from its pose that a headset is off the head, where the runtime has no sensor to ask."""

    def __init__(self) -> None:
        self._height = -math.inf
        self._rest: tuple[Pose, float] | None = None

    def absence(self, stage_from_head: Pose, time: float) -> str | None:
        """Follow the headset, and return why it seems not to be worn; None if it may be.

        Args:
            stage_from_head: Its pose, with x to the right and -z ahead.
            time: When that was sampled, in seconds.
        """
        if self._rest is None or self._moved(self._rest[0], stage_from_head):
            self._rest = stage_from_head, time
        rightward, _, backward = stage_from_head.rotation[1]  # how far each of the head's axes rises
        if -backward > math.sin(_MAX_PITCH_UP) or abs(rightward) > math.sin(_MAX_ROLL):
            return "The headset is tipped as if taken off"
        height = float(stage_from_head.position[1])
        self._height = max(self._height, height)
        if height < self._height - _PUT_DOWN_DROP and time - self._rest[1] > _STILL_TIME:
            return "The headset lies still as if put down"
        return None

    @staticmethod
    def _moved(before: Pose, after: Pose) -> bool:
        distance, angle = before.distance_to(after)
        return distance > _STILL_DISTANCE or angle > _STILL_ANGLE

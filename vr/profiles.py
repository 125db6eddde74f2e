"""Which control of each kind of controller serves which action. Both hands are laid out alike."""

from collections.abc import Mapping
from dataclasses import dataclass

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


@dataclass(frozen=True, eq=False)
class Profile:
    """An OpenXR interaction profile."""

    name: str
    path: str
    controls: Mapping[str, str | tuple[str, str]]
    """Per action, the path below a hand's; a pair is for the left hand and the right."""

    labels: Mapping[str, str]
    """What to tell the operator to press. What is missing here is in the menu."""

    clutch_levels: tuple[float, float] = (0.6, 0.3)
    """Of the clutch's control, from 0 to 1: a press begins above the first, and lasts while above the second."""

    def clutch_held(self, level: float, held_before: bool) -> bool:
        """Return whether the clutch is held at a level of its control. A plain button reads as 0 or 1."""
        return level > self.clutch_levels[held_before]

    def bindings(self) -> list[tuple[str, str]]:
        """Return each action with the full path of a control."""
        return [
            (action, f"/user/hand/{hand}/{control if isinstance(control, str) else control[side]}")
            for action, control in {**_COMMON, **self.controls}.items()
            for side, hand in enumerate(("left", "right"))
        ]


TOUCH = Profile(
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
INDEX = Profile(
    "Index",
    "/interaction_profiles/valve/index_controller",
    # Its squeeze/value senses touch, and reads 1 in a hand that merely holds the controller.
    {**_STICK, "clutch": "input/squeeze/force", "assist": "input/a/click", "stop": "input/b/click"},
    _LABELS | {"assist": "A", "resume": "A", "stop": "B"},
    clutch_levels=(0.4, 0.1),
)
WMR = Profile(
    "Windows Mixed Reality",
    "/interaction_profiles/microsoft/motion_controller",
    {**_STICK, "clutch": "input/squeeze/click", "assist": "input/trackpad/click", "stop": "input/menu/click"},
    _LABELS | {"assist": "Pad click", "resume": "Pad click", "stop": "Menu button"},
)
VIVE = Profile(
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
SIMPLE = Profile(
    "Simple",
    "/interaction_profiles/khr/simple_controller",
    {"clutch": "input/select/click", "button": "input/menu/click"},
    {"clutch": "Select", "select": "Select", "gripper": "Select + menu button", "menu": "Menu button"},
)
PROFILES = (TOUCH, INDEX, VIVE, WMR, SIMPLE)

"""The controls in the operator's hands, and the phrases that name them."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class HandControllers:
    """What the operator is doing with a headset's tracked controllers.

    Attributes:
        clutched: Whether a clutch is held.
        holding_arm: Whether a hand has hold of an arm, by the clutch or by assist.
        pointer: What points at objects: "gripper", "controller" or "gaze".
        has_ray: Whether a controller or the gaze is casting a ray.
        in_menu: Whether the headset's menu is open.
    """

    clutched: bool = False
    holding_arm: bool = False
    pointer: str = "gripper"
    has_ray: bool = False
    in_menu: bool = False


@dataclass(frozen=True, slots=True)
class Controls:
    """The names of the controls that work at this moment.

    Attributes:
        names: For each action ("gripper", "resume") or axis ("height"), its control's name ("G", "E / Q").
        on_board: Whether the controls are keys of an accessible scheme's board, which are chosen, not pressed.
        hands: The state of a headset's controllers; None for any other device.
    """

    names: Mapping[str, str]
    on_board: bool = False
    hands: HandControllers | None = None

    def __contains__(self, action: str) -> bool:
        return action in self.names

    def __getitem__(self, action: str) -> str:
        return self.names.get(action, f"the {action} control")

    def press(self, action: str) -> str:
        """Return the start of a sentence that asks for one press, such as "Press G".

        Args:
            action: What the press is to do, as a key of `names`.
        """
        return f"{'Choose' if self.on_board else 'Press'} {self[action]}"

    def hold(self, action: str) -> str:
        """Return the start of a sentence that asks for a control to be held, or latched on a board.

        Args:
            action: What holding is to do, as a key of `names`.
        """
        return f"{'Use' if self.on_board else 'Hold'} {self[action]}"

    def steer(self, instruction: str, *axes: str) -> str:
        """Return an instruction followed by the controls that carry it out, or by how to switch to them.

        Args:
            instruction: Such as "Lift it".
            *axes: The axes that it takes, as keys of `names`.
        """
        if named := [self[axis] for axis in axes if axis in self]:
            return f"{instruction} with {' and '.join(named)}"
        return f"{instruction} ({self['mode']} switches to moving)" if "mode" in self else instruction

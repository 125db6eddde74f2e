"""The `--set input.*` options."""

from dataclasses import dataclass
from pathlib import Path

import platformdirs

from robot.errors import InputError, require_within, unknown
from robot.messages.operator_input import FULL_SPEED, FULL_TURN_SPEED

POINTERS = ("gripper", "mouse")


@dataclass(frozen=True, slots=True)
class InputOptions:
    """How hand devices are read: the `--set input.*` options."""

    speed: float = FULL_SPEED
    """Tool speed at full deflection, in m/s."""

    turn_speed: float = FULL_TURN_SPEED
    """Turning speed at full deflection, in rad/s."""

    slow_factor: float = 0.25
    """Share of those speeds that is left while the slow control is held."""

    dead_zone: float = 0.12
    """Share of an axis's travel that counts as rest. A worn gamepad stick rests up to 10% off centre."""

    product: str = ""
    """Part of the name of the joystick or gamepad to use when several are plugged in."""

    bindings: str = ""
    """The bindings file; empty for the one in the user's configuration folder."""

    pointer: str = "gripper"
    """What points at objects, for an engine that suggests by pointing: "gripper" or "mouse"."""

    def __post_init__(self) -> None:
        if self.pointer not in POINTERS:
            raise InputError(f"pointer: {unknown('pointer', self.pointer, POINTERS)}")
        require_within(
            self, speed=(0.001, 1.0), turn_speed=(0.01, 3.0), slow_factor=(0.01, 1.0), dead_zone=(0.01, 0.5)
        )

    @property
    def bindings_path(self) -> Path:
        """Where bindings are read from and saved to. The file need not exist."""
        if self.bindings:
            return Path(self.bindings).expanduser()
        return platformdirs.user_config_path("tandem", appauthor=False) / "bindings.toml"

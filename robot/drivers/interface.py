"""What the control loop needs from a robot, simulated or real."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from robot.messages.snapshot import ArmCommand, ArmState
from robot.scene.world import World


class Driver(Protocol):
    """The arms of one rig. Every method is called on the loop's thread."""

    @property
    def simulated(self) -> bool:
        """Whether nothing real moves. The guard can be switched off only then."""
        ...

    def read(self) -> tuple[Mapping[str, ArmState], World]:
        """Return the latest state of the arms and of the world around them."""
        ...

    def send(self, commands: Mapping[str, ArmCommand], dt: float) -> None:
        """Have the arms reach the commanded state `dt` seconds from now."""
        ...


@dataclass(frozen=True, slots=True)
class Condition:
    """What a robot, or the perception around it, allows at the moment."""

    halt: str | None = None
    """Why the arms must not move. They brake, and cannot be resumed while it lasts."""

    speed: float = 1.0
    """The share of the rig's speed limits that may be used."""

    notice: str | None = None
    """A warning for the operator."""

    remedy: str | None = None
    """What has to be done about `halt`."""


@runtime_checkable
class Conditional(Protocol):
    """A driver that can hold the arms back."""

    def condition(self) -> Condition:
        """Return the present condition without blocking. The loop asks once per tick, after `read`."""
        ...

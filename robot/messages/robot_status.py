"""The state of real arms, as the operator is shown it."""

from dataclasses import dataclass
from enum import Enum

START_SPEED = 0.25
"""The share of the rig's speed limits at which motion is enabled."""


class Phase(Enum):
    """How far one device, or a whole rig, is on the way from connecting to moving.

    Attributes:
        CONNECTING: It has not answered yet.
        OFF: It is connected and read, but not commanded.
        ENABLING: Control is being taken.
        ON: It follows commands.
        STOPPING: It is braking, and control is being given up.
        FAULT: It has stopped because of an error, and has to be recovered.
    """

    CONNECTING = "connecting"
    OFF = "off"
    ENABLING = "enabling"
    ON = "on"
    STOPPING = "stopping"
    FAULT = "fault"


@dataclass(frozen=True, slots=True)
class RobotStatus:
    """The state of all the arms and grippers of a real rig.

    Attributes:
        phase: The phase of the rig as a whole.
        fault: A sentence about the first thing that went wrong, if anything has.
    """

    phase: Phase = Phase.CONNECTING
    fault: str | None = None

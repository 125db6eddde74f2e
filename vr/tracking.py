"""What the runtime reports in one frame. Poses are in the stage frame: the operator's room, with y up."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from robot.pose import Pose
from vr.profiles import TOUCH, Profile


@dataclass(frozen=True, slots=True, eq=False)
class Controller:
    """One hand's controller. The fields are the actions of `vr.profiles`."""

    grip: Pose | None = None
    """The palm; None unless it is really tracked, as opposed to guessed."""

    aim: Pose | None = None
    """Points along -z."""

    clutch: bool = False
    trigger: float = 0.0
    assist: bool = False
    stop: bool = False
    menu: bool = False
    stick: tuple[float, float] = (0.0, 0.0)
    pad: tuple[float, float] = (0.0, 0.0)
    pad_click: bool = False
    button: bool = False
    """The only button that the simple controller has besides its clutch."""

    profile: Profile = TOUCH


@dataclass(frozen=True, slots=True, eq=False)
class Tracking:
    """Head, hands and eyes."""

    time: float
    """When they were sampled, by `time.perf_counter`."""

    head: Pose | None = None
    hands: Mapping[str, Controller] = field(default_factory=dict)
    eyes: Pose | None = None
    """The gaze, along -z, if an eye tracker has it."""

    absence: str | None = None
    """Why the operator cannot be in control, such as "The headset was taken off"."""

    recentred: bool = False
    """The runtime has just moved the stage frame."""

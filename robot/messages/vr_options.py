"""The `--set vr.*` options.

They are outside `vr` because studies and scripts check them without a display, and `vr` may not import `app`.
"""

from dataclasses import dataclass

from robot.errors import InputError, require_within, unknown
from robot.messages.protocols import MAX_INPUT_AGE

HANDS = ("left", "right")
POINTERS = ("gripper", "controller", "gaze")


@dataclass(frozen=True, slots=True)
class VrOptions:
    """How the headset is drawn and its controllers are read.

    Attributes:
        hand: The main hand, which drives a lone arm.
        one_handed: Whether the main hand drives either arm in turn, and the other controller only stops.
        scale: Metres of tool motion per metre of hand motion.
        fine_scale: The share of the hand's motion and turning that is left in fine mode.
        smoothing: Cut-off of the jitter filter for a hand at rest, in Hz; 0 is no filter. Tremor lies at 8 to 12 Hz.
        pointer: What points, for an engine that suggests by pointing: one of `POINTERS`.
        haptics: The strength of vibration, from 0 (none) to 1.
        gaze: Whether to read the eye tracker, if there is one.
        wrist_view: Whether to show the wrist camera's panel.
        samples: Samples per pixel, for anti-aliasing; 0 is none.
        resolution: Width and height of each eye's picture, as a share of what the runtime recommends.
        timeout: Seconds without a new frame after which a held arm stops. Only a simulated robot accepts more than 0.1.
    """

    hand: str = "right"
    one_handed: bool = False
    scale: float = 1.0
    fine_scale: float = 0.3
    smoothing: float = 3.0
    pointer: str = "gripper"
    haptics: float = 1.0
    gaze: bool = True
    wrist_view: bool = True
    samples: int = 4
    resolution: float = 1.0
    timeout: float = MAX_INPUT_AGE

    def __post_init__(self) -> None:
        if self.hand not in HANDS:
            raise InputError(f"hand: {unknown('hand', self.hand, HANDS)}")
        if self.pointer not in POINTERS:
            raise InputError(f"pointer: {unknown('pointer', self.pointer, POINTERS)}")
        require_within(self, scale=(0.1, 3), fine_scale=(0.05, 1), smoothing=(0, 50), haptics=(0, 1))
        require_within(self, samples=(0, 16), resolution=(0.1, 2), timeout=(0.02, 5))

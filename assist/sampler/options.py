"""The options of `sampler`."""

from dataclasses import dataclass

from robot.errors import InputError, require_within, unknown

KINDS = ("learned", "exact")


@dataclass(frozen=True)
class SamplerOptions:
    """The options of `sampler`, set with `--set sampler.NAME=VALUE`.

    The published method has `task_share=0`, `period=0.04`, `pinch=false`, `capture=0` and `carrying=false`.

    Each margin is added to a network's cost, which runs from −1 to 1, so more is more cautious. Ordinary postures of
    a wrist, and good grasps, lie near their networks' boundaries. There a false alarm holds the arm back, while the
    guard catches a missed self-collision and a slightly crooked pre-grasp still holds.

    Attributes:
        samples: The configurations that are drawn in one step.
        static_margin: The margin against the table.
        self_margin: The margin against the arm itself.
        mutual_margin: The margin against the other arm.
        dynamic_margin: The margin against objects.
        grasp_margin: The margin of the pre-grasp.
    """

    constraints: str = "learned"
    """"learned" for the networks, or "exact" for the geometry core."""

    weights: str = ""
    """A file from `tandem train`. By default, whichever shipped or trained weights match the rig."""

    samples: int = 1024
    period: float = 0.02
    """Seconds between steps."""

    window: int = 3
    """Length of the Hann filter; 1 is none."""

    task_share: float = 0.6
    """Share of the samples that are drawn around the IK step in task space."""

    lazy: bool = True
    """Score the samples in order of distance, and stop at the first feasible block."""

    pinch: bool = True
    """A pre-grasp must be centred and square; false only asks for the tool point to be inside the object."""

    capture: float = 0.015
    """Within this many metres of the target object, samples reach further to find a pre-grasp."""

    gaze: float = 3.0
    """Log-odds per second that dwelling on an object adds."""

    carrying: bool = True
    """Keep the constraints on while something is held."""

    upright_deg: float = 0.0
    """Keep a held object within this angle of how it stood; 0 is off."""

    static_margin: float = 0.0
    self_margin: float = -0.8
    mutual_margin: float = 0.0
    dynamic_margin: float = 0.0
    grasp_margin: float = -0.5

    def __post_init__(self) -> None:
        if self.constraints not in KINDS:
            raise InputError(f"constraints: {unknown('kind', self.constraints, KINDS)}")
        margins = ("static_margin", "self_margin", "mutual_margin", "dynamic_margin", "grasp_margin")
        require_within(
            self,
            samples=(16, 16384),
            period=(0.01, 0.2),
            window=(1, 15),
            task_share=(0, 1),
            capture=(0, 0.05),
            gaze=(0, 100),
            upright_deg=(0, 90),
            **dict.fromkeys(margins, (-0.99, 0.99)),
        )

"""The `--set world.*` options."""

from dataclasses import dataclass

from robot.errors import InputError, require_within, unknown

SOURCES = ("scene", "cameras")


@dataclass(frozen=True)
class WorldOptions:
    """Where the engines and the guard get their objects from.

    Attributes:
        source: "scene" for the objects that the scene file declares, or "cameras" for perceived ones.
        catalogue: Meshes to recognise, separated by commas: "built-in", "none", built-in names, files or folders.
        weights: For Mask R-CNN: a file, or "coco" for torchvision's. Without any, objects are told apart by geometry.
        period: Seconds per camera from one look to the next: exactly in lockstep, and at least in real time.
        stale_after: The age of the last look, in seconds, at which the arms are slowed.
        padding: Points within this many metres of the robot's model are taken for the robot. It has to cover
            noise, calibration error and cables.
        points: Whether the cameras' points are drawn.
        noise: The depth noise of a simulated camera at a range of 1 m, in metres.
    """

    source: str = "scene"
    catalogue: str = "built-in"
    weights: str = ""
    period: float = 0.2
    stale_after: float = 1.5
    padding: float = 0.012
    points: bool = True
    noise: float = 0.0015

    def __post_init__(self) -> None:
        if self.source not in SOURCES:
            raise InputError(f"source: {unknown('source', self.source, SOURCES)}")
        require_within(
            self, period=(0.03, 5.0), stale_after=(0.2, 5.0), padding=(0.005, 0.06), noise=(0.0, 0.01)
        )

    @property
    def cameras(self) -> bool:
        """Whether the world is perceived."""
        return self.source == "cameras"

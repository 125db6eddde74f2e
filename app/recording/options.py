"""The `--set record.*` options."""

from dataclasses import dataclass

from robot.errors import require_within


@dataclass(frozen=True, slots=True)
class RecordOptions:
    """Which pictures a recording holds besides its ticks.

    Attributes:
        cameras: Whether to store pictures from each wrist and from a fixed scene camera. They are rendered from the
            model.
        fps: Pictures per second from each camera, at most.
        width: Of each picture, in pixels.
        height: Of each picture, in pixels.
    """

    cameras: bool = False
    fps: int = 10
    width: int = 640
    height: int = 480

    def __post_init__(self) -> None:
        require_within(self, fps=(1, 60), width=(16, 1920), height=(16, 1920))

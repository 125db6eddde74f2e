"""One RGB-D picture, and the interface of whatever gives them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from robot.model.camera import Intrinsics


@dataclass(frozen=True, eq=False)
class Frame:
    """Colour and depth from one viewpoint, aligned pixel for pixel."""

    color: NDArray[np.uint8]
    """Height × width × RGB."""

    depth: NDArray[np.float32]
    """Metres along the camera's z axis; 0 where nothing was measured."""

    intrinsics: Intrinsics
    time: float = 0.0
    """When it was taken, by `time.perf_counter`; in a lockstep simulation, robot time."""

    @cached_property
    def points(self) -> NDArray[np.float32]:
        """Height × width × xyz in the camera's frame; zeros where nothing was measured."""
        lens = self.intrinsics
        across = ((np.arange(lens.width) - lens.cx) / lens.fx).astype(np.float32)
        down = ((np.arange(lens.height) - lens.cy) / lens.fy).astype(np.float32)
        return np.stack([self.depth * across, self.depth * down[:, None], self.depth], axis=-1)


class FrameSource(Protocol):
    """A camera, a recording or a frame folder. Whatever is wrong with it is raised as a `TandemError`."""

    def read(self) -> Frame | None:
        """Return the newest frame, waiting a second or two at most; None at the end of a recording."""
        ...

    def close(self) -> None:
        """Let go of the device or file."""
        ...

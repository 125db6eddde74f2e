"""Where the robot was when a frame was taken."""

from collections import deque

from app.sensing.messages import Moment
from app.sensing.perceiver import SKEW, Shot
from perception.cameras.frame import Frame
from robot.model.camera import CameraMount

_KEPT = 500


class History:
    """The last few seconds. One thread may add while another asks."""

    def __init__(self) -> None:
        self._moments: deque[Moment] = deque(maxlen=_KEPT)

    def __bool__(self) -> bool:
        return bool(self._moments)

    def add(self, moment: Moment) -> None:
        """Take in the newest moment."""
        self._moments.append(moment)

    def shot(self, mount: CameraMount, frame: Frame) -> Shot:
        """Return a frame with the moments nearest to it."""
        moments = self._moments.copy()
        now, earlier = (
            min(moments, key=lambda each: abs(each.time - frame.time + lag)) for lag in (0.0, SKEW)
        )
        return Shot(mount, frame, now, earlier)

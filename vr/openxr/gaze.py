"""The operator's gaze through Meta's own extension, the only one that Quest Link has for it."""

import numpy as np
import xr

from robot.geometry.pose import Pose, least_rotation, norm
from vr.openxr import poses
from vr.openxr.session import XrSession

_MIN_CONFIDENCE = 0.5


class MetaEyeTracker:
    """Reads `XR_FB_eye_tracking_social`, which gives a ray for each eye. It ends with its session.

    Raises:
        xr.XrException: If the operator has not allowed eye tracking.
    """

    def __init__(self, session: XrSession) -> None:
        self._tracker = xr.create_eye_tracker_fb(session.handle)
        self._stage = session.stage

    def at(self, time: int) -> Pose | None:
        """Return the mean of the eyes that are seen, on the stage and looking along -z; None if neither is."""
        gazes = xr.get_eye_gazes_fb(self._tracker, xr.EyeGazesInfoFB(self._stage, time)).gaze
        seen = [gaze for gaze in gazes if gaze.is_valid and gaze.gaze_confidence >= _MIN_CONFIDENCE]
        eyes = [pose for gaze in seen if (pose := poses.from_xr(gaze.gaze_pose)) is not None]
        if not eyes:
            return None
        first, backward = eyes[0].rotation, np.mean([eye.rotation[:, 2] for eye in eyes], axis=0)
        if norm(backward) < 0.5:  # no two eyes look that far apart
            return None
        turn = least_rotation(first[:, 2], backward / norm(backward))
        return Pose(np.mean([eye.position for eye in eyes], axis=0), turn @ first)

"""Compiling the kernels that a first look at an empty table would not need."""

import numpy as np

from perception.cameras.frame import Frame
from perception.reconstruction.evidence import evidence_for
from perception.reconstruction.icp import gaps, misfit
from perception.reconstruction.view import view_of
from perception.segmentation import instances
from robot.geometry.clouds.cloud import Cloud
from robot.geometry.pose import Pose
from robot.geometry.shapes import Box
from robot.model.camera import Intrinsics


def warm_up() -> None:
    """Run each kernel once."""
    instances.warm_up()
    frame = Frame(
        np.zeros((16, 16, 3), np.uint8), np.ones((16, 16), np.float32), Intrinsics(400, 400, 8, 8, 16, 16)
    )
    view = view_of(frame, Pose(), np.array([[-1.0, -1.0], [1.0, 1.0]]))
    shape = Cloud(Box((0.04, 0.04, 0.04)).surface(0.004)[0]).centred()[0]
    gaps(shape, Pose(), view.above.places)
    misfit(shape, Pose(), view.above)
    evidence_for(shape, Pose(), [view])

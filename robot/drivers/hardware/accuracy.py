"""Checking Tandem's kinematic model of a real arm against the poses that its controller calculates."""

import math
from dataclasses import replace

import numpy as np

from robot.drivers.hardware.messages import ReportedPose
from robot.geometry.pose import Pose, norm
from robot.model.connection import ACCURACY_RANGE
from robot.model.kinematics import Kinematics
from robot.model.rig import Arm, Rig


class ModelCheck:
    """Compares the flange poses that one arm's controller calculates with those of the nominal model.

    Args:
        rig: A `derated` rig.
        arm: One of its arms.

    Attributes:
        covered: The largest difference that the guard's margin covers, in metres. A gripper keeps half the margin.
    """

    def __init__(self, rig: Rig, arm: Arm) -> None:
        self._arm = arm
        self._kinematics = Kinematics(replace(rig, arms=(replace(arm, world_from_base=Pose()),)))
        self._tool_from_flange = arm.gripper.flange_from_tool.inverse()
        self.covered = rig.limits.margin / 2

    def difference(self, reported: ReportedPose) -> float | None:
        """Return how far apart the controller and the model put the arm's end.

        Args:
            reported: The controller's pose, with the joint angles that it is for.

        Returns:
            The distance in metres at the flange or at the tool point, whichever is more. None if what the controller
            reports is not a valid pose.
        """
        matrices = reported.base_from_end, reported.flange_from_end
        if not all(np.isfinite(each).all() and abs(np.linalg.det(each) - 1) < 0.01 for each in matrices):
            return None
        base_from_end, flange_from_end = map(Pose.from_matrix, matrices)
        theirs = base_from_end @ flange_from_end.inverse()
        ours = self._kinematics.tool_poses(reported.joints)[self._arm.name] @ self._tool_from_flange
        points = np.array([np.zeros(3), self._arm.gripper.flange_from_tool.position])
        # The simulator franka-sim takes the last link's frame for the flange, which is 107 mm further out.
        flanges = theirs, theirs @ self._arm.model.link_from_flange
        return min(max(map(norm, each.apply(points) - ours.apply(points))) for each in flanges)

    def excess(self, difference: float) -> str | None:
        """Describe a difference that the margin does not cover, with its remedy.

        Args:
            difference: In metres, as `difference` returns it.

        Returns:
            Words that continue "The left arm", or None if the margin covers it.
        """
        if difference <= self.covered:
            return None
        needed = math.ceil(1000 * difference + 1) / 1000  # with room for the postures next to this one
        remedy = (
            f"Set accuracy = {needed:g} for it in the rig file"
            if needed <= ACCURACY_RANGE[1]
            else "That is more than calibration explains: check its model"
        )
        return (
            f"is {1000 * difference:.1f} mm from Tandem's model by its controller's account, "
            f"and the margin covers {1000 * self.covered:g} mm. {remedy}"
        )

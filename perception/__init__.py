"""From objects to the ways of picking them up and putting them down."""

from perception.grasping.grasps import Grasp, find_grasps, grasp_type

__all__ = ["Grasp", "find_grasps", "grasp_type"]

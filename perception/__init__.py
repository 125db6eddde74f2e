"""From objects to the ways of picking them up and putting them down."""

from perception.grasping.grasp_types import grasp_type
from perception.grasping.grasps import Grasp, find_grasps

__all__ = ["Grasp", "find_grasps", "grasp_type"]

"""What differs between `pointing` and `inference`: how a suggestion is chosen."""

from abc import ABC, abstractmethod

import numpy as np

from assist.engine import Situation
from perception.grasping.pointing.grasping import Grasping
from perception.grasping.pointing.placing import Carried, Placing
from perception.grasping.pointing.suggestion import Refusal, SearchOptions, Suggestion
from perception.grasping.workspace import Workspace
from robot.geometry.pose import Array
from robot.messages.cues import Ray


class Suggester(ABC):
    """Makes one arm's suggestions."""

    def __init__(self, workspace: Workspace, arm: str, options: SearchOptions) -> None:
        self.workspace, self.arm, self.options = workspace, arm, options
        self.grasping, self.placing = Grasping(workspace, arm, options), Placing(workspace, arm, options)

    @abstractmethod
    def watch(self, situation: Situation, load: Carried | None) -> Ray | None:
        """Take in one tick, and return the ray to show."""

    @abstractmethod
    def suggest(self, situation: Situation, load: Carried | None) -> Suggestion | Refusal:
        """Return the suggestion for what was last watched."""

    def joints(self, situation: Situation) -> Array:
        """Return the joint angles of all arms."""
        return np.concatenate([situation.arms[name].joints for name in self.workspace.rig.arm_names])

    def taken(self, situation: Situation) -> list[str]:
        """Return the names of the objects in any gripper."""
        return [state.holding for state in situation.arms.values() if state.holding is not None]

"""Direct control."""

from typing import Any

from assist.engine import Engine, Proposal, Situation
from assist.motion.steering import Steering
from robot.messages.cues import Cues
from robot.model.rig import Rig


class Manual(Engine):
    """No assistance: the arm does what you do."""

    def __init__(self, rig: Rig, options: Any = None) -> None:
        """Make the engine for a `rig`. It has no `options`."""
        super().__init__(rig, options)
        self._steering = Steering()

    def reset(self) -> None:
        self._steering.reset()

    def step(self, situation: Situation) -> Proposal:
        twists = {arm: command.twist for arm, command in situation.operator.arms.items()}
        return Proposal(self._steering.steer(situation, twists), Cues(status="Manual control"))

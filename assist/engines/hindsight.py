"""Shared control by hindsight optimisation (Javdani et al. 2018), and Yow et al.'s no-assist variant."""

from dataclasses import dataclass

import numpy as np

from assist.engine import Situation
from assist.intent.goals import Goals
from assist.intent.prediction import Prediction
from assist.motion.arbitration import Arbitration, ArbitrationOptions, opposes
from assist.shared_control import Assistant, SharedControl
from robot.geometry.pose import Array
from robot.messages.cues import Cues
from robot.model.rig import Arm


@dataclass(frozen=True)
class HindsightOptions(ArbitrationOptions):
    """The options of `hindsight`, set with `--set hindsight.NAME=VALUE`."""

    no_assist: bool = False
    """Give no assistance in any tick in which it would oppose the operator (HO+NoAssist)."""


class Hindsight(SharedControl):
    """Guesses your goal from how you steer and helps towards it. Hold assist to let it finish."""

    Options = HindsightOptions

    def assistant(self, arm: Arm) -> "HindsightAssistant":
        return HindsightAssistant(arm, self.options)


class HindsightAssistant(Assistant[Goals]):
    """Adds the belief-weighted pull towards one arm's goals.

    Args:
        arm: The arm that it helps.
        options: The engine's options.
    """

    def __init__(self, arm: Arm, options: HindsightOptions) -> None:
        super().__init__(arm)
        self._no_assist = options.no_assist
        self._prediction, self._arbitration = Prediction(arm, options), Arbitration(options)

    def step(self, goals: Goals, situation: Situation) -> Array:
        operator, prediction = situation.operator, self._prediction
        twist = operator.arms[self.arm.name].twist
        prediction.update(goals, situation)
        if not self.may_help(situation) or not prediction.goals:
            self._arbitration.forget()
            return np.zeros(6)
        help_given = self._arbitration.assistance(prediction, twist, operator.assist)
        return np.zeros(6) if self._no_assist and opposes(twist, help_given) else help_given

    def cues(self) -> Cues:
        return self._prediction.cues()

"""An engine that also takes the direction in which the gripper is aimed as evidence of the goal."""

import numpy as np

import tandem


class AimEvidence(tandem.Evidence):
    """Favours the goals that lie along the gripper's axis."""

    def assess(self, belief, observation):
        tool = observation.world_from_tool
        sight = np.array([goal.position for goal in belief.goals]) - tool.position
        cosines = sight @ tool.rotation[:, 2] / np.maximum(np.linalg.norm(sight, axis=1), 1e-9)
        return tandem.Likelihood(4.0 * cosines)


class AimedAssistant(tandem.Assistant):
    """Pulls one arm towards its likely goals."""

    def __init__(self, arm, options):
        super().__init__(arm)
        self.prediction = tandem.Prediction(arm, options, [*options.evidence(), AimEvidence()])
        self.arbitration = tandem.Arbitration(options)

    def step(self, goals, situation):
        self.prediction.update(goals, situation)
        if not self.may_help(situation):
            self.arbitration.forget()
            return np.zeros(6)
        twist = situation.operator.arms[self.arm.name].twist
        return self.arbitration.assistance(self.prediction, twist, situation.operator.assist)

    def cues(self):
        return self.prediction.cues()


class Aimed(tandem.SharedControl):
    """Guesses your goal from how you steer and where the gripper is aimed."""

    Options = tandem.ArbitrationOptions

    def assistant(self, arm):
        return AimedAssistant(arm, self.options)

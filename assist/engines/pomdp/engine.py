"""The engine `pomdp` of Yow et al., which chooses between helping and asking."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from assist.engine import OPEN_CLOSURE, RESTING_DEFLECTION, Situation
from assist.engines.pomdp.dialogue import Dialogue, question_text
from assist.engines.pomdp.planner import HINDSIGHT, NO_ASSIST, Particles, PomdpOptions, plan, resample
from assist.engines.pomdp.solver import TRUTHFUL
from assist.intent.belief import Likelihood
from assist.intent.goals import Goals
from assist.intent.prediction import Prediction
from assist.motion.arbitration import Arbitration
from assist.shared_control import Assistant, SharedControl
from robot.geometry.pose import Array, Pose, norm
from robot.messages.cues import Cues, Question
from robot.messages.operator_input import FULL_TWIST, deflections
from robot.model.rig import Arm

_NEAR_GRASP, _AWAY = 0.12, 0.25  # metres from the grasp: a hand-over may begin, and it ends
_CORRECTING = 0.8  # seconds of steering that does not go along with the assistance
_AGREES = 0.5  # cosine

_STEERED_LATELY = 3.0  # seconds: nobody is asked anything while they are doing nothing
_THERE = 0.03  # metres from a goal within which nothing is asked either


class HandOver:
    """Stops the assistance when the operator wants a grasp that is not on the list.

    Attributes:
        active: Whether the operator has the arm to themselves.
    """

    def __init__(self) -> None:
        self.active = False
        self._corrected, self._away = 0.0, _AWAY

    def begin(self, distance: float) -> None:
        """Stop assisting now, with the tool `distance` metres from the grasp."""
        self.active, self._away = True, max(_AWAY, distance + 0.1)

    def end(self) -> None:
        """Assist again."""
        self.active, self._corrected, self._away = False, 0.0, _AWAY

    def update(self, distance: float, twist: Array, pull: Array, dt: float) -> None:
        """Take in one tick, and become active after enough steering against the pull.

        Args:
            distance: The metres from the tool to the likeliest grasp.
            twist: The operator's twist in the world frame, in m/s and rad/s, shape (6,).
            pull: The pull towards that grasp, shape (6,).
            dt: The length of the tick, in seconds.
        """
        if distance > self._away:
            self.end()
            return
        steering = twist / FULL_TWIST
        half = slice(0, 3) if norm(steering[:3]) > norm(steering[3:]) else slice(3, 6)
        size = norm(steering[half])
        if distance < _NEAR_GRASP and size > RESTING_DEFLECTION:
            along = steering[half] @ pull[half] > _AGREES * size * norm(pull[half])
            self._corrected = max(0.0, self._corrected + (-dt if along else dt))
            self.active |= self._corrected >= _CORRECTING


class Pomdp(SharedControl):
    """Guesses your goal, and asks aloud when knowing would help. Hold assist to let it finish."""

    Options = PomdpOptions
    asks = True

    @cached_property
    def _dialogue(self) -> Dialogue:
        return Dialogue(self.options.time_out)

    def assistant(self, arm: Arm) -> "PomdpAssistant":
        return PomdpAssistant(arm, self.options, self._dialogue)


class PomdpAssistant(Assistant[Goals]):
    """Plans for one arm a few times a second, and then pulls, holds back or asks.

    Args:
        arm: The arm that it helps.
        options: The engine's options.
        dialogue: The open question, which the arms share.
    """

    def __init__(self, arm: Arm, options: PomdpOptions, dialogue: Dialogue) -> None:
        super().__init__(arm)
        self._options, self._dialogue = options, dialogue
        self._prediction = Prediction(arm, options, options.evidence(per_pose=True))
        self._arbitration, self._hand_over = Arbitration(options), HandOver()
        self._asked: set[object] = set()
        self._until_plan, self._idle = 0.0, np.inf
        self._move, self._goal, self._pose = NO_ASSIST, 0, 0
        self._goals_planned_for: object = None
        self._was_asked_to_help = False
        self._grasp_at = np.zeros(3)
        """The likeliest grasp; during a hand-over the one that was given up, wherever the belief strays."""

    def rest(self) -> None:
        self._dialogue.close(self.arm.name, answered=False)
        self._move, self._idle = NO_ASSIST, np.inf

    def step(self, goals: Goals, situation: Situation) -> Array:
        name, prediction, dt = self.arm.name, self._prediction, situation.dt
        operator, tool = situation.operator, situation.tools[name]
        twist, carried = operator.arms[name].twist, prediction.load is not None
        prediction.update(goals, situation)
        deflection = max(deflections(twist))
        self._idle = 0.0 if deflection > RESTING_DEFLECTION else self._idle + dt
        self._dialogue.wait(name, deflection, dt)
        self._listen(situation)
        grasping = situation.arms[name].closure > OPEN_CLOSURE and prediction.load is None
        if carried != (prediction.load is not None) or grasping or not prediction.goals:
            self._start_afresh()
        if not self.may_help(situation) or not prediction.goals:
            return np.zeros(6)
        scale = self._arbitration.scale(twist, operator.assist)
        if operator.assist:  # asking for help answers nothing, but is moving on
            self._dialogue.close(name, answered=False)
            if not self._was_asked_to_help:
                self._hand_over.end()
        self._was_asked_to_help = operator.assist
        if self._dialogue.is_about(name) or self._hands_over(tool, twist, dt):
            return np.zeros(6)
        self._until_plan -= dt
        if self._until_plan <= 1e-9 or prediction.goals is not self._goals_planned_for:
            self._until_plan = self._options.period
            self._plan(situation, scale)
        if self._move == HINDSIGHT or (operator.assist and self._options.deference):
            return self._arbitration.weights(prediction, twist, operator.assist) @ prediction.pulls * scale
        if self._move == NO_ASSIST or self._dialogue.is_about(name):
            return np.zeros(6)
        welcome = self._arbitration.welcome(prediction, twist, operator.assist)[self._goal]
        return prediction.pulls_towards(np.array([self._pose]))[0] * scale * welcome

    def cues(self) -> Cues:
        cues, question = self._prediction.cues(), self._dialogue.question
        index = self._subject() if self._dialogue.is_about(self.arm.name) else None
        if index is not None and question is not None:
            ghost = replace(self._prediction.ghost(index), strength=1.0)
            asked = replace(question, world_from_tool=ghost.world_from_tool)
            return Cues((ghost,), cues.belief, status="Waiting for yes or no", question=asked)
        if self._hand_over.active:
            return Cues(belief=cues.belief, status="Over to you. Press assist for help again")
        return cues

    def _start_afresh(self) -> None:
        self._dialogue.close(self.arm.name, answered=False)
        self._asked.clear()
        self._arbitration.forget()
        self._hand_over.end()

    def _subject(self) -> int | None:
        keys = [goal.key for goal in self._prediction.goals]
        return keys.index(self._dialogue.subject) if self._dialogue.subject in keys else None

    def _listen(self, situation: Situation) -> None:
        name, operator, goals = self.arm.name, situation.operator, self._prediction.goals
        if not self._dialogue.is_about(name):
            return
        index = self._subject()
        if index is None or operator.answer is not None:
            self._dialogue.close(name, answered=index is not None)
        if index is None or operator.answer is None:
            return
        fits = np.arange(len(goals)) == index
        if not operator.answer:
            fits = ~fits
            if operator.same_object and goals[index].object_name is not None:
                fits &= [goal.object_name == goals[index].object_name for goal in goals]
                if not fits.any():  # the grasp they want is none of ours
                    fits[index] = True
                    self._grasp_at = self._prediction.targets[index, :3, 3].copy()
                    self._hand_over.begin(norm(self._grasp_at - situation.tools[name].position))
        self._prediction.belief.add(Likelihood(np.log(np.where(fits, TRUTHFUL, 1 - TRUTHFUL))))
        self._until_plan = 0.0

    def _hands_over(self, tool: Pose, twist: Array, dt: float) -> bool:
        prediction = self._prediction
        leader = int(prediction.probabilities.argmax())
        if not self._hand_over.active:
            self._grasp_at = prediction.targets[leader, :3, 3].copy()
        distance = norm(self._grasp_at - tool.position)
        # While the goal is in doubt, steering another way is evidence about it, not a correction.
        if self._hand_over.active or (self._options.hand_over and prediction.probabilities[leader] > 0.9):
            self._hand_over.update(distance, twist, prediction.pulls[leader], dt)
        return self._hand_over.active

    def _plan(self, situation: Situation, scale: Array) -> None:
        name, prediction = self.arm.name, self._prediction
        belief, tool, goals = prediction.belief, situation.tools[name].matrix, prediction.goals
        costs = np.linalg.norm(belief.poses[:, :3, 3] - tool[:3, 3], axis=1)
        particles: Particles = resample(
            prediction.probabilities, belief.ends, prediction.chosen, costs, belief.pose_log_likelihoods()
        )
        may_ask = (
            self._dialogue.may_ask(name) and self._idle < _STEERED_LATELY and not situation.operator.assist
        )
        askable = np.array([goal.key not in self._asked for goal in goals])
        askable &= (prediction.probabilities >= self._options.ask_above) & (
            may_ask and belief.informed and costs.min() > _THERE
        )
        twist = situation.operator.arms[name].twist
        targets, pulls = belief.poses[particles.pose], prediction.pulls_towards(particles.pose)
        decided = plan(self._options, tool, twist, particles, targets, pulls, scale, askable)
        self._move, self._goals_planned_for = decided.move, goals
        if decided.move >= 0:
            self._goal, self._pose = int(particles.goal[decided.move]), int(particles.pose[decided.move])
        if decided.question is not None:
            goal = goals[decided.question]
            self._asked.add(goal.key)
            self._dialogue.ask(
                Question(name, question_text(goal, goals, situation.world), goal.object_name), goal.key
            )
            self._move = NO_ASSIST

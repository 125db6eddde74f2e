"""How the simulated operator deals with a question."""

import numpy as np

from app.simulated_operator.skill import Skill
from app.simulated_operator.trust import Trust
from robot.messages.snapshot import Snapshot


class Answers:
    """It lets go of the device, listens, and answers about its own wish."""

    def __init__(self, skill: Skill, rng: np.random.Generator) -> None:
        self._skill, self._rng = skill, rng
        self._text: str | None = None
        self._due: float | None = None

    def respond(self, seen: Snapshot, trust: Trust | None) -> tuple[bool, bool | None, bool]:
        """Return whether it is busy listening, this tick's answer, and whether a no means "same object"."""
        question = seen.cues.question
        if question is None or trust is None:  # with no wish to ask about, a question is ignored
            self._text = None
            return False, None, False
        if question.text != self._text:
            self._text, self._due = question.text, seen.time + self._skill.answer_time
        if self._due is None or seen.time < self._due:
            return True, None, False
        self._due = None
        yes, right_object = trust.verdict(question)
        if self._rng.random() < self._skill.wrong_answers:
            return True, not yes, False
        return True, yes, right_object and not yes

"""The one question that may be open at a time, whichever arm it is about."""

from collections.abc import Hashable

from robot.messages.cues import Question

_MOVING_ON = 0.3  # deflection that, kept up, means the operator is not going to answer
_GRACE = 2.0  # seconds of it: long enough to hear the question and let go of the stick
_AFTER_ANSWER, _AFTER_SILENCE = 0.5, 5.0


class Dialogue:
    """`question` is open until it is answered, times out or the operator moves on."""

    def __init__(self, time_out: float) -> None:
        self._time_out = time_out
        self.question: Question | None = None
        self.subject: Hashable = None
        self._age = self._steered = 0.0
        self._quiet: dict[str, float] = {}

    def is_about(self, arm: str) -> bool:
        """Return whether the open question is this arm's."""
        return self.question is not None and self.question.arm == arm

    def may_ask(self, arm: str) -> bool:
        """Return whether a new question can be opened."""
        return self.question is None and self._quiet.get(arm, 0.0) <= 0

    def ask(self, question: Question, subject: Hashable) -> None:
        """Open a question."""
        self.question, self.subject, self._age, self._steered = question, subject, 0.0, 0.0

    def close(self, arm: str, answered: bool) -> None:
        """End this arm's question. After one that was ignored, the next has to wait longer."""
        if self.is_about(arm):
            self.question, self._quiet[arm] = None, _AFTER_ANSWER if answered else _AFTER_SILENCE

    def wait(self, arm: str, deflection: float, dt: float) -> None:
        """Let one tick pass for an arm."""
        self._quiet[arm] = self._quiet.get(arm, 0.0) - dt
        if self.is_about(arm):
            self._age += dt
            self._steered += dt * (deflection > _MOVING_ON)
            if self._age >= self._time_out or self._steered >= _GRACE:
                self.close(arm, answered=False)

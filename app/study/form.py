"""Answering a questionnaire one question at a time, with a mouse or with the device that steers the arms."""

from app.inputs.steering import ActionState
from app.study.design import Condition, Item, Step, condition_order
from app.study.journal import Journal

_PUSHED, _RELEASED = 0.5, 0.25
_FIRST_REPEAT, _REPEAT = 0.45, 0.12


def condition_label(journal: Journal, condition: Condition) -> str:
    """Return what a participant knows a condition by: "Method 2" for their second, unless the study shows its name.

    Args:
        journal: The participant's.
        condition: One of the study's.
    """
    place = condition_order(journal.study, journal.number).index(condition) + 1
    return condition.name if journal.study.show_condition else f"Method {place}"


class QuestionnaireForm:
    """The state of a questionnaire while it is answered. It opens at the first question without an answer.

    No answer is chosen by default. Each is written to the journal as soon as it is confirmed.

    Args:
        journal: The participant's.
        step: A questionnaire's step that is not yet done.

    Attributes:
        items: The questions.
        index: Which of them is shown.
        chosen: The place in `options` of the answer that awaits confirming, if any.
        declining: Whether "no answer" awaits confirming instead.
    """

    def __init__(self, journal: Journal, step: Step) -> None:
        assert step.questionnaire is not None
        self.items, self._among = step.questionnaire.items, step.questionnaire.conditions
        self._journal, self._step = journal, step
        self._way, self._due = 0, 0.0
        self._released = False
        answered = journal.answers.get(step.key, {})
        self._turn_to(next(index for index, item in enumerate(self.items) if item.name not in answered))

    @property
    def item(self) -> Item:
        """The question that is shown."""
        return self.items[self.index]

    @property
    def options(self) -> list[tuple[str, int | str]]:
        """For each answer on offer, its label and the value that the journal keeps."""
        if own := self.item.values or self.item.options:
            return [(str(value), value) for value in own]
        order = condition_order(self._journal.study, self._journal.number)
        return [
            (condition_label(self._journal, each), each.name) for each in order if each.name in self._among
        ]

    def pick(self, index: int) -> None:
        """Choose the answer at `index` in `options`, without confirming it."""
        if 0 <= index < len(self.options):
            self.chosen: int | None = index
            self.declining = False

    def move(self, steps: int) -> None:
        """Move the choice by `steps` answers. With none chosen, start in a rating's middle or at a list's top."""
        last = len(self.options) - 1
        start = (last + (steps > 0)) // 2 if self.item.values else 0
        self.pick(start if self.chosen is None else min(max(self.chosen + steps, 0), last))

    def confirm(self) -> None:
        """Write the choice to the journal, if one has been made, and go to the next question."""
        if self.chosen is not None:
            self._keep(self.options[self.chosen][1])
        elif self.declining:
            self.decline()

    def decline(self) -> None:
        """Record that the participant gives no answer, and go to the next question."""
        self._keep(None)

    def back(self) -> None:
        """Return to the question before."""
        if self.index:
            self._turn_to(self.index - 1)

    def follow(self, intent: ActionState, now: float) -> None:
        """Apply a hand device's reading: its stick chooses, its gripper button confirms and its assist button goes
        back.

        Its mode or "no" button chooses to give no answer. That needs confirming too, as it may be meant for the
        arm.

        Args:
            intent: The device's axes, and its presses since the last reading.
            now: A monotonic clock in seconds, by which a held stick repeats.
        """
        right, away = intent.axes[:2].tolist()
        push = right if abs(right) >= abs(away) else away if self.item.values else -away
        if abs(push) < _RELEASED:
            self._way, self._released = 0, True
        elif abs(push) > _PUSHED and self._released:  # a push that began as steering is no answer
            way = 1 if push > 0 else -1
            if way != self._way or now >= self._due:
                self._way, self._due = way, now + (_REPEAT if way == self._way else _FIRST_REPEAT)
                self.move(way)
        if intent.presses["gripper"]:
            self.confirm()
        elif intent.presses["assist"]:
            self.back()
        elif intent.presses["mode"] or intent.presses["no"]:
            self.chosen, self.declining = None, True

    def _keep(self, value: int | str | None) -> None:
        if not self._journal.is_done(self._step):  # a second press can arrive before the form has gone
            self._journal.answer(self._step, self.item.name, value)
            self._turn_to(min(self.index + 1, len(self.items) - 1))

    def _turn_to(self, index: int) -> None:
        self.index, self._released, self.declining = index, False, False
        before = self._journal.answers.get(self._step.key, {}).get(self.item.name)
        self.chosen = next((place for place, (_, value) in enumerate(self.options) if value == before), None)

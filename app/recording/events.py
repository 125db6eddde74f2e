"""Noticing what happens from one tick to the next."""

from collections.abc import Iterator

from app.recording.tick import Event, Tick
from robot.messages.snapshot import Snapshot

_EPISODE_GAP = 1.0  # the guard acting again within this many seconds is still the same event


class EventFinder:
    """Feed it every tick."""

    def __init__(self) -> None:
        self._last: Snapshot | None = None
        self._restrained: dict[tuple[str, str], float] = {}

    def find(self, tick: Tick) -> Iterator[Event]:
        """Yield the events of one tick."""
        now, time = tick.snapshot, tick.time
        before, self._last = self._last or Snapshot(0.0, now.arms, now.world), now
        if any(name == "restart" for name, _ in now.requests):
            yield Event(time, "reset")
        if now.engine != before.engine:
            yield Event(time, "engine", now.engine)
        if (now.guard.halt is None) != (before.guard.halt is None):
            yield Event(time, "resume" if now.guard.halt is None else "stop", now.guard.halt or "")
        for restraint in now.guard.restraints:
            key = (restraint.arm, restraint.reason)
            if time - self._restrained.get(key, -_EPISODE_GAP) >= _EPISODE_GAP:
                yield Event(time, "guard", restraint.reason, restraint.arm)
            self._restrained[key] = time
        yield from _dialogue(time, before, now)
        if now.operator.assist and not before.operator.assist:
            yield Event(time, "assist")
        if (
            None not in (now.operator.mode, before.operator.mode)
            and now.operator.mode != before.operator.mode
        ):
            yield Event(time, "mode", now.operator.mode or "")
        for arm, state in now.arms.items():
            held = before.arms[arm].holding
            if held is not None and state.holding != held:
                yield Event(time, "release", held, arm)
            if state.holding not in (None, held):
                yield Event(time, "grasp", state.holding or "", arm)


def _dialogue(time: float, before: Snapshot, now: Snapshot) -> Iterator[Event]:
    asked, question, reading = before.cues.question, now.cues.question, now.operator
    if asked is not None and reading.answer is not None:
        answer = "yes" if reading.answer else "another grasp" if reading.same_object else "no"
        yield Event(time, "answer", answer, asked.arm, {"question": asked.text})
    if question is not None and (asked is None or asked.text != question.text):
        yield Event(time, "question", question.text, question.arm)

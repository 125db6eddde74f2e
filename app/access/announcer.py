"""Announcements for someone who cannot watch the status line: what has just changed, in a few words and a tone."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from app.access.board import BoardView
from robot.messages.snapshot import Snapshot

_PRECEDENCE = ("stop", "warning", "done", "mode")
_ALERT_TONES = {"stop": "stop", "assistance_off": "mode"}
_SPEAKING = 1.5
"""Seconds after an event in which the scan's steps are not spoken, or they would cut it off."""

_REPEAT_INTERVAL = 5.0
"""Seconds before a restraint, a notice or "Ready to grasp", which come and go, is announced again."""


class Announcement(NamedTuple):
    """One thing to say.

    Attributes:
        text: The words. They may include users' own, such as an object's name.
        tone: "stop", "warning", "done" or "mode"; or "step" for a move of the board's highlight, which needs no
            caption.
    """

    text: str
    tone: str


class Announcer:
    """Compares each moment with the one before, and announces what differs."""

    def __init__(self) -> None:
        self._facts: dict[str, Announcement] | None = None
        self._mark = ""
        self._spoken: dict[str, float] = {}
        self._latest: list[tuple[str | None, Announcement]] = []
        self._latched = ""

    @property
    def caption(self) -> str:
        """The latest announcement, less whatever in it has stopped being true."""
        facts = self._facts or {}
        true = (said.text for topic, said in self._latest if topic is None or facts.get(topic) == said)
        return ". ".join(dict.fromkeys(true))

    def update(
        self,
        now: float,
        snapshot: Snapshot,
        alerts: Iterable[tuple[str, str, str]],
        arm: str,
        board: BoardView | None,
        news: Iterable[str],
    ) -> Announcement | None:
        """Return what to announce now, if anything.

        Args:
            now: The time, in seconds.
            snapshot: The one that is on screen.
            alerts: Those of the status view-model, each as topic, level and text.
            arm: The arm that is steered.
            board: The board's state; None if no scheme is selected.
            news: Messages that a snapshot does not show, from `SchemeController.events`.
        """
        facts = dict(_facts(snapshot, alerts, arm, board))
        # How things stand at the start is no news, except that the guard is off.
        before = self._facts or {topic: fact for topic, fact in facts.items() if topic != "guard_off"}
        self._facts = facts
        events: list[tuple[str | None, Announcement]] = [
            (None, Announcement(text, "warning" if text == "Timed out" else "done")) for text in news
        ]
        latched, self._latched = self._latched, _latched(board)
        if latched and not self._latched and not events:  # news would say why it ended
            events.append((None, Announcement(f"{latched} ended", "done")))
        for topic, fact in facts.items():
            too_soon = (
                topic in ("restraint", "notice", "ghost")
                and now < self._spoken.get(topic, -math.inf) + _REPEAT_INTERVAL
            )
            if fact != before.get(topic) and not too_soon:
                self._spoken[topic] = now
                events.append((topic, fact))
        mark, self._mark = self._mark, _mark(board)
        if events:
            self._spoken[""], self._latest = now, events
            return Announcement(self.caption, min((said.tone for _, said in events), key=_PRECEDENCE.index))
        if self._mark not in ("", mark):
            return (
                Announcement(self._mark, "step")
                if now >= self._spoken.get("", -math.inf) + _SPEAKING
                else None
            )
        return None


def _facts(
    snapshot: Snapshot, alerts: Iterable[tuple[str, str, str]], arm: str, board: BoardView | None
) -> Iterator[tuple[str, Announcement]]:
    """Yield what is true now, by topic. A later fact replaces an earlier one on the same topic."""
    cues = snapshot.cues
    yield "stop", Announcement("Resumed", "done")
    yield "arm", Announcement(f"{arm.capitalize()} arm", "mode")
    if snapshot.engine:
        yield "engine", Announcement(f"Assistance: {snapshot.engine}", "mode")
    if cues.switched_on:
        yield "assistance_off", Announcement("Assistance is on", "mode")
    for topic, _, text in alerts:
        if topic != "question":  # the voice asks it, and the board turns to its answers
            yield topic, Announcement(text, _ALERT_TONES.get(topic, "warning"))
    if (state := snapshot.arms.get(arm)) is not None:
        empty = "Gripper closed and empty" if state.closure > 0.9 else "Gripper open"
        yield "grip", Announcement(f"Holding {state.holding}" if state.holding else empty, "done")
    if any(each.ready and each.arm == arm for each in cues.following):
        yield "ghost", Announcement("Ready to grasp", "done")
    if board is None:
        if snapshot.operator.mode is not None:
            yield "mode", Announcement("Turning" if snapshot.operator.mode == "rotate" else "Moving", "mode")
    elif board.latched:
        yield "latch", Announcement(f"{_latched(board)} on", "mode")
    elif board.signals and board.group is not None and board.group.title:
        yield "mode", Announcement(f"Mode: {board.group.title}", "mode")
    if board is not None and board.page.columns == 1 and board.page.name not in ("stopped", ""):
        yield "page", Announcement(board.page.title, "mode")


def _latched(board: BoardView | None) -> str:
    return board.page.text(board.running[0]) if board is not None and board.latched else ""


def _mark(board: BoardView | None) -> str:
    if board is None or board.signals:
        return ""
    return board.page.text(board.focus) if board.focus else board.group.title if board.group else ""

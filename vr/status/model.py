"""The view-model: from a snapshot to what the operator must know, and what to do next.

The window, the headset's panel, the board's announcements, a study's windows, playback and exported videos take their
words from here. They choose where an alert stands, but never whether it is shown.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from robot.messages.snapshot import Snapshot
from vr.status.coach import Coach, NextStep
from vr.status.controls import Controls

Level = Literal["good", "info", "question", "warning", "danger"]
Topic = Literal["stop", "question", "guard_off", "restraint", "assistance_off", "notice", "other"]


class Alert(NamedTuple):
    """One thing that the operator must know.

    Attributes:
        topic: What it is about. A snapshot has at most one alert on each topic. "other" is for what a window
            knows and the snapshot does not, such as where a recording was saved.
        level: How much it matters, which sets its colour and its tone.
        text: The words to show. They may hold users' text, such as an object's name.
    """

    topic: Topic
    level: Level
    text: str


GUARD_OFF = Alert("guard_off", "danger", "Guard off: collisions are not prevented")


@dataclass(frozen=True, slots=True)
class Status:
    """All that there is to say about one tick.

    Attributes:
        alerts: What the operator must know, the most urgent first. Empty while all is well.
        next_step: What to do, in the names of the controls in hand.
    """

    alerts: tuple[Alert, ...]
    next_step: NextStep


class StatusModel:
    """Turns one operator's snapshots into `Status` values. Give it the snapshots in their order."""

    def __init__(self) -> None:
        self._coach = Coach()

    def update(self, snapshot: Snapshot, arm: str, controls: Controls) -> Status:
        """Return the status of a tick.

        Args:
            snapshot: The latest tick.
            arm: The name of the arm that the operator is steering.
            controls: What the operator has in hand.
        """
        return Status(alerts_of(snapshot), self._coach.advise(snapshot, arm, controls))


def alerts_of(snapshot: Snapshot) -> tuple[Alert, ...]:
    """Return what the operator must know about a tick, the most urgent first.

    No alert displaces another, except that a stop makes the guard's restraints irrelevant.

    Args:
        snapshot: A live or recorded tick.
    """
    guard, cues, alerts = snapshot.guard, snapshot.cues, []
    if guard.halt is not None:
        alerts.append(Alert("stop", "danger", f"Stopped: {guard.halt}"))
    if cues.question is not None:
        alerts.append(Alert("question", "question", cues.question.text))
    if not guard.enabled:
        alerts.append(GUARD_OFF)
    if guard.restraints and guard.halt is None:
        several = len(snapshot.arms) > 1
        reasons = (f"{each.arm.capitalize()} arm: " * several + each.reason for each in guard.restraints)
        alerts.append(Alert("restraint", "warning", "; ".join(dict.fromkeys(reasons))))
    if cues.switched_on is False:
        alerts.append(Alert("assistance_off", "warning", "Assistance is off"))
    if cues.notice:
        alerts.append(Alert("notice", "warning", f"Warning: {cues.notice}"))
    return tuple(alerts)


def arrange(alerts: Iterable[Alert], *shown_elsewhere: Topic) -> list[Alert]:
    """Return the alerts for a list that may run out of room. "Guard off" comes first, so it is never cut.

    Args:
        alerts: As from `alerts_of`.
        *shown_elsewhere: The topics that have a place of their own, such as a banner.
    """
    return sorted((each for each in alerts if each.topic not in shown_elsewhere), key=GUARD_OFF.__ne__)


def guard_line(alerts: Iterable[Alert]) -> tuple[Level, str]:
    """Return one line on what the guard is doing, after how much it matters.

    Args:
        alerts: As from `alerts_of`.
    """
    about = arrange(alerts, "question", "assistance_off", "notice")
    if not about:
        return "good", "Guard on: all clear"
    return about[0].level, ". ".join(each.text for each in about)

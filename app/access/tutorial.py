"""The tutorial: seven short lessons in moving, stopping, grasping and using assistance, worded for the device in
use.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from app.access.schemes import Scheme
from app.inputs.hints import Hint
from robot.geometry.pose import Pose, norm
from robot.messages.snapshot import Snapshot

LESSONS = 7
_FAR_ENOUGH = 0.03


class Lesson(NamedTuple):
    """What to do now.

    Attributes:
        number: From 1 to `LESSONS`.
        text: The instruction. If it is empty, the window's usual next step serves as one.
    """

    number: int
    text: str


class Tutorial:
    """Follows a person through the lessons. Each ends when a snapshot shows that it has been done."""

    def __init__(self) -> None:
        self._number = 1
        self._began: Pose | None = None
        self._halfway = False

    @property
    def finished(self) -> bool:
        """Whether the last lesson has been done."""
        return self._number > LESSONS

    def skip(self) -> None:
        """Go on to the next lesson."""
        self._number, self._began, self._halfway = self._number + 1, None, False

    def follow(self, snapshot: Snapshot, arm: str, hints: Iterable[Hint], scheme: Scheme | None) -> Lesson:
        """Go on to the next lesson if this one has been done, and return the present one.

        Args:
            snapshot: The latest.
            arm: The arm that is steered.
            hints: The on-screen help, which names the controls.
            scheme: The selected scheme; None with the keyboard or a hand device.
        """
        if not self.finished and self._is_done(snapshot, arm):
            self.skip()
        controls = {hint.action: hint.control for hint in hints}
        if self.finished:
            return Lesson(LESSONS, "Well done: that was a whole pick and place. The tutorial is over.")
        return Lesson(self._number, "" if snapshot.guard.halt else _texts(controls, scheme)[self._number - 1])

    def _is_done(self, snapshot: Snapshot, arm: str) -> bool:
        state = snapshot.arms[arm]
        self._began = self._began or state.world_from_tool
        moved = state.world_from_tool.position - self._began.position
        there_and_back: dict[int, Callable[[], tuple[bool, bool]]] = {
            1: lambda: (True, norm(moved[:2]) > _FAR_ENOUGH),
            2: lambda: (True, abs(moved[2]) > _FAR_ENOUGH),
            3: lambda: (snapshot.guard.halt is not None, snapshot.guard.halt is None),
            4: lambda: (state.closure > 0.5 or state.holding is not None, state.closure < 0.1),
            5: lambda: (True, snapshot.operator.assist or state.holding is not None),
            6: lambda: (True, state.holding is not None),
            7: lambda: (state.holding is not None, state.holding is None),
        }
        first, second = there_and_back[self._number]()
        self._halfway |= first
        return self._halfway and second


def _texts(controls: Mapping[str, str], scheme: Scheme | None) -> tuple[str, ...]:
    def named(action: str) -> str:
        return controls.get(action, action.replace("_", " "))

    how, lift, stop = "", f"Now go up or down with {named('height')}.", f"Press {named('stop')}"
    if scheme is not None and scheme.axes:
        switch = scheme.signals["switch"].lower()
        how = "The arrows on the keys show what each signal does."
        lift += f" Use {switch} to get to the mode with those keys." if scheme.axes < 3 else ""
        stop = f"Use {scheme.signals['stop'].lower()}, or hold {switch} for a few seconds"
    elif scheme is not None and scheme.points:
        how, stop = "Rest on a key until it fills. Look back at the keys to end the move.", "Rest on STOP"
    elif scheme is not None:
        how = "Press when the group is marked, then when the key is, and again to end the move."
        stop = "Hold the switch down for a few seconds"
    return (
        f"Move the gripper with {named('sideways')}. {how}".strip(),
        lift,
        f"Try stopping everything. {stop}.",
        f"Close the gripper with {named('gripper')}, and open it again.",
        "",
        "",
        "",
    )

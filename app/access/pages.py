"""Which page the board shows."""

from app.access import board
from app.access.board import BACK, MORE, Key, Page
from app.access.targets import Target, heeds_a_ray, targets_of
from app.inputs.intent import other_grip
from robot.geometry.pose import Array
from robot.messages.snapshot import Snapshot

_UNASSISTED = "manual"


class Pages:
    """In order of precedence: the window's menus, a rest, a stop, a question, the targets and steering."""

    def __init__(self, turning: bool) -> None:
        self.overlay: Page | None = None
        """A menu or dialog of the window."""

        self.steering = board.driving("", False, "", False, turning)
        self.resting = False
        self.mark: tuple[Array, Array] | None = None
        """The ray to the chosen target."""

        self.targets: list[Target] | None = None
        """The list that is open."""

        self.by_itself = False
        """Whether the robot, rather than a choice, has just changed the page."""

        self._turning = turning
        self._leaf, self._time = 0, 0.0
        self._put_off: str | None = None
        self._heeding: str | None = None
        self._situation: tuple[object, ...] = ()
        self._demand: tuple[bool, str | None] = (False, None)

    def current(self, snapshot: Snapshot, arm: str) -> Page:
        """Return the page for this moment."""
        state, question = snapshot.arms.get(arm), snapshot.cues.question
        # Remembered, since a ray comes and goes.
        self._heeding = snapshot.engine if heeds_a_ray(snapshot) else self._heeding
        situation = arm, state and state.holding, snapshot.engine
        if situation != self._situation or snapshot.time < self._time:
            self.mark, self.targets = None, None
        self._situation, self._time = situation, snapshot.time
        if question is None or question.text != self._put_off:
            self._put_off = None
        else:
            question = None
        demand = snapshot.guard.halt is not None, question.text if question else None
        self.by_itself, self._demand = demand != self._demand, demand
        assist = {None: "Assist", True: "Assist off", False: "Assist on"}[snapshot.cues.switched_on]
        self.steering = board.driving(
            f"{arm.capitalize()} arm" if len(snapshot.arms) > 1 else "Steering",
            state is not None and snapshot.engine == self._heeding,
            "" if snapshot.engine == _UNASSISTED else assist,
            other_grip(snapshot, arm) == 0,
            self._turning,
        )
        if self.overlay is not None:
            return self.overlay
        if self.resting:
            return board.RESTING
        if snapshot.guard.halt is not None:
            return board.STOPPED
        if question is not None:
            return board.asking(question.text, question.object_name is not None)
        if self.targets is not None:
            keys = [Key(str(index), target.text) for index, target in enumerate(self.targets)]
            title = "Put it where?" if state and state.holding else "Pick up what?"
            return board.listing("targets", title, keys, self._leaf)
        return self.steering

    def choose(self, key: str, snapshot: Snapshot, arm: str) -> str | None:
        """Follow a key that leads to another page, and return what to announce."""
        if key == "target":
            self.targets, self._leaf = targets_of(snapshot, arm), 0
        elif key == "later" and snapshot.cues.question is not None:
            self._put_off = snapshot.cues.question.text
        elif key == "wake":
            self.resting = False
        elif key == MORE:
            self._leaf += 1
        elif key == BACK:
            self.targets = None
        elif key.isdigit() and self.targets is not None:
            target, self.targets = self.targets[int(key)], None
            self.mark = target.ray
            return f"Target: {target.text}"
        return None

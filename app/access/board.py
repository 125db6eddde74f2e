"""The board: on-screen pages of large keys, from which every accessible scheme chooses in its own way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from app.inputs.hints import BOARD, Hint
from app.inputs.layouts import AXES, BUTTONS

LIST_ROWS = 9
_LEAST_ROWS = 5
BACK, MORE = "back", "more"

MOVES = {"left": "Left", "right": "Right", "away": "Away", "toward": "Toward", "up": "Up", "down": "Down"}
TURNS = {
    "turn_left": "Turn left", "turn_right": "Turn right", "roll_left": "Roll left", "roll_right": "Roll right",
    "tilt_away": "Tilt away", "tilt_toward": "Tilt toward",
}  # fmt: skip
MOTIONS = MOVES | TURNS
ACTIONS = ("target", "menu", "assist", "gripper")


class Key(NamedTuple):
    """One key of a page.

    Attributes:
        name: What choosing it gives, such as "left" or "gripper".
        text: What is written on it. It may hold users' words, so show it as plain text.
        enabled: Whether it can be chosen.
        chosen: Whether it is ticked, as the present choice of a list is.
    """

    name: str
    text: str
    enabled: bool = True
    chosen: bool = False


class Group(NamedTuple):
    """Keys that belong together: one mode of a stick, or a block that a scan visits before its keys.

    Attributes:
        name: Identifies it. A mode is recorded under this name.
        title: What is shown and spoken.
        keys: Its keys' names.
    """

    name: str
    title: str
    keys: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Page:
    """What the board shows at one time.

    Attributes:
        name: Identifies it. When the name changes, selection starts afresh.
        title: The heading.
        keys: In reading order.
        columns: 2 for a grid, 1 for a list.
    """

    name: str
    title: str
    keys: tuple[Key, ...]
    columns: int = 1

    @property
    def usable(self) -> tuple[str, ...]:
        """The names of the keys that can be chosen."""
        return tuple(key.name for key in self.keys if key.enabled)

    @property
    def rows(self) -> int:
        """How many rows the board is divided into."""
        return max(-(-len(self.keys) // self.columns), _LEAST_ROWS)

    def text(self, name: str) -> str:
        """Return what is written on a key."""
        return next((key.text for key in self.keys if key.name == name), "")

    def cell(self, name: str) -> tuple[float, float, float, float]:
        """Return a key's left, top, width and height, as shares of the board."""
        row, column = divmod([key.name for key in self.keys].index(name), self.columns)
        return column / self.columns, row / self.rows, 1 / self.columns, 1 / self.rows

    def key_at(self, across: float, down: float) -> str | None:
        """Return the name of the usable key at a point, or None.

        Args:
            across: From the board's left edge, as a share of its width.
            down: From its top edge, as a share of its height.
        """
        index = int(down * self.rows) * self.columns + int(across * self.columns)
        inside = 0 <= across < 1 and 0 <= down < 1 and index < len(self.keys)
        return self.keys[index].name if inside and self.keys[index].enabled else None


@dataclass(frozen=True, slots=True)
class BoardView:
    """The state of the board: all that a view draws, and all that the simulated operator sees.

    Attributes:
        page: The page that is shown.
        group: The present mode, or the group that the scan has reached or entered.
        focus: The key that would be chosen now.
        progress: From 0 to 1, towards the next step of the scan, the end of a dwell or a latch's time-out.
        running: The keys that are moving the arm.
        latched: Whether that move goes on without being held.
        signals: For each key of the present mode, the direction that works it.
        prompt: What to do next, in terms of the person's device.
    """

    page: Page
    group: Group | None = None
    focus: str | None = None
    progress: float = 0.0
    running: tuple[str, ...] = ()
    latched: bool = False
    signals: Mapping[str, str] = field(default_factory=dict)
    prompt: str = ""


STOPPED = Page("stopped", "Stopped", (Key("resume", "Resume"), Key("menu", "Menu…")))
RESTING = Page("resting", "Resting", (Key("wake", "Carry on"),))


@lru_cache(maxsize=64)
def steering_page(title: str, targets: bool, assist: str, closed: bool, turning: bool) -> Page:
    """Return the page that moves the arm.

    Args:
        title: The heading.
        targets: Whether the engine can use a target that is chosen by name.
        assist: The assist key's text; empty where there is no assistance.
        closed: Whether the gripper is closed, so that its key opens it.
        turning: Whether to include the keys that turn the tool.
    """
    keys = [
        Key("target", "Target…", targets),
        Key("menu", "Menu…"),
        Key("assist", assist or "Assist", bool(assist)),
        Key("gripper", "Let go" if closed else "Grasp"),
        *(Key(*each) for each in (MOTIONS if turning else MOVES).items()),
    ]
    return Page("driving", title, tuple(keys), 2)


def question_page(text: str, about_object: bool) -> Page:
    """Return the page that answers an engine's question. No is on the left and yes on the right, as in the headset.

    Args:
        text: The question, so that another one makes another page.
        about_object: Whether "Other grasp" is a possible answer.
    """
    keys = (Key("no", "No"), Key("yes", "Yes"), Key("other_grasp", "Other grasp", about_object))
    return Page(f"asking {text}", "Answer the question", (*keys, Key("later", "Not now")), 2)


def list_page(name: str, title: str, keys: Sequence[Key], screen: int, back: str = "Back") -> Page:
    """Return one screenful of a list, ending in a More key if the list is longer.

    Args:
        name: Identifies the list.
        title: The heading.
        keys: All its keys.
        screen: Which screenful, from 0. It wraps round.
        back: The text of the key that leaves the list, which comes first so that a scan reaches it soonest; empty for
            none.
    """
    first = [Key(BACK, back)] if back else []
    if len(first) + len(keys) <= LIST_ROWS:
        return Page(name, title, (*first, *keys))
    size = LIST_ROWS - len(first) - 1
    screens = -(-len(keys) // size)
    screen %= screens
    more = Key(MORE, f"More ({screen + 1} of {screens})…")
    return Page(f"{name} {screen}", title, (*first, *keys[screen * size : (screen + 1) * size], more))


def board_hints(page: Page, points: bool = False) -> tuple[Hint, ...]:
    """Return the on-screen help for an accessible scheme, whose controls are the keys of its board.

    Args:
        page: The steering page.
        points: Whether the scheme has a pointer, which can also mark a target by dwelling.
    """
    usual = {"resume": "Resume", "yes": "Yes", "no": "No", "gripper": "Grasp", "assist": "Assist"}
    keys = usual | MOTIONS | {key.name: key.text for key in page.keys if key.enabled}
    axes = (Hint(a.name, f"“{keys[a.first]}” / “{keys[a.second]}”", a.text) for a in AXES)
    buttons = (Hint(name, f"“{keys[name]}”", keys[name]) for name in (*BUTTONS, "target") if name in keys)
    dwell = [Hint("dwell", "Pointer", "Mark a target")] if points and "target" in keys else []
    return (Hint(BOARD, "", ""), *axes, *buttons, *dwell)

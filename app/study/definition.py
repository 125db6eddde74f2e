"""What a study file describes."""

from dataclasses import dataclass
from typing import Any

from app.access.schemes import SCHEMES
from app.config import Config, Overrides

ORDERS = ("fixed", "seeded", "latin")
MOMENTS = ("trial", "condition", "end")
CORRECTIONS = ("holm", "bonferroni")
VR = "vr"
DEVICES = ("keyboard", "joystick", "gamepad", "spacemouse", *SCHEMES, VR)
"""Those with which a participant can both steer and answer."""

SIMULATED_AS = {"keyboard": "spacemouse", "gamepad": "spacemouse"}
"""The simulated operator has neither. Like a SpaceMouse, they set six speeds without a mode switch."""


@dataclass(frozen=True)
class Condition:
    """One level of the factor that the study compares."""

    name: str
    assist: str
    input: str
    """A desktop device, or "vr"."""

    options: tuple[str, ...] = ()
    """As for `--set`."""

    first: bool = False
    """Whether it comes before the others for everyone, whatever the order."""


@dataclass(frozen=True)
class StudyTask:
    """What a participant is to do in one trial."""

    name: str
    scene: str
    rig: str | None
    parts: tuple[str, ...]
    """Names of the scene's tasks, all of which are to be done without a reset."""

    instruction: str
    time_limit: float
    repeats: int = 1
    practice: bool = False
    """Done at the start of each condition, and left out of the statistics."""

    def setup(self, condition: Condition, seed: int) -> Config:
        """Return the setup of a trial."""
        in_vr = condition.input == VR
        device = Config.input if in_vr else condition.input
        return Config(
            self.scene,
            self.rig,
            condition.assist,
            device,
            seed=seed,
            overrides=Overrides(condition.options),
            vr=in_vr,
        )


@dataclass(frozen=True)
class Item:
    """One question: a rating from `values`, or a choice from `options`."""

    name: str
    text: str
    values: tuple[int, ...] = ()
    ends: tuple[str, ...] = ()
    """The labels of the lowest and the highest rating."""

    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Questionnaire:
    """Questions asked after each trial, after each condition, or at the end."""

    name: str
    kind: str
    """"nasa-tlx", "likert" or "choice"."""

    after: str
    items: tuple[Item, ...]
    conditions: tuple[str, ...]
    """After which conditions it is asked. At the end, a choice without options of its own is among these."""


@dataclass(frozen=True)
class Study:
    """A within-subjects study: everyone does every task in every condition."""

    name: str
    conditions: tuple[Condition, ...]
    tasks: tuple[StudyTask, ...]
    questionnaires: tuple[Questionnaire, ...] = ()
    order: str = "latin"
    task_order: str = "fixed"
    attempts: int = 1
    seed: int = 0
    show_condition: bool = False
    show_belief: bool = False
    correction: str = "holm"
    rows_by_block: bool = False
    """Whether the tasks' Latin row goes with the block, not the condition. True in results that lack this key."""

    @staticmethod
    def from_json(stored: dict[str, Any]) -> "Study":
        """Undo `dataclasses.asdict`."""

        def made(kind: type, values: dict[str, Any]) -> Any:
            parts = {
                "conditions": Condition,
                "tasks": StudyTask,
                "questionnaires": Questionnaire,
                "items": Item,
            }
            fields = {
                key: tuple(made(parts[key], v) if isinstance(v, dict) else v for v in value)
                if isinstance(value, list)
                else value
                for key, value in values.items()
            }
            return kind(**fields)

        study: Study = made(Study, stored)
        return study

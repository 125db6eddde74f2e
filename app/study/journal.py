"""One participant's results: a file of JSON lines that is only ever appended to, and the measures kept in it."""

import json
import logging
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from app.evaluation.measures import Trial
from app.evaluation.plugin_measures import describe
from app.runtime.status import EXPERIMENTER, FAILURE, SUCCESS
from app.study.design import Step, Study, schedule
from app.study.materials import Materials
from robot.errors import InputError
from robot.files.text import parse_json

NAME = "journal.jsonl"
ABORTED, INTERRUPTED = "aborted", "interrupted"
_TORN = b" (cut short)"  # ends a line that a crash left unfinished, so that the next one can follow it
_log = logging.getLogger(__name__)

SUMS = (
    "time_s",
    "mode_changes",
    "input_total",
    "questions",
    "failed_picks",
    "failed_places",
    "collisions",
    "engagements",
)
SHARES = ("input_fraction", "opposing_fraction", "assist_fraction")
MEASURE_NAMES = (*SUMS, *SHARES, "prediction_correct", "milestones_s")
PLUGIN_MEASURES = "plugin_measures"
"""Among an attempt's measures, the entry that describes a lab's own: a title, unit and description for each key."""

PLUGIN_KEY = re.compile(r"measure_[\w-]{1,100}", re.ASCII)
"""The key of a lab's own measure. It cannot clash with a built-in one, and is safe as the name of a plot's file."""


@dataclass(frozen=True)
class Attempt:
    """One attempt at a trial.

    Attributes:
        number: Its place among the trial's attempts, from 1.
        started: The local time in ISO 8601, or "" if that line of the journal is damaged.
        outcome: `SUCCESS`, `FAILURE` or `ABORTED`; or `INTERRUPTED` if it was started and never ended.
        reason: Why it failed or was aborted, or why the experimenter decided its outcome.
        judge: What decided the outcome: "physics", "time limit" or "experimenter".
        measures: By name, as `measures_of` returns them.
        recording: The name of its recording in the participant's folder, if there is one.
        redone: Why the experimenter set it aside, or None if they did not.
        overruled: How it had ended before the experimenter first changed its outcome.
        materials: The `Materials.version` that it was made with, if that was recorded.
    """

    number: int
    started: str
    outcome: str = INTERRUPTED
    reason: str = ""
    judge: str = ""
    measures: Mapping[str, Any] = field(default_factory=dict)
    recording: str | None = None
    redone: str | None = None
    overruled: str | None = None
    materials: str | None = None

    @property
    def excluded(self) -> str | None:
        """Why it is left out of the results, or None if it is a success or a failure that has not been set aside."""
        if self.redone is not None:
            return f"redone: {self.redone}" if self.redone else "redone"
        return (
            None
            if self.outcome in (SUCCESS, FAILURE)
            else ": ".join(filter(None, (self.outcome, self.reason)))
        )


class Journal:
    """What one participant has done so far, read from their journal file.

    A method that changes it returns once the new line is on the disk, or raises `InputError`.

    Args:
        study: Gives the participant's schedule.
        folder: The participant's folder.
        materials: What new attempts are made with. The folder gets its own copy, as it may be pooled with other
            results.

    Attributes:
        id: The participant's ID.
        number: Their place in the order of enrolling, from 1, which decides their schedule.
        simulated: Whether they are simulated.
        steps: Their schedule.
        attempts: By step key, every attempt at that trial.
        answers: By step key and item name, the latest answer.
        skipped: By step key, why that step was left out.
        notes: The time, step key and text of each note.
        entries: How many entries have been read or written.
        damaged: How many lines could not be read, apart from those that a crash cut short.

    Raises:
        InputError: The file cannot be read, or its first line does not name a participant.
    """

    def __init__(self, study: Study, folder: Path, materials: Materials | None = None) -> None:
        self.study, self.folder, self._materials = study, folder, materials
        self.attempts: dict[str, list[Attempt]] = {}
        self.answers: dict[str, dict[str, Any]] = {}
        self.skipped: dict[str, str] = {}
        self.notes: list[tuple[str, str | None, str]] = []
        self.entries = 0
        self.damaged = 0
        try:
            *lines, _unfinished = (folder / NAME).read_bytes().split(b"\n")
            head = parse_json(lines[0])
            self.id: str = head["id"]
            self.number: int = head["number"]
            self.simulated: bool = head["simulated"]
        except OSError as error:
            raise InputError(f"{folder / NAME}: cannot be read: {error.strerror}") from None
        except (ValueError, KeyError, IndexError, TypeError):
            raise InputError(f"{folder / NAME}: its first line does not say who the participant is") from None
        self.steps = schedule(study, self.number)
        for place, line in enumerate(lines[1:], start=2):
            try:
                if line.strip() and not line.endswith(_TORN):
                    self._apply(parse_json(line))
            except (ValueError, KeyError, IndexError, TypeError):
                self.damaged += 1
                _log.warning("%s: line %d is damaged, and is left out", folder / NAME, place)

    @property
    def next_step(self) -> Step | None:
        """The first step that is not done."""
        return next((step for step in self.steps if not self.is_done(step)), None)

    def is_done(self, step: Step) -> bool:
        """Return whether a step is skipped, fully answered, has succeeded or has used up its attempts."""
        if step.key in self.skipped:
            return True
        if step.questionnaire is not None:
            return all(item.name in self.answers.get(step.key, {}) for item in step.questionnaire.items)
        allowed = 1 if step.task is not None and step.task.practice else self.study.attempts
        valid = self.valid(step)
        return len(valid) >= allowed or any(attempt.outcome == SUCCESS for attempt in valid)

    def has_begun(self, step: Step) -> bool:
        """Return whether a step has anything that a redo would set aside."""
        return step.key in self.skipped or step.key in self.answers or bool(self.valid(step))

    def valid(self, step: Step) -> list[Attempt]:
        """Return the attempts at a trial that are not excluded."""
        return [attempt for attempt in self.attempts.get(step.key, []) if attempt.excluded is None]

    def counted(self, step: Step) -> Attempt | None:
        """Return the attempt that stands for a trial: its first success, or else its last failure."""
        valid = self.valid(step)
        return next(
            (attempt for attempt in valid if attempt.outcome == SUCCESS), valid[-1] if valid else None
        )

    def materials_path(self, version: str) -> Path:
        """Return the file that holds the materials with this `Materials.version`."""
        return self.folder / f"materials-{version}.json"

    def start(self, step: Step, recording: str | None = None) -> None:
        """Begin an attempt at the trial `step`, naming the file of its `recording` if there is one."""
        entry = {"entry": "start", "step": step.key, "recording": recording}
        if self._materials is not None:
            entry["materials"] = version = self._materials.version
            if not self.materials_path(version).exists():
                self._materials.write(self.materials_path(version))
        self._append(entry)

    def end(self, step: Step, outcome: str, reason: str, judge: str, measures: Mapping[str, Any]) -> None:
        """End the attempt that was begun last.

        Args:
            step: Its trial.
            outcome: `SUCCESS`, `FAILURE` or `ABORTED`.
            reason: Why, or "" for a plain success.
            judge: What decided it: "physics", "time limit" or "experimenter".
            measures: By name, as JSON values.
        """
        values = {"outcome": outcome, "reason": reason, "judge": judge, "measures": measures}
        self._append({"entry": "end", "step": step.key, **values})

    def mark(self, step: Step, outcome: str, reason: str) -> None:
        """Overrule the last attempt at the trial `step` with `outcome`, for the experimenter's `reason`."""
        self._append({"entry": "mark", "step": step.key, "outcome": outcome, "reason": reason})

    def redo(self, step: Step, reason: str) -> None:
        """Reopen `step` for `reason`. Its attempts so far are kept but excluded, and its answers are asked for
        again.
        """
        self._append({"entry": "redo", "step": step.key, "reason": reason})

    def skip(self, step: Step, reason: str) -> None:
        """Leave `step` out, for the experimenter's `reason`."""
        self._append({"entry": "skip", "step": step.key, "reason": reason})

    def answer(self, step: Step, item: str, value: int | str | None) -> None:
        """Record one answer, replacing any earlier one to the same question.

        Args:
            step: The questionnaire's step.
            item: The question's name.
            value: A rating, an option or a condition's name; or None if the participant declined.
        """
        self._append({"entry": "answer", "step": step.key, "item": item, "value": value})

    def note(self, step: Step | None, text: str) -> None:
        """Record the experimenter's `text`, with the `step` that it is about, if any."""
        self._append({"entry": "note", "step": step and step.key, "text": text})

    def _append(self, entry: dict[str, Any]) -> None:
        if entry["entry"] in ("end", "mark") and not self.attempts.get(entry["step"]):
            raise InputError("that trial has not been started")
        entry["time"] = datetime.now().astimezone().isoformat(timespec="milliseconds")
        line = json.dumps(entry, allow_nan=False).encode() + b"\n"
        try:
            with (self.folder / NAME).open("ab+") as file:
                file.seek(-1, os.SEEK_END)
                file.write(line if file.read(1) == b"\n" else _TORN + b"\n" + line)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self.folder / NAME}: cannot be written: {error.strerror}") from None
        self._apply(parse_json(line))

    def _apply(self, entry: Mapping[str, Any]) -> None:
        key, kind = entry["step"], entry["entry"]
        self.entries += 1
        attempts = self.attempts.setdefault(key, []) if kind in ("start", "end", "mark", "redo") else []
        if kind == "start":
            begun = {"recording": entry["recording"], "materials": entry.get("materials")}
            if begun["materials"] is not None and not str.isalnum(begun["materials"]):  # it names a file
                raise ValueError
            attempts.append(Attempt(len(attempts) + 1, entry["time"], **begun))
        elif kind == "end":
            ending = {name: entry[name] for name in ("outcome", "reason", "judge", "measures")}
            last = attempts[-1] if attempts else None
            if last is not None and (last.outcome == INTERRUPTED or last == replace(last, **ending)):
                attempts[-1] = replace(last, **ending)
            else:  # its start is on a damaged line
                attempts.append(Attempt(len(attempts) + 1, "", **ending))
        elif kind == "mark":
            last = attempts[-1]
            before = last.overruled or ": ".join(filter(None, (last.outcome, last.reason)))
            attempts[-1] = replace(
                last, outcome=entry["outcome"], reason=entry["reason"], judge=EXPERIMENTER, overruled=before
            )
        elif kind == "redo":
            attempts[:] = [
                each if each.excluded else replace(each, redone=entry["reason"]) for each in attempts
            ]
            self.skipped.pop(key, None)
            self.answers.pop(key, None)
        elif kind == "skip":
            self.skipped[key] = entry["reason"]
        elif kind == "answer":
            self.answers.setdefault(key, {})[entry["item"]] = entry["value"]
        elif kind == "note":
            self.notes.append((entry["time"], key, entry["text"]))
        else:
            raise KeyError(kind)


def measures_of(parts: Sequence[Trial], sequence: bool = False) -> dict[str, Any]:
    """Return the measures that a journal keeps for an attempt.

    Over several parts, counts and times are summed, shares are averaged by time, and each success is a milestone.

    Args:
        parts: The measures of each scene task in the attempt, in the order in which they were done.
        sequence: Whether the trial has several parts, even if the attempt got no further than the first.
    """
    if len(parts) == 1 and not sequence:
        return {name: getattr(parts[0], name) for name in MEASURE_NAMES} | _plugin_measures(parts[0])
    measures: dict[str, Any] = dict.fromkeys(MEASURE_NAMES)
    for name in (*SUMS, *SHARES):
        known = [(value, part.time_s) for part in parts if (value := getattr(part, name)) is not None]
        if known and name in SUMS:
            measures[name] = round(sum(value for value, _ in known), 3)
        elif known:
            measures[name] = round(
                sum(v * time for v, time in known) / max(sum(time for _, time in known), 1e-9), 4
            )
    ends = [round(sum(part.time_s for part in parts[: index + 1]), 3) for index in range(len(parts))]
    measures["milestones_s"] = [end for end, part in zip(ends, parts, strict=True) if part.success]
    return measures | (_plugin_measures(parts[-1]) if parts else {})


def _plugin_measures(trial: Trial) -> dict[str, Any]:
    keys = {name: "measure_" + re.sub(r"[^\w-]", "_", name, flags=re.ASCII)[:100] for name in trial.measures}
    described = {key: {"name": name, **describe(name)} for name, key in keys.items()}
    values = {key: trial.measures[name] for name, key in keys.items()}
    return {**values, PLUGIN_MEASURES: described} if keys else {}

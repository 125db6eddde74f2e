"""A study's results folder: the study as it was run, and a journal per participant."""

import json
import logging
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from app.study import journal
from app.study.design import Study
from app.study.journal import Journal
from app.study.materials import Materials
from robot.errors import InputError
from robot.files.text import parse_json, read_text
from robot.files.writing import write_bytes

FORMAT = 1
MAX_ID = 60
_STUDY, _MATERIALS = "study.json", "materials.json"
_log = logging.getLogger(__name__)


class ChangedMaterialsError(InputError):
    """A file that the study's trials depend on has changed. The experimenter may choose to accept that."""


class Results:
    """A study's results folder. Construct it to read, which needs no lock; use `Results.writing` to add to it.

    Args:
        folder: Holds `study.json`, and a folder for each participant.

    Attributes:
        study: The study as it is run.
        simulated: Whether the participants are simulated. People and simulations never share a folder.
        materials: While writing, what the study's files must hold. Otherwise None.

    Raises:
        InputError: The folder holds no study, or one that is damaged or from a newer Tandem.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, path = folder, folder / _STUDY
        self.materials: Materials | None = None
        if not path.is_file():
            raise InputError(f"{folder}: holds no study's results; there is no {_STUDY} in it")
        try:
            stored = parse_json(read_text(path, 20_000_000))
            if stored["format"] > FORMAT:
                raise InputError(
                    f"{path}: has format {stored['format']}, from a newer Tandem. Upgrade to open it"
                )
            self.study = Study.from_json({"rows_by_block": True, **stored["study"]})
            self.simulated: bool = stored["simulated"]
            """Whether the participants are. People and simulations never share a folder."""
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path}: is damaged") from None

    @staticmethod
    @contextmanager
    def writing(
        folder: Path, study: Study, simulated: bool, accept_changes: bool = False
    ) -> Iterator["Results"]:
        """Begin a folder for a study, or carry on in one that holds the same study. One program at a time may.

        Args:
            folder: New, empty, or begun for this study.
            study: What is to be run.
            simulated: Whether the participants are.
            accept_changes: Carry on although a scene, a rig or another of the study's files has changed.

        Raises:
            ChangedMaterialsError: One has changed since the last attempt, and that is not accepted.
            InputError: The folder cannot be used for any other reason.
        """
        lock = FileLock(folder / ".lock", timeout=0)
        try:
            if (
                not (folder / _STUDY).exists()
                and folder.is_dir()
                and any(p.name[0] != "." for p in folder.iterdir())
            ):
                raise InputError(f"{folder}: holds other files; choose a new or empty folder for the results")
            folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{folder}: another Tandem is running this study; close that one first"
            ) from None
        except OSError as error:
            raise InputError(f"{folder}: cannot hold the results: {error.strerror}") from None
        try:
            if not (folder / _STUDY).exists():
                stored = {"format": FORMAT, "simulated": simulated, "study": asdict(study)}
                write_bytes(folder / _STUDY, json.dumps(stored, indent=1).encode())
            results = Results(folder)
            results._carry_on(study, simulated, accept_changes)
            yield results
        finally:
            lock.release()

    def changes(self) -> str:
        """Return how the study's files differ from when writing began, in words, or "" if they do not."""
        assert self.materials is not None
        return Materials.of(self.study, self.simulated).changes_since(self.materials)

    def require_unchanged(self) -> None:
        """Raise `ChangedMaterialsError` if one of the study's files has been edited since writing began."""
        if changes := self.changes():
            raise ChangedMaterialsError(
                f"undo this change, or open the study again with --accept-changes: {changes}"
            )

    def journals(self) -> list[Journal]:
        """Return every participant's journal, in the order of enrolling."""
        found = (
            Journal(self.study, path.parent, self.materials)
            for path in self.folder.glob(f"p*/{journal.NAME}")
        )
        return sorted(found, key=lambda each: each.number)

    def find(self, participant: str) -> Journal | None:
        """Return the journal of the participant with this ID, ignoring case and spacing, or None."""
        return next((each for each in self.journals() if _plain(each.id) == _plain(participant)), None)

    def unfinished(self) -> Journal | None:
        """Return the journal that was written to last, if its participant has steps left."""
        last = max(
            self.journals(), key=lambda each: (each.folder / journal.NAME).stat().st_mtime, default=None
        )
        return last if last is not None and last.next_step is not None else None

    @property
    def next_number(self) -> int:
        """The number that the next participant gets, which decides their order."""
        return max((each.number for each in self.journals()), default=0) + 1

    def enrol(self, participant: str, details: Mapping[str, Any] | None = None) -> Journal:
        """Create and return a new participant's journal. Its folder is named by number, never by the ID.

        Args:
            participant: Their ID: one line of up to `MAX_ID` characters.
            details: Further JSON values for the journal's first line.

        Raises:
            InputError: The ID is invalid or taken, or the journal cannot be written.
        """
        participant = unicodedata.normalize("NFC", participant).strip()
        if not 0 < len(participant) <= MAX_ID or not participant.isprintable():
            raise InputError(f"a participant's ID is one line of 1 to {MAX_ID} characters")
        if self.find(participant) is not None:
            raise InputError(
                f'there already is a participant "{participant}"; carry on with them, or use another ID'
            )
        number = self.next_number
        folder = self.folder / f"p{number:03}"
        if (folder / journal.NAME).exists():
            raise InputError(f"{folder}: belongs to another participant; give it back its own name")
        head = {
            "format": FORMAT,
            "id": participant,
            "number": number,
            "simulated": self.simulated,
            **(details or {}),
        }
        write_bytes(folder / journal.NAME, json.dumps(head).encode() + b"\n")
        return Journal(self.study, folder, self.materials)

    def _carry_on(self, study: Study, simulated: bool, accept_changes: bool) -> None:
        if simulated != self.simulated:
            held = "simulated participants" if self.simulated else "people"
            raise InputError(f"{self.folder}: holds the results of {held}; choose another folder")
        for was, wanted in zip(self.study.conditions, study.conditions, strict=False):
            if was.name == wanted.name and was.input != wanted.input:
                raise InputError(
                    f'{self.folder}: "{was.name}" is done with the input {was.input} there, not {wanted.input}; '
                    "keep to that, or use another folder"
                )
        study = replace(study, rows_by_block=self.study.rows_by_block)  # a design does not change midway
        before, now = _portable(self.study), _portable(study)
        materials, path = Materials.of(study, simulated), self.folder / _MATERIALS
        stored = Materials.read(path) if path.exists() else None
        changes = materials.changes_since(stored) if stored else ""
        for key in (key for key in now if now[key] != before[key]):
            cause = f" ({changes})" if changes else ""  # a task's name and time limit may come from its scene
            raise InputError(
                f'{self.folder}: its study differs in "{key}"{cause}; undo that, or use another folder'
            )
        if stored is None or changes:
            if any(journal.attempts for journal in self.journals()):
                self._permit(changes, accept_changes)
            materials.write(path)
        self.study, self.materials = study, materials

    def _permit(self, changes: str, accepted: bool) -> None:
        if not changes:
            _log.warning(
                "%s: has no record of what the study's files held, so they are taken to be unchanged. "
                "Later changes will be noticed",
                self.folder,
            )
        elif accepted:
            _log.warning("Carrying on with changed files, which the report will name: %s", changes)
        else:
            raise ChangedMaterialsError(
                f"{self.folder}: the study's files have changed since its trials were run: {changes}. Undo that, "
                "use another folder, or add --accept-changes to carry on and have the report name the change"
            )


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _portable(study: Study) -> dict[str, Any]:
    """Without the folders of its files, so that a study can be moved."""
    values = asdict(study)
    for task in values["tasks"]:
        task.update({key: task[key] and Path(task[key]).name for key in ("scene", "rig")})
    for condition in values["conditions"]:
        pairs = (option.partition("=") for option in condition["options"])
        condition["options"] = [(key, Path(value).name) for key, _, value in pairs]
    return values

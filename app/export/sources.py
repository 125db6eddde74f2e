"""Finding the recordings to export, and opening each before anything is written."""

import itertools
import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from app.recording.finding import recordings_at
from app.recording.options import RecordOptions
from app.recording.reader import Recording

Progress = Callable[[float], object]
"""Is told each further stretch of seconds that has been exported."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    """What is known of a recording while it is closed. A study has too many to keep open."""

    path: Path
    name: str
    """The file's name without its suffix, numbered if another has the same."""

    duration: float
    rig: str
    arms: tuple[tuple[str, str, str], ...]
    """The name, model and gripper of each."""

    bases: tuple[float, ...]
    """The arms' base poses, flattened."""

    cameras: tuple[str, ...]
    options: RecordOptions
    simulated_robot: bool


def open_sources(paths: Sequence[Path]) -> list[Source]:
    """Return the recordings at some files and folders, each once. Raises `InputError` at the first bad one."""
    files: dict[Path, Path] = {}
    for file in itertools.chain.from_iterable(map(recordings_at, paths)):
        files.setdefault(Path(os.path.realpath(file)), file)
    sources, taken, cut = [], set[str](), []
    for file in files.values():
        names = (f"{file.stem}-{count}" if count > 1 else file.stem for count in itertools.count(1))
        name = next(name for name in names if name.casefold() not in taken)
        taken.add(name.casefold())
        with Recording(file) as recording:
            sources.append(_describe(recording, name))
            cut += [] if recording.complete else sources[-1:]
    for source in cut:
        _log.warning("%s was cut off; its first %.1f s are exported", source.path, source.duration)
    return sources


def warn_of_rendered_pictures(sources: Sequence[Source]) -> None:
    """Say that the pictures of a real robot, stored or not, do not come from its cameras."""
    if real := [source for source in sources if not source.simulated_robot]:
        which = f"{real[0].path} is" if len(real) == 1 else f"{real[0].path} and {len(real) - 1} more are"
        _log.warning(
            "%s of a real robot, but the pictures are rendered from Tandem's model of it. "
            "They are not camera video, and show nothing that the model lacks",
            which,
        )


def _describe(recording: Recording, name: str) -> Source:
    header = recording.header
    return Source(
        recording.path,
        name,
        recording.duration,
        header.rig.name,
        tuple((arm.name, arm.model.name, arm.gripper.name) for arm in header.rig.arms),
        tuple(value for arm in header.rig.arms for value in arm.world_from_base.matrix.ravel().tolist()),
        tuple(recording.cameras),
        header.setup.overrides.apply("record", RecordOptions()),
        header.simulated_robot,
    )

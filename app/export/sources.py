"""TODO-MERGED Finding the recordings to export, and opening each before anything is written.

Cutting a recording's ticks into trials, and into frames at a fixed rate.
"""

import itertools
import logging
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from app.recording.options import RecordOptions
from app.recording.reader import Recording, find_recordings
from app.recording.tick import Tick

Progress = Callable[[float], object]
"""Is told each further stretch of seconds that has been exported."""


_log = logging.getLogger(__name__)

_SLACK = 1e-6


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

    @property
    def viewpoints(self) -> list[str]:
        """The names of the cameras that can be rendered for its rig, whether or not it holds their pictures."""
        return [*(f"wrist-{arm}" for arm, _, _ in self.arms), "scene"]


def open_sources(paths: Sequence[Path]) -> list[Source]:
    """Return the recordings at some files and folders, each once. Raises `InputError` at the first bad one."""
    files: dict[Path, Path] = {}
    for file in itertools.chain.from_iterable(map(find_recordings, paths)):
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


@dataclass(frozen=True, eq=False)
class ResampledFrame:
    """One period of a fixed rate."""

    time: float
    tick: Tick
    """The last at or before `time`. Nothing is interpolated, so all that is exported did happen."""

    following: list[Tick]
    """The ticks after that one, up to and including the next frame's."""


def ticks_with_progress(recording: Recording, progress: Progress) -> Iterator[Tick]:
    """Yield every tick, reporting the time that passes."""
    done = 0.0
    for tick in recording.ticks():
        progress(tick.time - done)
        done = tick.time
        yield tick


def split_trials(
    ticks: Iterable[Tick], longest_gap: float = math.inf
) -> Iterator[tuple[int, Iterator[Tick]]]:
    """Yield the number and the ticks of each trial, as `trials_in` cuts them. A longer gap splits a trial."""
    last: Tick | None = None
    trial = gaps = 0

    def place(tick: Tick) -> tuple[int, int]:
        nonlocal last, trial, gaps
        if last is not None:
            trial += tick.snapshot.time <= last.snapshot.time
            gaps += tick.time - last.time > longest_gap
        last = tick
        return trial, gaps

    for (number, _), group in itertools.groupby(ticks, place):
        yield number, group


def resample(ticks: Iterable[Tick], fps: int) -> Iterator[ResampledFrame]:
    """Yield frames from the first tick's time to the last's."""
    remaining = iter(ticks)
    if (held := next(remaining, None)) is None:
        return
    start, count, following = held.time, 0, list[Tick]()
    for tick in remaining:
        while tick.time > start + (count + 1) / fps + _SLACK:
            yield ResampledFrame(start + count / fps, held, following)
            held, following, count = following[-1] if following else held, [], count + 1
        following.append(tick)
    yield ResampledFrame(start + count / fps, held, following)
    if following and following[-1].time > start + (count + 1) / fps - _SLACK:
        yield ResampledFrame(start + (count + 1) / fps, following[-1], [])


def recorded_video_options(sources: Sequence[Source]) -> RecordOptions:
    """Return the rate and size of the pictures in the first recording that has any, or else the defaults."""
    return next((source.options for source in sources if source.cameras), RecordOptions())

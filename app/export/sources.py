"""The recordings to export: checking each before anything is written, and cutting it into trials and frames."""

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
    """A summary of one recording, kept while the file is closed. A study has too many recordings to keep open.

    Attributes:
        path: Its file.
        name: The file's name without its suffix, numbered if another recording has the same.
        duration: Seconds from its first tick to its last.
        rig: The rig's name.
        arms: The name, model and gripper of each arm.
        bases: Each arm's 4×4 `world_from_base` matrix, flattened and joined.
        cameras: The cameras whose pictures it holds.
        options: The `record.*` options that it was made with.
        simulated_robot: False for a recording of real arms.
    """

    path: Path
    name: str
    duration: float
    rig: str
    arms: tuple[tuple[str, str, str], ...]
    bases: tuple[float, ...]
    cameras: tuple[str, ...]
    options: RecordOptions
    simulated_robot: bool

    @property
    def viewpoints(self) -> list[str]:
        """The names of the cameras that can be rendered for its rig, whether or not it holds their pictures."""
        return [*(f"wrist-{arm}" for arm, _, _ in self.arms), "scene"]


def open_sources(paths: Sequence[Path]) -> list[Source]:
    """Open and summarise each recording once, with a warning for any that was cut off.

    Args:
        paths: Recordings, or folders to search with their subfolders.

    Raises:
        InputError: A recording cannot be read, or a folder holds none.
    """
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
    """Warn, if any recording is of a real robot, that its pictures are rendered and are not camera video."""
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
    """One frame of a recording that has been resampled at a fixed rate.

    Attributes:
        time: Seconds since the recording's first tick.
        tick: The last tick at or before `time`. Nothing is interpolated, so all that is exported did happen.
        following: The ticks after that one, up to and including the next frame's.
    """

    time: float
    tick: Tick
    following: list[Tick]


def ticks_with_progress(recording: Recording, progress: Progress) -> Iterator[Tick]:
    """Yield every tick of `recording`, telling `progress` the seconds since the tick before."""
    done = 0.0
    for tick in recording.ticks():
        progress(tick.time - done)
        done = tick.time
        yield tick


def split_trials(
    ticks: Iterable[Tick], longest_gap: float = math.inf
) -> Iterator[tuple[int, Iterator[Tick]]]:
    """Yield each trial's number, from 0, and its ticks. A trial ends at a reset, as in `trials_in`.

    As with `itertools.groupby`, use up one trial's ticks before asking for the next trial.

    Args:
        ticks: A recording's, in order.
        longest_gap: A longer gap between ticks, in seconds, splits a trial into parts with the same number.
    """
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
    """Yield frames at a fixed rate, from the time of the first tick to that of the last.

    Args:
        ticks: In order of time.
        fps: Frames per second.
    """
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

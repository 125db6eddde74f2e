"""Turning recordings into the episodes of a data set."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from app.export.cells import Table
from app.export.lerobot.dataset import FOLDERS, Dataset, Sample
from app.export.lerobot.features import Features, feature_names, task_text
from app.export.sampling import frames, stretches, ticks_of
from app.export.sources import Progress, Source
from app.export.staging import staged
from app.export.video import Size, decode_jpeg
from app.recording import layout
from app.recording.reader import Recording
from app.recording.tick import Event, Tick
from robot.errors import InputError, TandemError
from robot.geometry.pose import Array
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig

Render = Callable[[Rig, Snapshot, Sequence[str]], Mapping[str, Array]]
"""Returns the named cameras' pictures as rows of RGB bytes."""

_LONGEST_GAP = 0.8 * layout.CHUNK_TIME
"""A damaged chunk ends an episode, because frames across it would show an arm that froze and then jumped."""

_SAME_BASE = 1e-4
_ORIGINS = (
    *("episode_index", "recording", "trial", "time", "length", "simulated_robot", "simulated_operator"),
    *("scene", "engine", "seed", "success", "pictures"),
)


def require_one_rig(sources: Sequence[Source]) -> None:
    """Refuse recordings in which the same joint angles would mean different things."""
    first = sources[0]
    for other in sources[1:]:
        if other.arms != first.arms:
            difference = "have different arms or grippers"
        elif not np.allclose(other.bases, first.bases, atol=_SAME_BASE):
            difference = "have their arms mounted differently"
        else:
            continue
        raise InputError(
            f'a data set holds one rig, but {first.path} ("{first.rig}") and {other.path} ("{other.rig}") '
            f"{difference}; export them separately"
        )


def export_dataset(
    sources: Sequence[Source],
    out: Path,
    progress: Progress,
    fps: int,
    size: Size,
    cameras: Sequence[str],
    render: Render | None,
    task: str | None = None,
) -> str:
    """Write the data set, and return what it holds. `render` is needed if a recording lacks a camera."""
    with staged(out, FOLDERS) as stage:
        with Recording(sources[0].path) as first:
            dataset = Dataset(stage, sources[0].rig, feature_names(first.header.rig), cameras, fps, size)
        (stage / "meta").mkdir()
        with Table(stage / "meta" / "tandem.csv", _ORIGINS) as origins:
            for source in sources:
                with Recording(source.path) as recording:
                    for trial, ticks in stretches(ticks_of(recording, progress), _LONGEST_GAP):
                        episode = _Episode(source, recording, ticks)
                        samples = episode.samples(fps, size, cameras, render)
                        length = dataset.add_episode(task or episode.task(), samples)
                        place = (dataset.episodes - 1, source.name, trial, episode.start, length)
                        origins.add((*place, *episode.origin(cameras)))
        dataset.finish()
    episodes = f"{dataset.episodes:,} episode{'s' * (dataset.episodes > 1)}"
    return f"{episodes}, {dataset.frames:,} frames at {fps} a second"


class _Episode:
    def __init__(self, source: Source, recording: Recording, ticks: Iterator[Tick]) -> None:
        first = next(ticks)
        self._source, self._recording, self._header = source, recording, recording.header
        self._ticks: Iterable[Tick] = itertools.chain([first], ticks)
        self._engines: dict[str, None] = {}
        self.start = self._end = first.time

    def task(self) -> str:
        """The header's task, or one that was found to be done, or the scene's only one."""
        tasks = self._header.scene.tasks
        done = {event.data.get("task") for event in self._verdicts() if event.data.get("success")}
        likely = [task for task in tasks if task.name in done] or tasks
        return task_text(self._header.task or (likely[0] if len(likely) == 1 else None), self._header.scene)

    def samples(
        self, fps: int, size: Size, cameras: Sequence[str], render: Render | None
    ) -> Iterator[Sample]:
        features = Features(self._header.rig)
        for frame in frames(self._ticks, fps):
            self._end = (frame.following or [frame.tick])[-1].time
            self._engines[frame.tick.snapshot.engine] = None
            pictures = {
                name: self._recorded(name, frame.tick.time, size)
                for name in cameras
                if name in self._source.cameras
            }
            if render and (missing := [name for name in cameras if name not in pictures]):
                pictures |= render(self._header.rig, frame.tick.snapshot, missing)
            yield features.of(frame), pictures

    def origin(self, cameras: Sequence[str]) -> tuple[object, ...]:
        """The rest of its row in `tandem.csv`, once its samples have been taken."""
        header = self._header
        verdicts = [event for event in self._verdicts() if event.time <= self._end + 1e-9]
        # Stored pictures are drawn from the model, which is the whole truth only of a simulation.
        recorded = self._source.cameras if header.simulated_robot else ()
        kinds = sorted({"recorded" if name in recorded else "rendered" for name in cameras})
        return (
            header.simulated_robot,
            header.simulated_operator,
            header.scene.name,
            " ".join(self._engines),
            header.setup.seed,
            verdicts[0].data.get("success") if verdicts else None,
            " and ".join(kinds),
        )

    def _verdicts(self) -> list[Event]:
        events = self._recording.events
        return [event for event in events if event.kind == "verdict" and event.time >= self.start - 1e-9]

    def _recorded(self, camera: str, time: float, size: Size) -> Array:
        jpeg, period = self._recording.picture(camera, time), 1 / self._source.options.fps
        # Just after a reset, the last picture may still show the trial before.
        just_reset = self.start > 0 and time < self.start + period
        if just_reset and jpeg == self._recording.picture(camera, self.start - 1e-6):
            jpeg = self._recording.picture(camera, self.start + period)
        # Where pictures are damaged, the nearest that is whole lies in the next chunk or two.
        jpeg = jpeg or self._recording.picture(camera, time + 2 * layout.CHUNK_TIME)
        try:
            return decode_jpeg(jpeg or b"", size)
        except TandemError:
            raise InputError(
                f'{self._source.path}: the picture of "{camera}" at {time:.1f} s is damaged'
            ) from None

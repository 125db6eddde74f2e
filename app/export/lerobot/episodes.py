"""Turning recordings into the episodes of a LeRobot data set, and their ticks into its features.

LeRobot's policies take every `observation.*` feature as an input and every `action*` as an output, so what is there
only for analysis has other names.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from app.export.lerobot.dataset import FOLDERS, DatasetWriter, Sample
from app.export.output import CsvWriter, staged
from app.export.sources import Progress, ResampledFrame, Source, resample, split_trials, ticks_with_progress
from app.export.video import Size, decode_jpeg
from app.recording import container
from app.recording.columns import POSE, TWIST
from app.recording.quaternions import QuaternionSigns
from app.recording.reader import Recording
from app.recording.tick import Event, Tick
from robot.errors import InputError, TandemError
from robot.geometry.pose import Array
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig

Render = Callable[[Rig, Snapshot, Sequence[str]], Mapping[str, Array]]
"""Returns the named cameras' pictures as rows of RGB bytes."""


_LONGEST_GAP = 0.8 * container.CHUNK_TIME
"""A damaged chunk ends an episode, because frames across it would show an arm that froze and then jumped."""


_SAME_BASE = 1e-4
_ORIGINS = (
    *("episode_index", "recording", "trial", "time", "length", "simulated_robot", "simulated_operator"),
    *("scene", "engine", "seed", "success", "pictures"),
)


def feature_names(rig: Rig) -> dict[str, list[str]]:
    """Return, for each numeric feature, the names of its elements on this rig."""

    def per_arm(*names: str) -> list[str]:
        return [f"{arm}_{name}" for arm in rig.arm_names for name in names]

    joints = [
        f"{arm.name}_{name}"
        for arm in rig.arms
        for name in (*(f"q{number + 1}" for number in range(arm.model.dof)), "gripper")
    ]
    return {
        "observation.state": joints,
        "action": joints,
        "operator.action": per_arm(*TWIST, "gripper"),
        "operator.assist": ["assist"],
        "tool.pose": per_arm(*POSE),
        "tool.twist": per_arm(*TWIST),
    }


class FeatureExtractor:
    """Computes the numeric features of one episode. Give it the episode's frames in order.

    A tick's state is measured after its command, so a frame's actions come from the ticks that follow it.
    """

    def __init__(self, rig: Rig) -> None:
        self._arms, self._signs = rig.arm_names, QuaternionSigns(rig.arms)
        self._grips: dict[str, float] = {}

    def of(self, frame: ResampledFrame) -> dict[str, Array]:
        """Return the next frame's features as float32 vectors, with the elements of `feature_names`."""
        period = [tick.snapshot for tick in frame.following or [frame.tick]]
        now, then = frame.tick.snapshot, period[-1]
        elapsed = frame.following[-1].time - frame.tick.time if frame.following else 0.0
        state, action, wished, poses, twists = (list[float]() for _ in range(5))
        for arm in self._arms:
            measured, command = now.arms[arm], then.commands.get(arm)
            state += [*measured.joints, measured.closure]
            action += [*command.joints, command.gripper] if command else [*measured.joints, measured.closure]
            total = np.zeros(6)
            self._grips.setdefault(
                arm, now.commands[arm].gripper if arm in now.commands else measured.closure
            )
            for each in period:
                if (wish := each.operator.arms.get(arm)) is not None and wish.engage:
                    total += wish.twist
                    self._grips[arm] = self._grips[arm] if wish.gripper is None else wish.gripper
            wished += [*total / len(period), self._grips[arm]]
            tool = measured.world_from_tool
            poses += self._signs.tool(arm, tool.row)
            moved = tool.displacement_to(then.arms[arm].world_from_tool)
            twists += [*moved / elapsed] if elapsed > 0 else [0.0] * 6
        values = {
            "observation.state": state,
            "action": action,
            "operator.action": wished,
            "operator.assist": [sum(each.operator.assist for each in period) / len(period)],
            "tool.pose": poses,
            "tool.twist": twists,
        }
        return {key: np.array(each, np.float32) for key, each in values.items()}


def require_one_rig(sources: Sequence[Source]) -> None:
    """Raise `InputError` if the recordings differ in arms, grippers or base poses.

    The same joint angles would then mean different things in different episodes.
    """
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
    """Write a data set with one episode per trial, and `meta/tandem.csv`, which says where each came from.

    Args:
        sources: The recordings, which have passed `require_one_rig`.
        out: The folder to write into. Nothing in it is replaced.
        progress: Is told each further stretch of seconds that has been exported.
        fps: Frames per second.
        size: The pictures' width and height in pixels, both even.
        cameras: The cameras that every episode gets a video of.
        render: Draws the pictures that a recording lacks. It may be None if none does.
        task: One instruction for every episode. By default each is worded from the episode's own task.

    Returns:
        The numbers of episodes and frames, as a phrase for the user.
    """
    with staged(out, FOLDERS) as stage:
        with Recording(sources[0].path) as first:
            dataset = DatasetWriter(
                stage, sources[0].rig, feature_names(first.header.rig), cameras, fps, size
            )
        (stage / "meta").mkdir()
        with CsvWriter(stage / "meta" / "tandem.csv", _ORIGINS) as origins:
            for source in sources:
                with Recording(source.path) as recording:
                    for trial, ticks in split_trials(ticks_with_progress(recording, progress), _LONGEST_GAP):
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
        task = self._header.task or (likely[0] if len(likely) == 1 else None)
        return task.caption() if task else self._header.scene.name

    def samples(
        self, fps: int, size: Size, cameras: Sequence[str], render: Render | None
    ) -> Iterator[Sample]:
        features = FeatureExtractor(self._header.rig)
        for frame in resample(self._ticks, fps):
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
        jpeg = jpeg or self._recording.picture(camera, time + 2 * container.CHUNK_TIME)
        try:
            return decode_jpeg(jpeg or b"", size)
        except TandemError:
            raise InputError(
                f'{self._source.path}: the picture of "{camera}" at {time:.1f} s is damaged'
            ) from None

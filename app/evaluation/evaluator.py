"""Judging and measuring one trial, in the same way whether a person or the simulated operator drives."""

import logging
from collections.abc import Mapping, Sequence

from app.evaluation.measures import Measures, Verdict
from app.evaluation.plugin_measures import PluginMeasures
from assist import engine_class
from perception.grasping.grasps import grasp_type
from robot.errors import TandemError
from robot.geometry.pose import Pose
from robot.messages.snapshot import Snapshot
from robot.scene.task import Physics, Task, TaskCheck

SETTLING_TIME = 3.0
"""Seconds to wait once the operator has finished, since a tall object may still be rocking on its spot."""

_log = logging.getLogger(__name__)


class TrialEvaluator:
    """Runs the checks of a trial's tasks, and takes its measures. The caller decides when the trial ends.

    Args:
        tasks: What has to be done, in any order. With none, the trial is only measured.
        physics: The simulation, as the trial begins.
        plugins: A lab's own measures, to continue from an earlier part of the same attempt. By default, new ones.

    Attributes:
        task: The task, if there is exactly one.
        measures: The built-in measures so far.

    Raises:
        TandemError: A task's check cannot be made.
    """

    def __init__(
        self, tasks: Sequence[Task], physics: Physics, plugins: PluginMeasures | None = None
    ) -> None:
        self.task = tasks[0] if len(tasks) == 1 else None
        self.measures = Measures(self.task)
        self._physics, self._plugins = physics, plugins or PluginMeasures()
        self._checks = [_new_check(task, physics) for task in tasks]
        self._time = 0.0

    def watch(self, snapshot: Snapshot) -> None:
        """Take in one tick.

        Args:
            snapshot: The latest tick, with the true world in it (see `GroundTruth`) and the trial's own time.
        """
        state = _TrueState(snapshot, self._physics)
        # A decided task stays so while others are open. After that, a success can still be spoiled.
        for check in self._open() or self._checks:
            try:
                check.update(state)
            except Exception as error:  # a task can be anyone's code
                if check.failure is None:
                    _log.error("A task's check failed", exc_info=error)
                    check.failure = f"the task's check failed: {type(error).__name__}: {error}"
        self.measures.add(snapshot)
        self._plugins.update(snapshot, snapshot.time - self._time)
        self._time = snapshot.time

    @property
    def decided(self) -> bool:
        """Whether every task has been done or has failed."""
        return not self._open()

    @property
    def failure(self) -> str | None:
        """Why the first task that can no longer succeed cannot."""
        return next((check.failure for check in self._checks if check.failure), None)

    @property
    def done_at(self) -> float | None:
        """The time in seconds at which the last task was done. None unless all were, and none has failed."""
        times = self._done_times()
        return times[-1] if times and len(times) == len(self._checks) else None

    def verdict(self, engine: str, seed: int, end: float, failure: str | None, collisions: int) -> Verdict:
        """Return the verdict on a trial that is over, to pass to `measures.trial` and to record.

        Args:
            engine: The name of the engine that assisted.
            seed: The trial's seed.
            end: The trial's time in seconds at which it was done, or was ended.
            failure: Why it failed, or None if it did not.
            collisions: How many the physics has counted.
        """
        misplaced = [check.failed_places for check in self._checks if check.failed_places is not None]
        milestones = self._done_times() if len(self._checks) > 1 else None
        if self.task is not None:
            milestones = self._checks[0].milestones
        return Verdict(
            task=self.task.name if self.task else None,
            seed=seed,
            end=end,
            collisions=collisions,
            asks=engine_class(engine).asks,
            success=failure is None if self._checks or failure else None,
            failure=failure,
            failed_places=sum(misplaced) if misplaced else None,
            milestones_s=None if milestones is None else [round(time, 3) for time in milestones],
            measures=self._plugins.values(),
        )

    def _open(self) -> list[TaskCheck]:
        return [check for check in self._checks if check.done_at is None and not check.failure]

    def _done_times(self) -> list[float]:
        return sorted(each.done_at for each in self._checks if each.done_at is not None and not each.failure)


def _new_check(task: Task, physics: Physics) -> TaskCheck:
    try:
        return task.check(physics.read()[1])
    except Exception as error:  # a task can be anyone's code
        raise TandemError(f'the task "{task.name}" cannot be judged: {error}') from error


class _TrueState:
    """A `TrueState`, from a snapshot of the true world and the physics' contacts."""

    def __init__(self, snapshot: Snapshot, physics: Physics) -> None:
        self.time, self.world, self.touches = snapshot.time, snapshot.world, physics.touches
        self._arms = snapshot.arms

    @property
    def tools(self) -> Mapping[str, Pose]:
        return {name: arm.world_from_tool for name, arm in self._arms.items()}

    def holder(self, name: str) -> str | None:
        return next((arm for arm, state in self._arms.items() if state.holding == name), None)

    def grasp_type(self, arm: str) -> str:
        return grasp_type(self._arms[arm].world_from_tool)

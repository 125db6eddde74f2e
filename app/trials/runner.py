"""Trials without a display: the same runtime as the window's, stepped as fast as it will go."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from app.config import RANDOM_SCENE, Config
from app.evaluation.evaluator import SETTLING_TIME, TrialEvaluator
from app.evaluation.ground_truth import GroundTruth, GroundTruthSource
from app.evaluation.measures import Measures, Trial, Verdict
from app.evaluation.plugin_measures import PluginMeasures
from app.recording.header import Header
from app.runtime.loading import load_simulation
from app.runtime.runtime import Runtime, build_runtime
from app.sensing.options import WorldOptions
from app.simulated_operator.operator import Operator, operator_for, require_can_do
from app.simulated_operator.planner import same_grasp
from app.simulated_operator.skill import Skill
from app.trials.inputs_file import InputsFile
from app.trials.log import Cameras, TrialLog
from robot.drivers.simulation import Simulation
from robot.errors import InputError
from robot.messages.protocols import TICK, InputSource
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.scene import Scene
from robot.scene.task import Task

TIME_LIMIT = 240.0
"""Seconds for a trial whose task has no limit of its own."""

_ON_A_SCHEME = 3  # times as long
_BACKING_AWAY = 15.0  # seconds at most, between the tasks of a sequence


class Trials:
    """Runs simulated trials of one configuration, and records them if it says so.

    Args:
        setup: The scene, rig, engine, seed and options.
        cameras: Draws pictures for the recordings. Without it they have none.
        cell: A rig and a scene that are already loaded, to use instead of the configuration's files.

    Attributes:
        rig: The rig in use.
        scene: The scene in use. `by_operator` loads a seeded one anew for each trial, with its rig and simulation.
        simulation: The physics, as the last trial left it.
    """

    def __init__(
        self, setup: Config, cameras: Cameras | None = None, cell: tuple[Rig, Scene] | None = None
    ) -> None:
        self.setup, self._cameras = setup, cameras
        self.rig, self.scene, self.simulation = (
            load_simulation(setup)
            if cell is None
            else (*cell, Simulation(cell[0], cell[1].world, cell[1].start))
        )
        self._last: tuple[Runtime, Operator] | None = None
        self._world = setup.overrides.apply("world", WorldOptions())

    def by_operator(
        self, device: str, count: int, time_limit: float | None = None, sequence: bool = False
    ) -> Iterator[Trial]:
        """Have the simulated operator do each of the scene's tasks, and yield each trial as it ends.

        Args:
            device: One of `OPERATORS` or `SCHEME_OPERATORS`.
            count: Trials per task. Trial i has the seed `setup.seed + i`.
            time_limit: Seconds per trial, as for `one`.
            sequence: Whether each seed goes through all the tasks in turn, with nothing put back between them.

        Raises:
            InputError: The scene has no tasks, or one that the simulated operator cannot do. No trial has then run.
        """
        if not self.scene.tasks:
            raise InputError(
                f"{self.setup.scene}: has no [[tasks]] for the simulated operator; add one, or use --inputs"
            )
        for task in self.scene.tasks:
            require_can_do(task)
        indices, seeds = range(len(self.scene.tasks)), range(self.setup.seed, self.setup.seed + count)
        order = [(i, s) for s in seeds for i in indices] if sequence else itertools.product(indices, seeds)
        for index, seed in order:
            carry_on = sequence and index > 0
            if not carry_on and (self.setup.scene == RANDOM_SCENE or self.scene.piles):
                self.rig, self.scene, self.simulation = load_simulation(replace(self.setup, seed=seed))
            yield self.one(self.scene.tasks[index], device, seed, time_limit, carry_on)

    def one(
        self,
        task: Task,
        device: str,
        seed: int,
        time_limit: float | None = None,
        carry_on: bool = False,
        plugins: PluginMeasures | None = None,
    ) -> Trial:
        """Have the simulated operator do one task, until it is done, has failed or has taken too long.

        Args:
            task: What to do.
            device: One of `OPERATORS` or `SCHEME_OPERATORS`.
            seed: Fixes the operator's choices and errors, and the cameras' noise.
            time_limit: In seconds. By default the task's own, or else `TIME_LIMIT`, tripled on an accessible scheme.
            carry_on: Whether to start from where the last trial left off, once its operator has backed away.
            plugins: A lab's own measures that span several trials. By default the trial has new ones.

        Raises:
            InputError: The simulated operator cannot do this kind of task.
        """
        operator = operator_for(self.rig, task, device, seed, self.setup.overrides.apply("operator", Skill()))
        if (hands := operator.scheme_hands) is not None:
            hands.equip(self.setup.overrides)
        time_limit = time_limit or task.time_limit or TIME_LIMIT * (_ON_A_SCHEME if hands else 1)
        if carry_on and self._last is not None:
            self.simulation.collisions.clear()  # any while backing away count against this task
            _back_away(*self._last)
        runtime, truth = self._runtime(
            operator, task, seed, self._last[0] if carry_on and self._last else None
        )
        self._last = (runtime, operator)
        evaluator = TrialEvaluator([task], self.simulation, plugins)
        log = self._log(seed, task, operator=True, from_start=not carry_on)
        runtime.observers.append(log)
        failure = wish = reached = None
        deadline = time_limit
        while failure is None and not evaluator.decided:
            snapshot = truth.see(runtime.step())
            evaluator.watch(snapshot)
            wish = wish or operator.plan
            if reached is None and wish and snapshot.arms[wish.arm].holding in task.moved_objects():
                reached = same_grasp(snapshot.arms[wish.arm].world_from_tool, wish.grasp.world_from_tool)
            failure = evaluator.failure or snapshot.guard.halt or operator.gave_up
            if operator.finished:
                deadline = min(deadline, snapshot.time + SETTLING_TIME)
            if failure is None and not evaluator.decided and snapshot.time >= deadline:
                failure = "the object is not where it should be" if operator.finished else "time limit"
        end = (
            evaluator.done_at if failure is None and evaluator.done_at is not None else runtime.snapshot.time
        )
        verdict = replace(
            evaluator.verdict(self.setup.assist, seed, end, failure, len(self.simulation.collisions)),
            grasp_listed=wish.listed if wish else None,
            wish_reached=bool(reached) if wish else None,
            actions=hands.actions if hands else None,
        )
        return self._finish(evaluator.measures, truth.see(runtime.snapshot), verdict, log)

    def from_file(self, inputs: InputsFile) -> Trial:
        """Play an inputs file to its end. The trial succeeds if it does any of the scene's tasks.

        Only the scene's first task has its script run, so later tasks that need one are left out.
        """
        first = next(iter(self.scene.tasks), None)
        runtime, truth = self._runtime(inputs, first, self.setup.seed)
        tasks = [[task] for task in self.scene.tasks if not task.scripted or task is first]
        evaluators = [TrialEvaluator(each, self.simulation) for each in tasks or [[]]]
        log = self._log(self.setup.seed, None, operator=False)
        runtime.observers.append(log)
        for _ in range(math.ceil(inputs.duration / TICK - 1e-6)):
            snapshot = truth.see(runtime.step())
            for evaluator in evaluators:
                evaluator.watch(snapshot)
        chosen = next((each for each in evaluators if each.done_at is not None), evaluators[0])
        failure = (
            runtime.snapshot.guard.halt or chosen.failure or (None if chosen.decided else "no task was done")
        )
        collisions = len(self.simulation.collisions)
        verdict = chosen.verdict(
            self.setup.assist, self.setup.seed, runtime.snapshot.time, failure, collisions
        )
        return self._finish(
            chosen.measures, truth.see(runtime.snapshot), replace(verdict, has_button=False), log
        )

    def _finish(self, measures: Measures, last: Snapshot, verdict: Verdict, log: TrialLog) -> Trial:
        trial = measures.trial(last, verdict)
        if self._world.cameras:  # the recording holds the perceived objects, which cannot tell these
            verdict = replace(
                verdict, prediction_correct=trial.prediction_correct, failed_picks=trial.failed_picks
            )
        log.finish(verdict)
        return trial

    def _log(self, seed: int, task: Task | None, operator: bool, from_start: bool = True) -> TrialLog:
        header = Header(
            replace(self.setup, seed=seed), self.rig, self.scene, task, True, operator, from_start
        )
        return TrialLog(self.setup.record, header, self._cameras)

    def _runtime(
        self, source: InputSource, task: Task | None, seed: int, after: Runtime | None = None
    ) -> tuple[Runtime, GroundTruth]:
        """Unless it carries on `after` another, everything is put back and the task's script begins."""
        truth = GroundTruth(self.simulation)
        source = GroundTruthSource(source, truth)
        if after is not None:
            return after.successor(source), truth
        self.simulation.reset()
        loaded = self.rig, self.scene, self.simulation
        return build_runtime(replace(self.setup, seed=seed), source, loaded=loaded, task=task), truth


def _back_away(runtime: Runtime, operator: Operator) -> None:
    runtime.observers.clear()  # the last trial's log is closed
    for _ in range(round(_BACKING_AWAY / TICK)):
        if not operator.finished:
            runtime.step()

"""Trials without a display: the same loop as the window's, in lockstep."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from app.config import RANDOM_SCENE, Config
from app.evaluation.evaluator import TrialEvaluator
from app.evaluation.ground_truth import GroundTruth, GroundTruthSource
from app.evaluation.measures import Measures, Trial, Verdict
from app.evaluation.plugin_measures import PluginMeasures
from app.recording.header import Header
from app.runtime.loop import ControlLoop
from app.sensing.options import WorldOptions
from app.simulated_operator.operator import Operator, operator_for, require_can_do
from app.simulated_operator.planner import same_grasp
from app.simulated_operator.skill import Skill
from app.trials.inputs_file import InputsFile
from app.trials.log import Cameras, TrialLog
from robot.drivers.interface import Driver
from robot.drivers.simulation import Simulation
from robot.errors import InputError
from robot.messages.protocols import TICK, InputSource
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from robot.scene.scene import Scene
from robot.scene.task import ScriptRunner, Task

TIME_LIMIT = 240.0
_ON_A_SCHEME = 3  # times as long
_BACKING_AWAY = 15.0
_SETTLING = 3.0  # a tall object may still be rocking on its spot when the operator has finished


class Trials:
    """Runs trials of one setup."""

    def __init__(
        self, setup: Config, cameras: Cameras | None = None, cell: tuple[Rig, Scene] | None = None
    ) -> None:
        """`cell` is a rig and scene that are already loaded, to use instead of the setup's files."""
        self.setup, self._cameras = setup, cameras
        self.rig, self.scene, self.simulation = (
            setup.load() if cell is None else (*cell, Simulation(cell[0], cell[1].world, cell[1].start))
        )
        self._last: tuple[ControlLoop, Operator] | None = None
        self._script: ScriptRunner | None = None
        self._world = setup.overrides.apply("world", WorldOptions())

    def by_operator(
        self, device: str, count: int, time_limit: float | None = None, sequence: bool = False
    ) -> Iterator[Trial]:
        """Yield `count` trials of each task. Trial i of a task has the seed `setup.seed + i`.

        In a `sequence`, each seed goes through all the tasks in turn, and nothing is put back between them.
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
                self.rig, self.scene, self.simulation = replace(self.setup, seed=seed).load()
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
        """Run one task until it is done, has failed or has taken too long: by default, its own time limit.

        To `carry_on` is to start from where the last task left off, once its operator has backed away.
        `plugins` are a lab's own measures that span several such tasks; by default the trial has new ones.
        """
        operator = operator_for(self.rig, task, device, seed, self.setup.overrides.apply("operator", Skill()))
        if (hands := operator.scheme_hands) is not None:
            hands.equip(self.setup.overrides)
        time_limit = time_limit or task.time_limit or TIME_LIMIT * (_ON_A_SCHEME if hands else 1)
        if carry_on and self._last is not None:
            self.simulation.collisions.clear()  # any while backing away count against this task
            _back_away(*self._last)
        loop, witness = self._loop(
            operator, task, seed, self._last[0].driver if carry_on and self._last else None
        )
        self._last = (loop, operator)
        evaluator = TrialEvaluator([task], self.simulation, plugins)
        log = self._log(seed, task, operator=True, from_start=not carry_on)
        failure = wish = reached = None
        deadline = time_limit
        while failure is None and not evaluator.decided:
            log.add(loop.step(TICK))
            snapshot = witness.see(loop.snapshot)
            evaluator.watch(snapshot)
            wish = wish or operator.plan
            if (
                reached is None
                and wish is not None
                and snapshot.arms[wish.arm].holding in task.moved_objects()
            ):
                reached = same_grasp(snapshot.arms[wish.arm].world_from_tool, wish.grasp.world_from_tool)
            failure = evaluator.failure or snapshot.guard.halt or operator.gave_up
            if operator.finished:
                deadline = min(deadline, snapshot.time + _SETTLING)
            if failure is None and not evaluator.decided and snapshot.time >= deadline:
                failure = "the object is not where it should be" if operator.finished else "time limit"
        end = evaluator.done_at if failure is None and evaluator.done_at is not None else loop.snapshot.time
        verdict = replace(
            evaluator.verdict(self.setup.assist, seed, end, failure, len(self.simulation.collisions)),
            grasp_listed=wish.listed if wish else None,
            wish_reached=bool(reached) if wish else None,
            actions=hands.actions if hands else None,
        )
        return self._finish(evaluator.measures, witness.see(loop.snapshot), verdict, log)

    def from_file(self, inputs: InputsFile) -> Trial:
        """Play an inputs file. It succeeds if it does any of the scene's tasks."""
        first = next(iter(self.scene.tasks), None)
        loop, witness = self._loop(inputs, first, self.setup.seed)
        tasks = [[task] for task in self.scene.tasks if not task.scripted or task is first]
        evaluators = [TrialEvaluator(each, self.simulation) for each in tasks or [[]]]
        log = self._log(self.setup.seed, None, operator=False)
        for _ in range(math.ceil(inputs.duration / TICK - 1e-6)):
            log.add(loop.step(TICK))
            snapshot = witness.see(loop.snapshot)
            for evaluator in evaluators:
                evaluator.watch(snapshot)
        chosen = next((each for each in evaluators if each.done_at is not None), evaluators[0])
        failure = (
            loop.snapshot.guard.halt or chosen.failure or (None if chosen.decided else "no task was done")
        )
        collisions = len(self.simulation.collisions)
        verdict = chosen.verdict(self.setup.assist, self.setup.seed, loop.snapshot.time, failure, collisions)
        return self._finish(
            chosen.measures, witness.see(loop.snapshot), replace(verdict, has_button=False), log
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
        return TrialLog(self.setup.record, header, self.simulation, self._cameras)

    def _loop(
        self, source: InputSource, task: Task | None, seed: int, driver: Driver | None = None
    ) -> tuple[ControlLoop, GroundTruth]:
        """Without a driver to carry on with, everything is put back and the task's script begins."""
        if driver is None:
            self.simulation.reset()
            driver, self._script = self.simulation, ScriptRunner(task, self.simulation)
            if self._world.cameras:
                from app.sensing.feeds import in_lockstep  # only such a run loads perception

                driver = in_lockstep(self.rig, self.simulation, self.scene.world.places, self._world, seed)
        engine, witness = self.setup.engine(self.rig), GroundTruth(self.simulation)
        engine.prepare(*driver.read())
        source = GroundTruthSource(source, witness)
        loop = ControlLoop(
            self.rig, driver, engine, source, self.setup.assist, self.setup.guard, self._script
        )
        return loop, witness


def _back_away(loop: ControlLoop, operator: Operator) -> None:
    for _ in range(round(_BACKING_AWAY / TICK)):
        if not operator.finished:
            loop.step(TICK)

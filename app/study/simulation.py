"""Running a study with simulated participants, on this machine's cores or on a Dask cluster.

Each attempt is a self-contained `TrialJob`, so its result does not depend on which process or machine does it.
"""

import json
import math
import multiprocessing
import os
import random
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from tqdm import tqdm

import resources
from app.config import RANDOM_SCENE, Config, Overrides
from app.evaluation.measures import Trial
from app.evaluation.plugin_measures import PluginMeasures
from app.recording.header import Header, ObjectTable, versions
from app.runtime.loading import load_simulation, rehearse
from app.runtime.status import FAILURE, SUCCESS
from app.simulated_operator.skill import Skill
from app.study.design import Condition, Step, Study, StudyTask, seed_of, simulated_as
from app.study.journal import Journal, measures_of
from app.study.results import Results
from app.trials.runner import Trials
from robot.errors import InputError, MissingExtraError, TandemError
from robot.files.text import parse_json

_SPREAD = 0.15
# Whether more of it makes for a better or a worse operator.
_TRAITS = {
    "reaction_delay": -1, "motor_noise": -1, "depth_error": -1, "angle_error": -1,
    "gain": 1, "hand_gain": 1, "look": -1, "mode_switch": -1, "answer_time": -1,
}  # fmt: skip

_RESUME = "What is done is kept; run the same command again to carry on"
_CONNECT_TIME = 10
MAX_PROCESSES = 61  # the most that a process pool can have on Windows
_WINDOW = 512  # jobs handed out at a time


def skill_factors(study: Study, number: int) -> dict[str, float]:
    """Return the factors by which a simulated participant's `Skill` differs from the usual operator's, by field
    name.

    Each combines a general ability with a variation of that one trait.

    Args:
        study: Gives the seed.
        number: The participant's, from 1.
    """
    rng = random.Random(seed_of(study.seed, "skill", number))

    def spread() -> float:  # about normal and bounded, from the one method whose stream Python keeps the same
        return _SPREAD * 2 * (rng.random() + rng.random() + rng.random() - 1.5)

    ability = spread()
    return {name: round(math.exp(sign * ability + spread()), 4) for name, sign in _TRAITS.items()}


@dataclass(frozen=True)
class TrialJob:
    """All that a worker needs to simulate one attempt.

    Attributes:
        condition: Gives the engine, the device and the options.
        task: What is to be done.
        scene_seed: Lays out piles and random scenes.
        operator_seed: Decides the simulated operator's noise and preferences.
        factors: The participant's `skill_factors`.
        cell: The rig and scene as JSON, if either is the user's file, which another machine need not have.
        versions: The versions of the packages that the worker must have too.
    """

    condition: Condition
    task: StudyTask
    scene_seed: int
    operator_seed: int
    factors: dict[str, float]
    cell: str | None
    versions: dict[str, str]


def job_for(study: Study, number: int, step: Step, attempt: int) -> TrialJob:
    """Return the job for one attempt. The operator's seed does not depend on the condition, so comparisons are
    paired.

    Args:
        study: Gives the seed.
        number: The participant's, from 1.
        step: A trial of their schedule.
        attempt: Which attempt at it, from 1.
    """
    assert step.task is not None and step.condition is not None
    task, seed = step.task, seed_of(study.seed, number, study.tasks.index(step.task), step.repeat, attempt)
    built_in = task.scene in (*resources.names("scenes"), RANDOM_SCENE) and task.rig in (
        *resources.names("rigs"),
        None,
    )
    cell = None if built_in else _packed(task.scene, task.rig, step.seed)
    return TrialJob(step.condition, task, step.seed, seed, skill_factors(study, number), cell, versions())


def run_job(job: TrialJob) -> tuple[str, str, dict[str, Any]]:
    """Simulate one attempt, and return its outcome, the reason for a failure, and its measures.

    Raises:
        InputError: This worker has other versions of the packages than the job names.
    """
    for name, there in versions().items():
        if name != "machine" and job.versions[name] != there:
            raise InputError(
                f"a worker has {name} {there}, not {job.versions[name]}, so its results would differ"
            )
    setup = job.task.setup(job.condition, job.scene_seed)
    usual = setup.overrides.apply("operator", Skill())
    own = [f"operator.{name}={getattr(usual, name) * factor!r}" for name, factor in job.factors.items()]
    setup = replace(setup, overrides=Overrides([*job.condition.options, *own]))
    header = None if job.cell is None else _unpacked(job.cell)
    trials = Trials(setup, cell=(header.rig, header.scene) if header else None)
    tasks = {task.name: task for task in trials.scene.tasks}
    device = simulated_as(job.condition.input)
    parts: list[Trial] = []
    plugins = PluginMeasures()
    for name in job.task.parts:
        left = job.task.time_limit - sum(part.time_s for part in parts)
        if left > 0:
            parts.append(trials.one(tasks[name], device, job.operator_seed, left, bool(parts), plugins))
    reasons = [part.failure for part in parts if part.failure] + ["time limit"] * (
        len(parts) < len(job.task.parts)
    )
    return (
        FAILURE if reasons else SUCCESS,
        next(iter(reasons), ""),
        measures_of(parts, len(job.task.parts) > 1),
    )


def forget_scenes() -> None:
    """Make `job_for` read the user's scenes and rigs again, instead of using its cache."""
    _packed.cache_clear()


@lru_cache(16)
def _packed(scene_name: str, rig_name: str | None, seed: int) -> str:
    setup, object_table = Config(scene_name, rig_name, "manual", seed=seed), ObjectTable()
    rig, scene, _ = load_simulation(setup)
    header = Header(setup, rig, scene).to_json(object_table)
    return json.dumps([object_table.take_new(), header])


@lru_cache(4)
def _unpacked(cell: str) -> Header:
    (entries, header), object_table = parse_json(cell), ObjectTable()
    for entry in entries:
        object_table.add(entry)
    return Header.from_json(header, object_table)


def simulate_study(
    study: Study,
    folder: Path,
    participants: int,
    jobs: int | None,
    scheduler: str | None,
    accept_changes: bool,
) -> tuple[int, int]:
    """Run the trials that a results folder still lacks, showing progress on a terminal.

    Args:
        study: What is to be run.
        folder: The results folder: new, empty, or begun for this study.
        participants: How many simulated participants the folder should hold in the end.
        jobs: How many local processes to use. None means one per core.
        scheduler: The address of a Dask scheduler to use in place of local processes.
        accept_changes: Carry on although one of the study's files has changed.

    Returns:
        The number of trials done in this run, and the number that those participants have in all.
    """
    with Results.writing(folder, study, simulated=True, accept_changes=accept_changes) as results:
        trials, total = pending_trials(results, participants)
        if not trials:
            return 0, total
        with tqdm(total=total, initial=total - len(trials), unit="trial", disable=None, leave=False) as bar:
            if not scheduler:  # compile once here, rather than in every process at once
                for condition in study.conditions:
                    rehearse(study.tasks[0].setup(condition, 0), condition.assist)
            processes = min(jobs or _cores(), len(trials))
            with dask_cluster(scheduler) if scheduler else process_pool(processes) as pool:
                simulate_trials(results, trials, pool, bar.update)
    return len(trials), total


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MAX_PROCESSES)


def pending_trials(results: Results, count: int) -> tuple[list[tuple[Journal, Step]], int]:
    """Enrol any simulated participants that are missing, and list what they have yet to do.

    Simulated participants do not learn or hold opinions, so they get no practice and no questionnaires.

    Args:
        results: Open for writing.
        count: How many participants there should be.

    Returns:
        The journal and step of each trial that is not done, and the number of their trials in all.
    """
    journals = results.journals()
    for number in range(len(journals) + 1, count + 1):
        journals.append(results.enrol(f"simulated {number}", {"skill": skill_factors(results.study, number)}))
    steps = [
        (journal, step)
        for journal in journals[:count]
        for step in journal.steps
        if step.task is not None and not step.task.practice and step.questionnaire is None
    ]
    return [(journal, step) for journal, step in steps if not journal.is_done(step)], len(steps)


def simulate_trials(
    results: Results, trials: list[tuple[Journal, Step]], executor: Executor, done: Callable[[], object]
) -> None:
    """Simulate trials until each has succeeded or used up its attempts, writing every attempt as it comes in.

    Args:
        results: Open for writing.
        trials: From `pending_trials`.
        executor: Runs the jobs.
        done: Is called each time that a trial is over.

    Raises:
        ChangedMaterialsError: One of the study's files was edited. No attempt that may have seen the edit is kept.
        TandemError: A worker failed.
    """
    forget_scenes()
    waiting = trials[::-1]
    running: dict[Future[Any], tuple[Journal, Step]] = {}
    while waiting or running:
        while waiting and len(running) < _WINDOW:
            journal, step = waiting.pop()
            job = job_for(journal.study, journal.number, step, len(journal.valid(step)) + 1)
            running[executor.submit(run_job, job)] = (journal, step)
        finished = wait(running, return_when=FIRST_COMPLETED).done
        results.require_unchanged()
        for future in finished:
            journal, step = running.pop(future)
            outcome, reason, measures = _result(future)
            journal.start(step)
            journal.end(
                step, outcome, reason, "time limit" if reason == "time limit" else "physics", measures
            )
            if journal.is_done(step):
                done()
            else:
                waiting.append((journal, step))


def _result(future: Future[Any]) -> Any:
    try:
        return future.result()
    except TandemError:
        raise
    except BrokenProcessPool:
        raise TandemError(f"a worker process died. {_RESUME}") from None
    except Exception as error:  # a cluster has many ways to fail
        raise TandemError(f"a trial could not be run: {type(error).__name__}: {error}. {_RESUME}") from None


@contextmanager
def process_pool(count: int) -> Iterator[Executor]:
    """Yield a pool of `count` processes, which end with this one even if it is killed."""
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _serve_parent)
    before = set(multiprocessing.active_children())
    try:
        yield pool
    finally:
        ours = set(multiprocessing.active_children()) - before
        pool.shutdown(wait=False, cancel_futures=True)
        for process in ours:
            process.terminate()
            process.join()


def _serve_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """Yield the workers of the Dask scheduler at `address`. It hands the job of a worker that dies to another.

    Raises:
        TandemError: Dask is not installed, or the scheduler cannot be reached or has no workers.
    """
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError("--scheduler", "cluster") from None
    try:
        client = Client(address, timeout=_CONNECT_TIME)
    except (OSError, ValueError) as error:
        raise TandemError(f"--scheduler {address}: cannot connect: {error}") from None
    with client:
        if not client.nthreads():
            raise TandemError(
                f"--scheduler {address}: it has no workers; start some with `dask worker {address}`"
            )
        yield client.get_executor(pure=False)

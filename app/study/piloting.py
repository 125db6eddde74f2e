"""Running a study with simulated participants, on this machine's cores or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from app.study import participants
from app.study.journal import Journal
from app.study.results import Results
from app.study.schedule import Step
from robot.errors import MissingExtraError, TandemError

_RESUME = "What is done is kept; run the same command again to carry on"
_CONNECT_TIME = 10
_WINDOW = 512  # jobs handed out at a time


def open_trials(results: Results, count: int) -> tuple[list[tuple[Journal, Step]], int]:
    """Enrol up to `count` participants. Return their trials that are still to do, and how many there are in all.

    Simulated participants do not learn or hold opinions, so they get no practice and no questionnaires.
    """
    journals = results.journals()
    for number in range(len(journals) + 1, count + 1):
        journals.append(
            results.enrol(f"simulated {number}", {"skill": participants.skill_factors(results.study, number)})
        )
    steps = [
        (journal, step)
        for journal in journals[:count]
        for step in journal.steps
        if step.task is not None and not step.task.practice and step.questionnaire is None
    ]
    return [(journal, step) for journal, step in steps if not journal.is_done(step)], len(steps)


def pilot(
    results: Results, trials: list[tuple[Journal, Step]], executor: Executor, done: Callable[[], object]
) -> None:
    """Do some trials, keeping each attempt as it comes in. `done` is called when a trial is over.

    Workers read files as they go, so an edit ends the run, and no attempt that may have seen it is kept.
    """
    participants.forget_scenes()
    waiting = trials[::-1]
    running: dict[Future[Any], tuple[Journal, Step]] = {}
    while waiting or running:
        while waiting and len(running) < _WINDOW:
            journal, step = waiting.pop()
            job = participants.job_for(journal.study, journal.number, step, len(journal.valid(step)) + 1)
            running[executor.submit(participants.run, job)] = (journal, step)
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
def local_cores(count: int) -> Iterator[Executor]:
    """Yield a pool of processes that ends with this one, however that ends."""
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
def cluster(address: str) -> Iterator[Executor]:
    """Yield the workers of a Dask scheduler. It hands the job of a worker that dies to another."""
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

"""Simulated participants, and one trial of theirs as a job that any process or machine can do."""

import json
import math
import random
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import resources
from app.config import RANDOM_SCENE, Config, Overrides
from app.evaluation.measures import Trial
from app.recording.catalogue import Catalogue
from app.recording.header import Header, versions
from app.simulated_operator.skill import Skill
from app.study.definition import SIMULATED_AS, Condition, Study, StudyTask
from app.study.journal import FAILURE, SUCCESS
from app.study.measures import measures_of
from app.study.schedule import Step, seed_of
from app.trials.runner import Trials
from robot.errors import InputError
from robot.files.parsing import parse_json

_SPREAD = 0.15
# Whether more of it makes for a better or a worse operator.
_TRAITS = {
    "reaction_delay": -1, "motor_noise": -1, "depth_error": -1, "angle_error": -1,
    "gain": 1, "hand_gain": 1, "look": -1, "mode_switch": -1, "answer_time": -1,
}  # fmt: skip


def skill_factors(study: Study, number: int) -> dict[str, float]:
    """Return by how much one participant differs from the usual operator: in general ability, and in each trait."""
    rng = random.Random(seed_of(study.seed, "skill", number))

    def spread() -> float:  # about normal and bounded, from the one method whose stream Python keeps the same
        return _SPREAD * 2 * (rng.random() + rng.random() + rng.random() - 1.5)

    ability = spread()
    return {name: round(math.exp(sign * ability + spread()), 4) for name, sign in _TRAITS.items()}


@dataclass(frozen=True)
class Job:
    """One attempt."""

    condition: Condition
    task: StudyTask
    scene_seed: int
    operator_seed: int
    factors: dict[str, float]
    cell: str | None
    """The rig and scene as JSON, if they are the user's files, which another machine need not have."""

    versions: dict[str, str]


def job_for(study: Study, number: int, step: Step, attempt: int) -> Job:
    """Return an attempt at a step by the participant with a number. They want the same in every condition."""
    assert step.task is not None and step.condition is not None
    task, seed = step.task, seed_of(study.seed, number, study.tasks.index(step.task), step.repeat, attempt)
    built_in = task.scene in (*resources.names("scenes"), RANDOM_SCENE) and task.rig in (
        *resources.names("rigs"),
        None,
    )
    cell = None if built_in else _packed(task.scene, task.rig, step.seed)
    return Job(step.condition, task, step.seed, seed, skill_factors(study, number), cell, versions())


def run(job: Job) -> tuple[str, str, dict[str, Any]]:
    """Return an attempt's outcome, the reason for a failure, and its measures."""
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
    device = SIMULATED_AS.get(job.condition.input, job.condition.input)
    parts: list[Trial] = []
    for name in job.task.parts:
        left = job.task.time_limit - sum(part.time_s for part in parts)
        if left > 0:
            parts.append(trials.one(tasks[name], device, job.operator_seed, left, bool(parts)))
    reasons = [part.failure for part in parts if part.failure] + ["time limit"] * (
        len(parts) < len(job.task.parts)
    )
    return (
        FAILURE if reasons else SUCCESS,
        next(iter(reasons), ""),
        measures_of(parts, len(job.task.parts) > 1),
    )


def forget_scenes() -> None:
    """Make `job_for` read the user's scenes and rigs again."""
    _packed.cache_clear()


@lru_cache(16)
def _packed(scene_name: str, rig_name: str | None, seed: int) -> str:
    setup, catalogue = Config(scene_name, rig_name, "manual", seed=seed), Catalogue()
    rig, scene, _ = setup.load()
    header = Header(setup, rig, scene).to_json(catalogue)
    return json.dumps([catalogue.take_new(), header])


@lru_cache(4)
def _unpacked(cell: str) -> Header:
    (entries, header), catalogue = parse_json(cell), Catalogue()
    for entry in entries:
        catalogue.add(entry)
    return Header.from_json(header, catalogue)

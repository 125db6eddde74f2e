"""Benchmarks of the engines. POMDP and PBP run on synthetic goals, so that their number can be chosen."""

import time
from collections.abc import Callable

import numpy as np

from app.bench.control import Sweep
from app.bench.timing import Result, summarise
from app.config import Config
from app.runtime.runtime import build_runtime
from assist.engine import Proposal, Situation
from assist.engines.pbp.primitives import Primitive, PrimitiveState
from assist.engines.pomdp.planner import PomdpOptions, plan, resample
from assist.motion.approach import choose_poses, pulls
from assist.sampler.engine import Sampler
from assist.sampler.options import SamplerOptions
from robot.geometry.pose import Array, Pose
from robot.messages.protocols import TICK

_ROUNDS = 1000
_POSES_PER_GOAL = 8
_SPREAD = np.array([0.2, 0.2, 0.05, 0.6, 0.6, 0.6])
_MIDDLE = Pose.at([0.5, 0, 0.1], roll=np.pi)

_TICKS, _WARM_UP = 1000, 20  # in all, and those at the start that are not counted


def measure_pomdp(goals: int = 22) -> Result:
    """Time resampling, rewards and the search, from random poses with beliefs from flat to sure."""
    rng, options = np.random.default_rng(0), PomdpOptions()
    centres = _poses(rng, goals)
    poses = np.array(
        [c.moved(rng.normal(0, 0.1, 6) * _SPREAD).matrix for c in centres for _ in range(_POSES_PER_GOAL)]
    )
    ends, scale = np.arange(goals + 1) * _POSES_PER_GOAL, np.repeat([options.speed, options.turn_speed], 3)

    def prepare() -> Callable[[], object]:
        tool, twist = _poses(rng, 1)[0].shifted([0, 0, 0.1]).matrix, rng.normal(0, 0.05, 6)
        belief = rng.dirichlet(np.full(goals, rng.choice([0.05, 0.5, 50.0]))) + 1e-9

        def run() -> object:
            chosen = np.full(goals, -1)
            choose_poses(tool, poses, ends, chosen)
            costs = np.linalg.norm(poses[:, :3, 3] - tool[:3, 3], axis=1)
            particles = resample(belief / belief.sum(), ends, chosen, costs, np.zeros(len(poses)))
            targets = poses[particles.pose]
            towards = pulls(tool, targets, targets[:, :3, 3].copy())
            return plan(options, tool, twist, particles, targets, towards, scale, np.ones(goals, dtype=bool))

        return run

    return summarise(f"one POMDP plan for {goals} goals", _time(prepare), "", [])


def measure_pbp(goals: int = 1000) -> Result:
    """Time one step of every goal's primitive, with a fitted forcing term."""
    rng, clock = np.random.default_rng(0), np.linspace(0, 1, 50)
    targets: Array = np.array([pose.matrix for pose in _poses(rng, goals)])
    primitive = Primitive.fit(3 * clock, [Pose.at([0.3 * s, 0, 0.1 * np.sin(np.pi * s)]) for s in clock])
    progress = PrimitiveState(primitive, _MIDDLE, 0.2, 0.8)

    def prepare() -> Callable[[], object]:
        tool = _poses(rng, 1)[0]
        return lambda: progress.velocities(tool, targets, 0.01)

    return summarise(f"one step of {goals} full-pose primitives", _time(prepare), "", [])


def _poses(rng: np.random.Generator, count: int) -> list[Pose]:
    return [_MIDDLE.moved(step) for step in rng.uniform(-1, 1, (count, 6)) * _SPREAD]


def _time(prepare: Callable[[], Callable[[], object]]) -> list[float]:
    timings = []
    for _ in range(_ROUNDS + 1):
        run = prepare()
        started = time.perf_counter()
        run()
        timings.append(1000 * (time.perf_counter() - started))
    return timings[1:]  # the first one compiles


class _TimedSampler(Sampler):
    timings: list[float]

    def step(self, situation: Situation) -> Proposal:
        started = time.perf_counter()
        proposal = super().step(situation)
        self.timings.append(1000 * (time.perf_counter() - started))
        return proposal


def measure_sampler(constraints: str = "learned", weights: str = "", lazy: bool = True) -> Result:
    """Time one step of the sampler for two arms that are driven into the table and in among the objects.

    Args:
        constraints: "learned" or "exact".
        weights: A weights file, or empty for those that match the rig.
        lazy: If false, every constraint scores every sample, even one that another has already ruled out.
    """
    runtime = build_runtime(Config("clear-table", "dual-panda", "manual"), Sweep())
    options = SamplerOptions(constraints, weights, period=TICK, lazy=lazy)
    engine = _TimedSampler(runtime.rig, options)
    engine.timings = []
    engine.prepare(*runtime.driver.read())
    runtime.loop.set_engine(engine, "sampler")
    held_back = (
        sum(any(each.binding for each in runtime.step().cues.following) for _ in range(_TICKS)) / _TICKS
    )
    job = f"one sampler step for two arms, {options.samples} samples each, 7 objects; held back in {held_back:.0%}"
    return summarise(job, engine.timings[_WARM_UP:], "", [])

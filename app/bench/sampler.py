"""One step of the sampler for two arms, while both are driven into the table and in among the objects."""

import time

from app.bench.tick import Sweep
from app.bench.timing import Result, summarise
from app.config import Config
from app.runtime.loop import TICK, ControlLoop
from assist.engine import Proposal, Situation
from assist.sampler.engine import Sampler
from assist.sampler.options import SamplerOptions

_TICKS, _WARM_UP = 1000, 20


class _Timed(Sampler):
    timings: list[float]

    def step(self, situation: Situation) -> Proposal:
        started = time.perf_counter()
        proposal = super().step(situation)
        self.timings.append(1000 * (time.perf_counter() - started))
        return proposal


def measure(constraints: str = "learned", weights: str = "", lazy: bool = True) -> Result:
    """Time the engine with a step in every tick. Unless `lazy`, every constraint scores every sample."""
    rig, _, simulation = Config("clear-table", "dual-panda").load()
    options = SamplerOptions(constraints, weights, period=TICK, lazy=lazy)
    engine = _Timed(rig, options)
    engine.timings = []
    engine.prepare(*simulation.read())
    loop = ControlLoop(rig, simulation, engine, Sweep())
    held_back = sum(any(each.binding for each in loop.step().cues.following) for _ in range(_TICKS)) / _TICKS
    job = f"one sampler step for two arms, {options.samples} samples each, 7 objects; held back in {held_back:.0%}"
    return summarise(job, engine.timings[_WARM_UP:], "", [])

"""The assistance engines. Numerics only: no Qt, no I/O, no clock, no threads."""

from assist.engine import (
    Engine,
    Proposal,
    Situation,
    engine_class,
    engine_names,
    engine_summary,
    register_engine,
)
from assist.engines.pbp.primitives import Primitive
from assist.motion.steering import Steering
from assist.sampler.constraints import Constraint, Phase, Samples

__all__ = [
    "Constraint",
    "Engine",
    "Phase",
    "Primitive",
    "Proposal",
    "Samples",
    "Situation",
    "Steering",
    "engine_class",
    "engine_names",
    "engine_summary",
    "register_engine",
]

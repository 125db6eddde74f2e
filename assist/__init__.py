"""The assistance engines, and the parts that they are built from. Numerics only: no Qt, I/O, clock or threads."""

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
from assist.intent.belief import Belief, Evidence, Likelihood, Observation
from assist.intent.evidence import (
    GazeEvidence,
    NearnessEvidence,
    OrientationEvidence,
    SteeringEvidence,
    TrajectoryEvidence,
    TurningEvidence,
)
from assist.intent.goals import Goals, GoalSource
from assist.intent.prediction import Prediction, PredictionOptions
from assist.motion.approach import approach_target, approach_twist
from assist.motion.arbitration import Arbitration, ArbitrationOptions
from assist.motion.steering import Steering
from assist.sampler.constraints import Constraint, Phase, Samples
from assist.shared_control import Assistant, SharedControl

__all__ = [
    "Arbitration",
    "ArbitrationOptions",
    "Assistant",
    "Belief",
    "Constraint",
    "Engine",
    "Evidence",
    "GazeEvidence",
    "GoalSource",
    "Goals",
    "Likelihood",
    "NearnessEvidence",
    "Observation",
    "OrientationEvidence",
    "Phase",
    "Prediction",
    "PredictionOptions",
    "Primitive",
    "Proposal",
    "Samples",
    "SharedControl",
    "Situation",
    "Steering",
    "SteeringEvidence",
    "TrajectoryEvidence",
    "TurningEvidence",
    "approach_target",
    "approach_twist",
    "engine_class",
    "engine_names",
    "engine_summary",
    "register_engine",
]

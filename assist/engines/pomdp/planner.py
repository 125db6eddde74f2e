"""One plan: from a belief and the operator's twist to a move or a question."""

from dataclasses import dataclass

import numpy as np

from assist.engines.pomdp.particles import Particles
from assist.engines.pomdp.rewards import OPPOSITION_COST, STEP, reward_matrix
from assist.engines.pomdp.solver import solve
from assist.motion.opposition import opposes
from assist.motion.strength import StrengthOptions
from robot.errors import require_within
from robot.geometry.pose import Array

HINDSIGHT, NO_ASSIST = -1, -2


@dataclass(frozen=True)
class PomdpOptions(StrengthOptions):
    """`--set pomdp.*`."""

    orientation: bool = False  # questions tell the grasp types apart instead
    turning: float = 1.0

    questions: bool = True
    no_assist: bool = True
    hindsight: bool = True
    """The three ablations: false takes that kind of action away."""

    top: int = 10
    """Only this many of the likeliest goals get actions of their own."""

    depth: int = 2
    """Questions planned ahead."""

    look_ahead: float = 1.0
    """Seconds of motion after which a move is scored; the paper's is 0.1."""

    period: float = 0.1
    """Seconds between plans."""

    ask_above: float = 0.2
    """A goal less likely than this is not asked about, since it would seem a wild guess; 0 is as published."""

    time_out: float = 8.0
    """Seconds after which an unanswered question is withdrawn."""

    hand_over: bool = True
    """Let go when the operator keeps correcting near the object. Not published."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within(
            self,
            top=(1, 20),
            depth=(1, 3),
            look_ahead=(0.01, 5),
            period=(0.01, 1),
            time_out=(1, 600),
            ask_above=(0, 1),
        )


@dataclass(frozen=True)
class Plan:
    """`move` is a particle's index, `HINDSIGHT` or `NO_ASSIST`. `question` is a goal worth asking about, if any."""

    move: int
    question: int | None


def plan(
    options: PomdpOptions,
    tool: Array,
    twist: Array,
    particles: Particles,
    targets: Array,
    pulls: Array,
    scale: Array,
    askable: Array,
) -> Plan:
    """Choose among 2·`top` + 2 actions.

    Per particle, `targets` is its 4×4 pose and `pulls` the assistance towards it, which `scale` turns into a twist.
    `askable` says which goals may be asked about.
    """
    offsets = targets[:, :3, 3] - tool[:3, 3]
    distances = np.linalg.norm(offsets, axis=1)
    top = np.lexsort((distances, -particles.weight.round(9)))[: options.top]
    # A tie goes to the first action, so the ones that favour no goal come first.
    moves = np.array([HINDSIGHT] * options.hindsight + [NO_ASSIST] * options.no_assist + top.tolist())
    mixture = particles.weight[None] * (moves == HINDSIGHT)[:, None] + (
        moves[:, None] == np.arange(len(targets))
    )
    reach = _straight(tool, targets, offsets, distances, options)
    rewards = reward_matrix(tool, twist * options.look_ahead + mixture @ reach, targets)
    # Opposition is charged for every one of the paper's steps that the look-ahead spans.
    opposed = np.array([opposes(twist, assistance) for assistance in mixture @ pulls * scale])
    rewards -= (opposed * OPPOSITION_COST * max(1.0, options.look_ahead / STEP))[:, None]
    subjects = [
        goal for goal in dict.fromkeys(particles.goal[top].tolist()) if options.questions and askable[goal]
    ]
    about = np.array(subjects, dtype=int)[:, None] == particles.goal
    decision = solve(rewards, particles.weight, about, options.depth)
    return Plan(int(moves[decision.move]), subjects[decision.question] if decision.question >= 0 else None)


def _straight(tool: Array, targets: Array, offsets: Array, distances: Array, options: PomdpOptions) -> Array:
    """Return the displacement that heading straight for each target adds within the look-ahead."""
    relative = targets[:, :3, :3] @ tool[:3, :3].T
    axes = relative[:, [2, 0, 1], [1, 2, 0]] - relative[:, [1, 2, 0], [2, 0, 1]]
    angles = np.arccos(np.clip((np.trace(relative, axis1=1, axis2=2) - 1) / 2, -1, 1))
    push = np.minimum(distances, options.speed * options.look_ahead) / np.maximum(distances, 1e-12)
    turn = np.minimum(angles, options.turn_speed * options.look_ahead) / np.maximum(
        np.linalg.norm(axes, axis=1), 1e-12
    )
    return np.hstack([offsets * push[:, None], axes * turn[:, None]])

"""One plan of `pomdp`: from a belief and the operator's twist to a move or a question.

The rewards are those of section III-E of Yow et al., and the resampling that of section III-G. The belief over goals
stays exact, and the particles are drawn from it afresh for each plan. A goal that gets no copy stays on as a
hypothesis with its true weight, so resampling never loses it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assist.engines.pomdp.solver import solve
from assist.intent.values import STEP, separation
from assist.motion.arbitration import ArbitrationOptions, opposes
from robot.compiled import kernel
from robot.errors import require_within
from robot.geometry.displacement import moved
from robot.geometry.pose import Array

OPPOSITION_COST = 5.0
"""The cost of opposing the operator for one of the paper's planning steps, which last `STEP` seconds."""


_STEEPNESS = 8.0  # per metre, in the distance reward
_NEAR = 0.1  # inside this distance rotation counts too
_ARRIVED = (0.01, math.radians(8))  # metres and radians

HINDSIGHT, NO_ASSIST = -1, -2


class Particles(NamedTuple):
    """The hypotheses that a plan weighs. Each array has shape (particles,).

    Attributes:
        goal: The index of each one's goal.
        pose: The index of its pose in `Belief.poses`.
        weight: Its probability.
    """

    goal: Array
    pose: Array
    weight: Array


def resample(probabilities: Array, ends: Array, chosen: Array, costs: Array, evidence: Array) -> Particles:
    """Split the likely goals over their poses, if Kish's effective size is below half the number of goals.

    Args:
        probabilities: Each goal's probability, shape (goals,).
        ends: Goal i owns the poses from `ends[i]` up to `ends[i + 1]`.
        chosen: Each goal's target pose, which its first copy gets.
        costs: A cost per pose. Further copies get the cheapest.
        evidence: A log-likelihood per pose, which divides a goal's probability among its copies.
    """
    count = len(probabilities)
    particles = Particles(np.arange(count), chosen, probabilities)
    if 1 / (probabilities @ probabilities) >= count / 2:
        return particles
    # Systematic resampling, with the comb in the middle of its range so that it needs no random numbers.
    copies = np.diff(np.floor(np.cumsum(probabilities) * count + 0.5), prepend=0).astype(int)
    parts = [tuple(column[copies <= 1] for column in particles)]
    for goal in np.flatnonzero(copies > 1):
        own = np.arange(ends[goal], ends[goal + 1])
        poses = own[np.lexsort((costs[own], own != chosen[goal]))][: copies[goal]]
        shares = np.exp(evidence[poses] - evidence[poses].max())
        parts.append((np.full(len(poses), goal), poses, probabilities[goal] * shares / shares.sum()))
    return Particles(*(np.concatenate(column) for column in zip(*parts, strict=True)))


@kernel
def reward_matrix(tool: Array, steps: Array, targets: Array) -> Array:
    """Return the reward of each move under each hypothesis, shape (moves, hypotheses).

    Args:
        tool: The present `world_from_tool`, shape (4, 4).
        steps: The displacement that each move leads to, in metres and radians, shape (moves, 6).
        targets: Each hypothesis's `world_from_tool`, shape (hypotheses, 4, 4).
    """
    rewards = np.empty((len(steps), len(targets)))
    for move in range(len(steps)):
        after = moved(tool, steps[move])
        for index in range(len(targets)):
            distance, angle = separation(after, targets, index)
            reward = -100 * (1 - 2 ** (-_STEEPNESS * distance))
            if distance <= _NEAR:
                reward -= 100 * angle / (2 * math.pi)
            rewards[move, index] = 100.0 if distance < _ARRIVED[0] and angle < _ARRIVED[1] else reward
    return rewards


@dataclass(frozen=True)
class PomdpOptions(ArbitrationOptions):
    """The options of `pomdp`, set with `--set pomdp.NAME=VALUE`.

    `questions`, `no_assist` and `hindsight` are the paper's ablations: false takes that kind of action away.

    Attributes:
        turning: As for `PredictionOptions`, but on by default.
        hindsight: Whether the belief-weighted pull is one of the actions.
    """

    orientation: bool = False  # questions tell the grasp types apart instead
    turning: float = 1.0

    questions: bool = True
    no_assist: bool = True
    hindsight: bool = True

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
    """What to do until the next plan.

    Attributes:
        move: The index of the particle to head for, or `HINDSIGHT` or `NO_ASSIST`.
        question: The index of a goal that is worth asking about, if any.
    """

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
    """Choose among up to 2·`top` + 2 actions: a move and a question per likely goal, hindsight, and no help.

    Args:
        options: The engine's options.
        tool: The present `world_from_tool`, shape (4, 4).
        twist: The operator's twist in the world frame, in m/s and rad/s, shape (6,).
        particles: The hypotheses.
        targets: Each particle's `world_from_tool`, shape (particles, 4, 4).
        pulls: The pull towards each, shape (particles, 6).
        scale: The factors that turn a pull into a twist, shape (6,).
        askable: Which goals may be asked about, shape (goals,).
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

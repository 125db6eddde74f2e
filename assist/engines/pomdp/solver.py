"""The POMDP, solved exactly.

Moves end an episode and answers are binary, so a policy is a tree of questions with a move at each leaf. On
unnormalised beliefs its value is

    V(b) = max( max_m R[m]·b,  max_q −cost·Σb + γ·(V(b∘yes_q) + V(b∘no_q)) ).

A question is never repeated: the paper's −100 for that makes it worse than any move.
"""

from typing import NamedTuple

import numpy as np

from robot.compiled import kernel
from robot.geometry.pose import Array

QUESTION_COST = 5.0
DISCOUNT = 0.95
TRUTHFUL = 0.999  # the probability that an answer is true


class Decision(NamedTuple):
    """The best policy's first step.

    Attributes:
        move: The index of the best move on the present belief.
        question: The index of the question to ask before moving, or −1 for none.
        value: The policy's expected reward.
    """

    move: int
    question: int
    value: float


def solve(rewards: Array, belief: Array, about: Array, depth: int) -> Decision:
    """Return the first step of the best policy.

    Args:
        rewards: The reward of each move under each hypothesis, shape (moves, hypotheses).
        belief: Each hypothesis's probability.
        about: Whether each question's true answer is yes under each hypothesis, shape (questions, hypotheses).
        depth: The most questions to plan ahead.
    """
    # Hypotheses that every question treats alike are scaled alike, so they can be summed once and for all.
    classes, members = np.unique(about.T @ (1 << np.arange(len(about))), return_inverse=True)
    pooled = np.eye(len(classes))[members] * belief[:, None]
    # With the goal known, the best move is taken; or questions go on for ever, which is worth this.
    known = np.maximum(rewards.max(axis=0), -QUESTION_COST / (1 - DISCOUNT))
    yes = np.where(classes >> np.arange(len(about))[:, None] & 1, TRUTHFUL, 1 - TRUTHFUL)
    totals = np.array([pooled.sum(axis=0), known @ pooled])
    question, value = _search(rewards @ pooled, totals, yes, depth)
    return Decision(int((rewards @ belief).argmax()), question, value)


@kernel
def _open(rewards: Array, totals: Array, weights: Array) -> tuple[float, float, float]:
    """Return a belief's best move's value, the cost of a question, and the most that any question could be worth."""
    best, mass, informed = -1e300, 0.0, 0.0
    for move in range(len(rewards)):
        expected = 0.0
        for index in range(len(weights)):
            expected += rewards[move, index] * weights[index]
        best = max(best, expected)
    for index in range(len(weights)):
        mass += totals[0, index] * weights[index]
        informed += totals[1, index] * weights[index]
    return best, QUESTION_COST * mass, DISCOUNT * informed - QUESTION_COST * mass


@kernel
def _search(rewards: Array, totals: Array, yes: Array, depth: int) -> tuple[int, float]:
    """Return the best first question, or -1, and the value.

    The rows of `totals` are each class's probability and its value with full information. The recursion runs on
    arrays indexed by level, because numba cannot cache a function that calls itself.
    """
    weights = np.ones((depth + 1, rewards.shape[1]))
    best, cost, bound, gathered = (
        np.empty(depth + 1),
        np.empty(depth + 1),
        np.empty(depth + 1),
        np.zeros(depth + 1),
    )
    branch = np.zeros(depth + 1, np.int64)  # twice the question in hand, plus the answer
    asked = np.zeros(len(yes), np.bool_)
    level, choice = 0, -1
    best[0], cost[0], bound[0] = _open(rewards, totals, weights[0])
    while True:
        while branch[level] % 2 == 0 and branch[level] < 2 * len(yes) and asked[branch[level] // 2]:
            branch[level] += 2
        question, answer = branch[level] // 2, branch[level] % 2
        if answer or (level < depth and question < len(yes) and bound[level] > best[level]):
            asked[question] = True
            for index in range(weights.shape[1]):
                likelihood = yes[question, index] if answer else 1 - yes[question, index]
                weights[level + 1, index] = weights[level, index] * likelihood
            level += 1
            branch[level], gathered[level] = 0, 0.0
            best[level], cost[level], bound[level] = _open(rewards, totals, weights[level])
            continue
        if level == 0:
            return choice, best[0]
        level -= 1
        gathered[level] += DISCOUNT * best[level + 1]
        if branch[level] % 2:
            if gathered[level] - cost[level] > best[level] + 1e-12:
                best[level] = gathered[level] - cost[level]
                choice = branch[0] // 2 if level == 0 else choice
            asked[branch[level] // 2], gathered[level] = False, 0.0
        branch[level] += 1

import numpy as np
import pytest

from assist.engines.pomdp.planner import resample, reward_matrix
from assist.engines.pomdp.solver import solve
from robot import Pose


def brute_force(rewards, belief, about, depth, asked=()):
    """Expectimax on normalised beliefs, with no pruning or pooling. Returns the value of each first action."""
    values = {("move", move): value for move, value in enumerate(rewards @ belief)}
    for question in range(len(about) if depth else 0):
        if question not in asked:
            values["ask", question] = -5.0
            for likelihood in (
                np.where(about[question], 0.999, 0.001),
                np.where(about[question], 0.001, 0.999),
            ):
                chance = likelihood @ belief
                after = brute_force(
                    rewards, likelihood * belief / chance, about, depth - 1, (*asked, question)
                )
                values["ask", question] += 0.95 * chance * max(after.values())
    return values


def test_the_solver_equals_brute_force_on_small_random_cases():
    rng, asked = np.random.default_rng(0), 0
    for _ in range(300):
        count, depth = rng.integers(1, 7), int(rng.integers(1, 4))
        rewards = rng.uniform(-1, 1, (rng.integers(1, 7), count)) * rng.choice([5, 30, 100]) - rng.uniform(
            0, 120
        )
        belief, goals = rng.dirichlet(np.full(count, 0.7)), rng.integers(0, 5, count)
        about = np.arange(rng.integers(0, 5))[:, None] == goals
        decision, values = solve(rewards, belief, about, depth), brute_force(rewards, belief, about, depth)
        action = ("ask", decision.question) if decision.question >= 0 else ("move", decision.move)
        assert decision.value == pytest.approx(max(values.values())) == values[action]
        asked += decision.question >= 0
    assert 50 < asked < 250


def test_it_asks_only_when_the_answer_would_change_the_move():
    belief, about = np.array([0.5, 0.5]), np.eye(2, dtype=bool)
    assert solve(np.array([[-10.0, -60], [-60, -10]]), belief, about, 2).question >= 0
    assert solve(np.array([[-10.0, -12], [-60, -60]]), belief, about, 2).question == -1


def test_rewards_follow_equation_1():
    targets = [Pose.at([0.3, 0, 0], yaw=1.0), Pose.at([0.15, 0, 0], yaw=1.0), Pose.at([0.1, 0, 0])]
    (row,) = reward_matrix(np.eye(4), np.array([[0.1, 0, 0, 0, 0, 0]]), np.array([t.matrix for t in targets]))
    assert np.allclose(row, [-100 * (1 - 2**-1.6), -100 * (1 - 2**-0.4) - 100 / (2 * np.pi), 100])


def test_resampling_follows_figure_2_and_loses_no_goal():
    ends, costs = np.arange(0, 25, 5), np.tile([0.5, 0.1, 0.3, 0.2, 0.4], 4)
    arguments = (ends, ends[:-1] + 1, costs, np.zeros(20))
    assert resample(np.full(4, 0.25), *arguments).goal.tolist() == [0, 1, 2, 3]
    probabilities = np.array([0.03, 0.70, 0.02, 0.25])
    particles = resample(probabilities, *arguments)
    assert particles.pose[particles.goal == 1].tolist() == [6, 8, 7]
    assert np.allclose(np.bincount(particles.goal, particles.weight), probabilities)

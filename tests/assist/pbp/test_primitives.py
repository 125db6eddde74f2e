import numpy as np
import pytest

from assist import Primitive
from assist.engines.pbp.primitives import PrimitiveState
from robot import InputError, Pose

DT = 0.01
TIMES = np.linspace(0, 4, 200)
_EASED = 10 * (TIMES / 4) ** 3 - 15 * (TIMES / 4) ** 4 + 6 * (TIMES / 4) ** 5
ARC = [Pose.at([2 * s, 0.8 * np.sin(np.pi * s), 0], yaw=0.5 * s) for s in _EASED]


def follow(primitive, start, goal, seconds, operator=lambda position: np.zeros(3), continuous=True):
    """Algorithms 1 and 2 on an ideal robot."""
    progress, poses = PrimitiveState(primitive, start, 10.0, 10.0), [start]
    for _ in range(round(seconds / DT)):
        twist = np.append(operator(poses[-1].position), np.zeros(3))
        if continuous or not twist.any():
            progress.take(progress.velocities(poses[-1], goal.matrix[None], DT)[0], DT)
            twist = twist + progress.velocity
        else:
            progress.velocity = twist
        poses.append(poses[-1].moved(twist * DT))
    return poses


def positions(poses):
    return np.array([pose.position for pose in poses])


def test_without_forcing_it_goes_straight_to_the_full_pose():
    goal = Pose.at([0.3, -0.2, 0.1], 0.4, -0.3, 1.0)
    poses = follow(Primitive(), Pose(), goal, 4.0)
    assert np.abs(np.cross(positions(poses), goal.position)).max() < 1e-9
    assert max(poses[-1].distance_to(goal)) < 1e-4


def test_all_goals_at_once_equal_each_by_itself():
    goals = np.array([Pose().moved(step).matrix for step in np.random.default_rng(0).normal(size=(20, 6))])
    progress = PrimitiveState(Primitive.fit(TIMES, ARC), Pose(), 0.5, 1.0)
    progress.take(np.full(6, 0.1), 0.7)
    together = progress.velocities(ARC[20], goals, DT)
    assert np.allclose(together, [progress.velocities(ARC[20], goal[None], DT)[0] for goal in goals])


def test_one_demonstration_is_retraced():
    poses = follow(Primitive.fit(TIMES, ARC), ARC[0], ARC[-1], 6.0)
    for time, wanted in zip(TIMES, ARC, strict=True):
        assert max(poses[round(time / DT)].distance_to(wanted)) < 0.02
    assert max(poses[-1].distance_to(ARC[-1])) < 0.002


def test_the_shape_is_turned_and_scaled_to_a_new_goal():
    path = positions(follow(Primitive.fit(TIMES, ARC), Pose(), Pose.at([0, 1, 0]), 6.0))
    assert np.allclose(path[200], [-0.4, 0.5, 0], atol=0.02) and np.allclose(path[-1], [0, 1, 0], atol=0.002)


@pytest.mark.parametrize(
    ("times", "poses"), [([0, 1], ARC[:2]), ([0, 1, 1], ARC[:3]), ([0, 1, 2], [Pose()] * 3)]
)
def test_a_useless_demonstration_is_refused(times, poses):
    with pytest.raises(InputError, match="demonstration"):
        Primitive.fit(times, poses)


# Section III-A of Maeda: an obstacle is moved into the demonstrated path, by more and by less.
RADIUS, SCENARIOS = 0.2, (np.array([1.0, 0.68, 0]), np.array([1.0, 0.62, 0]))


def virtual_operator(obstacle):
    """Equation 5: a unit push away from the obstacle while it is nearer than 0.2."""
    return lambda position: (
        np.sign(position - obstacle) * [0, 1, 0] * (np.linalg.norm(position - obstacle) - RADIUS < 0.2)
    )


def collides(path, obstacle):
    return np.linalg.norm(path - obstacle, axis=1).min() < RADIUS


def arbitrated(alpha, obstacle):
    """Equation 1 on a mass-spring-damper that tracks the demonstration by the clock."""
    position, velocity, path = np.zeros(3), np.zeros(3), []
    for time in np.arange(0, 6, DT):
        policy = np.array([np.interp(time, TIMES, axis) for axis in positions(ARC).T])
        push = virtual_operator(obstacle)(position)
        reference = (1 - alpha) * (position + 0.1 * push) + alpha * policy if push.any() else policy
        velocity += (400 * (reference - position) - 40 * velocity) * DT
        position = position + velocity * DT
        path.append(position)
    return np.array(path)


def test_explicit_arbitration_needs_another_weight_for_each_scenario():
    highest = [max(a for a in np.arange(0, 11) / 10 if not collides(arbitrated(a, o), o)) for o in SCENARIOS]
    assert highest[0] < highest[1] < 1


@pytest.mark.parametrize("obstacle", SCENARIOS)
@pytest.mark.parametrize("continuous", [False, True])
def test_primitives_avoid_both_obstacles_with_no_weight_at_all(obstacle, continuous):
    primitive = Primitive.fit(TIMES, ARC)
    assert collides(positions(follow(primitive, ARC[0], ARC[-1], 8.0)), obstacle)
    path = positions(follow(primitive, ARC[0], ARC[-1], 12.0, virtual_operator(obstacle), continuous))
    assert not collides(path, obstacle) and np.allclose(path[-1], ARC[-1].position, atol=0.01)

import numpy as np
import pytest

from assist import (
    Belief,
    Evidence,
    GazeEvidence,
    Likelihood,
    NearnessEvidence,
    Observation,
    OrientationEvidence,
    SteeringEvidence,
)
from assist.engines.hindsight import Hindsight
from assist.intent.values import regrets
from assist.motion.arbitration import opposes
from perception import Goal
from robot import Pose, World
from tests.support import Bench, block

TOOL = Pose.at([0.4, 0, 0.3])


def goal(name, *position):
    return Goal(name, Pose.at(position).matrix[None], np.array(position, float), name)


def belief_in(*goals, **options):
    belief = Belief([SteeringEvidence(), GazeEvidence()], **options)
    belief.set_goals(goals or (goal("left", 0.4, 0.3, 0.1), goal("right", 0.4, -0.3, 0.1)))
    return belief


def steer(belief, y, seconds, dt=0.01):
    for _ in range(round(seconds / dt)):
        belief.update(Observation(dt, TOOL, np.array([0, y, 0, 0, 0, 0.0])))


def test_regret_follows_the_published_equations():
    def terms(d, a, delta, k, m):
        value = m * (a * d * d / (2 * delta) + k * d) if d <= delta else m * ((a + k) * d - a * delta / 2)
        return np.array([0.1 * m * (a * min(d / delta, 1) + k), value])

    def cost_and_value(tool, pose):
        distance, angle = tool.distance_to(pose)
        return terms(distance, 2.25, 0.07, 0.2, 1) + terms(angle, 0.2, np.pi / 32, 0.01, 0.07)

    rng = np.random.default_rng(0)
    for scale in (0.02, 0.1, 0.5):
        poses = [TOOL.moved(rng.normal(0, scale, 6)) for _ in range(6)]
        after = TOOL.moved(rng.normal(0, 0.02, 6))
        expected = []
        for own in (poses[:1], poses[1:]):
            best = min(own, key=lambda pose: cost_and_value(TOOL, pose)[1])
            cost, value = cost_and_value(TOOL, best)
            expected.append(cost + cost_and_value(after, best)[1] - value)
        found = regrets(
            TOOL.matrix, after.matrix, np.array([pose.matrix for pose in poses]), np.array([0, 1, 6])
        )
        assert np.allclose(found, expected)


def test_no_input_is_no_evidence():
    belief = belief_in(goal("near", 0.4, 0, 0.29), goal("far", 0.4, 0.5, 0.1), forgetting=1.0)
    steer(belief, 0.0, 5)
    assert belief.probabilities.tolist() == [0.5, 0.5] and not belief.informed


def test_evidence_does_not_depend_on_the_loop_rate():
    slow, fast = belief_in(forgetting=0.3), belief_in(forgetting=0.3)
    steer(slow, 0.1, 1, dt=0.025)
    steer(fast, 0.1, 1, dt=0.005)
    assert 0.7 < fast.probabilities[0] == pytest.approx(slow.probabilities[0], abs=0.002)


def test_the_leader_is_capped_so_that_a_change_of_mind_is_followed():
    belief = belief_in()
    steer(belief, 0.2, 30)
    assert belief.probabilities[0] == pytest.approx(0.99)
    steer(belief, -0.2, 2.5)
    assert belief.probabilities[1] > 0.9


def test_what_is_known_survives_goals_coming_and_going():
    belief = belief_in()
    steer(belief, 0.2, 1)
    odds = belief.probabilities[0] / belief.probabilities[1]
    belief.set_goals((goal("new", 0, 0, 0), *reversed(belief.goals)))
    assert belief.probabilities[2] / belief.probabilities[1] == pytest.approx(odds)
    assert belief.probabilities.sum() == pytest.approx(1)


@pytest.mark.parametrize(("seconds", "low", "high"), [(0.05, 0.5, 0.52), (1.5, 0.95, 1.0)])
def test_dwelling_gaze_is_evidence_and_a_glance_is_not(seconds, low, high):
    belief, eye = belief_in(), np.array([-0.3, 0, 0.8])
    for _ in range(round(seconds / 0.01)):
        belief.update(Observation(0.01, TOOL, np.zeros(6), (eye, belief.goals[0].position - eye)))
    assert low <= belief.probabilities[0] <= high


@pytest.mark.parametrize(("method", "odds"), [("accumulate", 8), ("assess", 2)])
def test_accumulated_evidence_adds_up_and_assessed_evidence_does_not(method, odds):
    source = Evidence()
    setattr(source, method, lambda belief, observation: Likelihood(np.log([2.0, 1.0])))
    belief = Belief([source])
    steer(belief, 0.0, 0.05)  # with no goals, no source is asked
    belief.set_goals(belief_in().goals)
    steer(belief, 0.0, 0.03)
    assert belief.probabilities[0] / belief.probabilities[1] == pytest.approx(odds)


def test_being_right_at_an_object_outweighs_the_past():
    world, belief = World((block("a", y=0.2), block("b", y=-0.2))), Belief([NearnessEvidence()])
    belief.set_goals(tuple(Goal(i.name, i.pose.matrix[None], i.pose.position, i.name) for i in world.objects))
    belief.add(Likelihood(np.array([100.0, 0.0])))
    for tool, likeliest in ((Pose.at([0.45, 0, 0.3]), 0), (world["b"].pose, 1)):
        belief.update(Observation(0.01, tool, np.zeros(6), world=world))
        assert belief.probabilities[likeliest] > 0.9


def test_orientation_tells_grasp_types_apart_and_not_objects():
    belief, turned = Belief([OrientationEvidence()]), Pose.at([0, 0, 0], yaw=1.0)
    kinds = (("cup", "top", TOOL), ("cup", "side", turned), ("tin", "side", turned))
    belief.set_goals(
        tuple(Goal(name, pose.matrix[None], pose.position, name, kind) for name, kind, pose in kinds)
    )
    steer(belief, 0.0, 0.01)
    top, side, other = belief.probabilities
    assert top / side == pytest.approx(np.exp(1.0 / 0.2)) and other == pytest.approx(1 / 3)


def test_opposition_needs_both_twists_to_be_noticeable():
    assert opposes(np.array([0.1, 0.02, 0, 0, 0, 0]), np.array([0.1, -0.02, 0, 0, 0, 0]))
    assert not opposes(np.array([0.1, 0.02, 0, 0, 0, 0]), np.array([0.1, -0.005, 0.1, 0, 0, 0]))


@pytest.mark.parametrize("method", ["accumulate", "assess"])
@pytest.mark.parametrize(
    "result", [np.zeros, lambda n: Likelihood(np.zeros(n + 1)), lambda n: Likelihood(np.full(n, np.nan))]
)
def test_evidence_with_a_bad_result_stops_the_arms_and_is_named(method, result):
    broken = type(
        "Broken", (Evidence,), {method: lambda self, belief, observation: result(len(belief.goals))}
    )

    class WithBroken(Hindsight):
        class Options(Hindsight.Options):
            def evidence(self):
                return [*super().evidence(), broken()]

    assert "Broken must return" in Bench("panda", [block()], WithBroken).push(0.1, right=[0.1]).guard.halt

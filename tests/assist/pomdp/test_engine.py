from dataclasses import replace

import numpy as np
import pytest

from assist.engines.pomdp.dialogue import question_text, spoken_name
from perception import Goal
from robot import OperatorInput, World
from tests.support import Bench, assert_within_limits, block

TOP = {"grasps": ("top",)}
TWINS = (block("cup 1", y=0.1, **TOP), block("cup 2", y=-0.1, **TOP))


def until_asked(bench, **twists):
    """Steer down between the objects until a question opens."""
    for _ in range(100):
        if bench.push(0.02, **(twists or {"right": [0, 0, -0.12]})).cues.question:
            return bench.snapshot.cues.question
    raise AssertionError("no question was asked")


def answer(bench, yes, **more):
    bench.push(0.3)
    bench.reading = replace(bench.reading, answer=yes, **more)
    bench.run(bench.dt)
    return bench.push(0.1)


def belief(snapshot):
    return {entry.label: entry.probability for entry in snapshot.cues.belief}


def leader(snapshot):
    return max(snapshot.cues.belief, key=lambda entry: entry.probability).object_name


def texts(bench):
    asked = [s.cues.question and s.cues.question.text for s in bench.history]
    return [text for before, text in zip([None, *asked], asked, strict=False) if text and text != before]


@pytest.mark.parametrize("yes", [True, False])
def test_an_answer_settles_the_goal_and_assist_finishes(yes):
    bench = Bench("panda", TWINS, "pomdp")
    question = until_asked(bench)
    assert question.text == {"cup 1": "The left cup?", "cup 2": "The right cup?"}[question.object_name]
    assert bench.snapshot.cues.ghosts[0].world_from_tool is question.world_from_tool
    wanted = leader(answer(bench, yes))
    assert (wanted == question.object_name) == yes and max(belief(bench.snapshot).values()) > 0.98
    bench.push(6.0, assist=True)
    assert bench.push(1.2, gripper=1.0).arms["right"].holding == wanted
    assert len(texts(bench)) == 1
    assert_within_limits(bench)


@pytest.mark.parametrize("options", [{"objects": TWINS[:1]}, {"objects": TWINS, "questions": False}])
def test_no_question_with_a_single_goal_or_with_questions_off(options):
    bench = Bench("panda", engine="pomdp", **options)
    bench.push(2.5, right=[0, 0, -0.12])
    assert texts(bench) == []


def test_nobody_is_asked_before_they_steer():
    bench = Bench("panda", TWINS, "pomdp")
    bench.push(3.0)
    assert texts(bench) == []


def test_an_open_question_gives_no_assistance_times_out_and_is_not_repeated():
    bench = Bench("panda", TWINS, "pomdp", time_out=2.0)
    until_asked(bench)
    assert not bench.push(0.3, right=[0, 0.03]).assistance["right"].any()
    assert bench.push(1.5).cues.question is not None
    assert bench.push(0.4).cues.question is None
    for sign in (1, -1) * 6:
        bench.push(1.0, right=[0.05 * sign])
    assert len(set(texts(bench))) == len(texts(bench))


@pytest.mark.parametrize("move_on", [{"right": [0.1]}, {"assist": True}])
def test_moving_on_dismisses_the_question(move_on):
    bench = Bench("panda", TWINS, "pomdp")
    until_asked(bench)
    assert bench.push(2.2, **move_on).cues.question is None


def test_a_stop_withdraws_the_question():
    bench = Bench("panda", TWINS, "pomdp")
    until_asked(bench)
    bench.loop.stop()
    assert bench.push(0.05).cues.question is None


def test_a_wrong_answer_or_a_change_of_mind_is_recovered_from():
    bench = Bench("panda", TWINS, "pomdp")
    named = until_asked(bench).object_name
    answer(bench, True)
    other = next(item for item in TWINS if item.name != named)
    bench.go_to(other.pose.position + np.array([0, 0, 0.1]))
    bench.push(0.3, right=[0, 0, -0.1])
    assert leader(bench.snapshot) == other.name
    bench.push(6.0, assist=True)
    assert bench.push(1.2, gripper=1.0).arms["right"].holding == other.name


def test_the_third_answer_keeps_the_object_and_drops_the_grasp():
    both = {"grasps": ("top-horizontal", "top-vertical")}
    bench = Bench("panda", [block("a", y=0.1, **both), block("b", y=-0.1, **both)], "pomdp")
    question = until_asked(bench)
    asked = max(
        bench.snapshot.cues.belief, key=lambda e: (e.object_name == question.object_name, _named(e, question))
    )
    after = belief(answer(bench, False, same_object=True))
    best = max(after, key=after.get)
    assert after[best] > 0.98 and best.startswith(question.object_name) and best != asked.label


def _named(entry, question):
    return ("left and right" in question.text) == (entry.grasp == "top-horizontal")


def test_the_third_answer_hands_over_when_the_list_has_no_other_grasp():
    bench = Bench("panda", TWINS, "pomdp")
    until_asked(bench)
    assert answer(bench, False, same_object=True).cues.status.startswith("Over to you")
    assert not bench.push(0.3, right=[0, 0, -0.1]).assistance["right"].any()


@pytest.mark.parametrize("hand_over", [True, False])
def test_correcting_near_the_object_hands_over_until_assist_is_pressed(hand_over):
    bench = Bench("panda", TWINS[:1], "pomdp", hand_over=hand_over)
    bench.push(2.5, assist=True)
    snapshot = bench.push(1.2, right=[0, 0.02, 0.01])
    assert snapshot.cues.status.startswith("Over to you") == hand_over
    assert bench.push(0.3, assist=True).assistance["right"].any()


def test_a_hand_over_ends_by_moving_away_and_not_by_a_change_of_belief():
    near, far = block("near", y=0.2, **TOP), block("far", y=-0.25, **TOP)
    bench = Bench("panda", [near, far], "pomdp", questions=False)
    bench.push(1.0, right=[0, 0.12, -0.08])
    bench.push(3.0, assist=True)
    assert bench.push(1.2, right=[0, 0.02, 0.01]).cues.status.startswith("Over to you")
    snapshot = bench.push(1.75, right=[0, -0.12, 0])
    assert max(snapshot.cues.belief, key=lambda entry: entry.probability).object_name == "far"
    assert snapshot.cues.status.startswith("Over to you")
    assert not bench.push(1.0, right=[0, -0.12, 0]).cues.status.startswith("Over to you")


def test_two_arms_share_one_question():
    objects = [
        block(f"{side} {y}", y=base + y, **TOP)
        for side, base in (("l", 0.35), ("r", -0.35))
        for y in (0.1, -0.1)
    ]
    bench = Bench("dual-panda", objects, "pomdp")
    first = until_asked(bench, left=[0, 0, -0.12], right=[0, 0, -0.12])
    assert bench.push(0.5, left=[0, 0, -0.03], right=[0, 0, -0.03]).cues.question.arm == first.arm
    bench.reading = OperatorInput(0, bench.reading.arms, answer=True)
    sure = {entry.arm for entry in bench.run(0.01).cues.belief if entry.probability > 0.9}
    assert sure == {first.arm}


@pytest.mark.parametrize("engine", ["hindsight", "pomdp", "pbp", "pbp-continuous"])
def test_behaviour_is_the_same_at_50_and_100_hz(engine):
    results = []
    for dt in (0.01, 0.02):
        bench = Bench("panda", TWINS, engine, dt=dt)
        bench.push(0.6, right=[0, 0.06, -0.1])
        middle = bench.push(1.0, assist=True).arms["right"].world_from_tool.position
        results.append(
            (middle, bench.push(5.0, assist=True).arms["right"].world_from_tool.position, texts(bench))
        )
    (middle, end, asked), (slow_middle, slow_end, slow_asked) = results
    assert np.allclose(middle, slow_middle, atol=0.01) and np.allclose(end, slow_end, atol=0.002)
    assert asked == slow_asked and end[1] == pytest.approx(0.1, abs=0.02)


def test_twins_go_by_where_they_stand():
    row = World(tuple(block(f"Cup {i}", y=0.1 * i) for i in range(4)))
    assert [spoken_name(item.name, row) for item in row.objects] == [
        "right Cup", "third Cup from the left", "second Cup from the left", "left Cup",
    ]  # fmt: skip
    column = World((block("can_1", x=0.3), block("can_2", x=0.6), block("7")))
    assert [spoken_name(item.name, column) for item in column.objects] == ["near can", "far can", "7"]


def test_a_question_says_no_more_than_it_must():
    kinds = ("top-vertical", "side-vertical", "side-horizontal")
    goals = tuple(Goal("", np.eye(4)[None], np.zeros(3), "drill", kind) for kind in kinds)
    world = World((block("drill"),))
    assert question_text(goals[0], goals[:1], world) == "The drill?"
    assert question_text(goals[0], goals, world) == "The drill, from the top?"
    assert question_text(goals[2], goals, world) == "The drill, from the side, fingers level?"

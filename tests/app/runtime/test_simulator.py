import numpy as np
import pytest

import tandem
from robot.messages.snapshot import StopReason
from tests.support import SAMPLES

SCENE = SAMPLES / "scene.toml"


def push(*twist, **more):
    return tandem.OperatorInput(0.0, {"right": tandem.ArmInput([*twist, 0, 0, 0])}, **more)


def run(sim, reading, ticks):
    for _ in range(ticks):
        sim.step(reading)
    return sim.snapshot.arms["right"].world_from_tool.position


@pytest.fixture
def sim():
    with tandem.Simulator(SCENE, assist="manual") as sim:
        yield sim


def test_a_reading_counts_as_fresh_and_moves_the_tool(sim):
    start = run(sim, None, 0)
    assert run(sim, push(0, 0.1, 0), 100) - start == pytest.approx([0, 0.1, 0], abs=0.015)
    assert sim.snapshot.time == pytest.approx(1.0) and sim.snapshot.guard.halt is None
    assert sim.collisions == [] and "right" in sim.rig.arm_names and sim.scene.world.objects


def test_stop_holds_until_a_resume_with_the_controls_at_rest(sim):
    run(sim, push(0, 0.1, 0), 30)
    sim.step(tandem.OperatorInput(0.0, stop=True))
    stopped = run(sim, None, 50)
    assert run(sim, push(0, 0.1, 0, resume=True), 20) == pytest.approx(stopped, abs=1e-3)
    guard = sim.snapshot.guard
    assert (guard.cause.reason, guard.cause.controls_held) == (StopReason.BUTTON, True)
    assert guard.halt == "Stop was pressed. Let go of the controls, then resume"
    assert sim.step(tandem.OperatorInput(0.0, resume=True)).guard.cause is None
    assert run(sim, push(0, 0.1, 0), 30)[1] > stopped[1] + 0.01
    assert sim.step(push(np.nan, 0, 0)).guard.cause.reason is StopReason.INVALID_INPUT
    assert (sim.reset().time, sim.snapshot.guard.halt) == (0.0, None)


def test_a_seed_repeats_and_another_gives_another_scene():
    def outcome(sim):
        tool = run(sim, push(0.1, 0.05, -0.05), 40)
        return [tool.tolist(), *(item.pose.position.tolist() for item in sim.snapshot.world.objects)]

    sim = tandem.Simulator("random", "panda", "manual", seed=1)
    first = outcome(sim)
    sim.reset(seed=2)
    assert outcome(sim) != first
    sim.reset(seed=np.int64(1))
    assert outcome(sim) == first
    sim.reset()
    assert outcome(sim) == first


def test_options_are_python_values():
    options = {"world.source": "cameras", "world.period": 0.1, "pomdp.questions": False}
    sim = tandem.Simulator(SCENE, "panda", "manual", options=options)
    run(sim, None, 50)
    assert sim.snapshot.world.sight.number == 2  # two cameras at 0.1 s each, and a result is one look late


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"scene": "nowhere"}, "nowhere"),
        ({"scene": None}, "scene"),
        ({"rig": 3}, "rig"),
        ({"assist": "nothing"}, "manual"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"options": ["pomdp.questions=false"]}, "dictionary"),
        ({"options": {"pomdp.question": False}}, "pomdp.questions"),
        ({"options": {"pomdp.questions": 0.5}}, "true or false"),
        ({"options": {"world.weights": None}}, "world.weights"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(tandem.InputError, match=words):
        tandem.Simulator(**arguments)


def test_a_malformed_reading_is_refused_before_time_passes(sim):
    for arms in ({"third": tandem.ArmInput()}, {"right": tandem.ArmInput([1, 2])}, {"right": np.zeros(6)}):
        with pytest.raises(tandem.InputError, match="arm"):
            sim.step(tandem.OperatorInput(0.0, arms))
    assert sim.snapshot.time == 0
    sim.close()
    with pytest.raises(tandem.TandemError, match="closed"):
        sim.step()

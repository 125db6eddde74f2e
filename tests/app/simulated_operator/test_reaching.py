import numpy as np
import pytest

from app.config import Config
from app.runtime.loop import ControlLoop
from app.trials.runner import Trials
from robot import InputError, load_scene
from robot.scene.reaching import LastTarget
from robot.scene.task import ScriptRunner
from tests.support import Bench


def staged(name):
    scene = load_scene(name)
    bench = Bench("panda", scene.world.objects)
    script = ScriptRunner(scene.tasks[0], bench.simulation)
    bench.loop = ControlLoop(bench.rig, bench.simulation, bench.engine, bench, script=script)
    return bench, scene


def test_the_target_switches_at_30_and_60_percent_of_the_way():
    bench, scene = staged("reach")
    start, shares = bench.tool().position, []
    mark = bench.snapshot.world.places[-1].position
    while not isinstance(bench.snapshot.world.places[-1], LastTarget):
        target = mark + np.array([0, 0, 0.025])
        bench.push(0.01, right=0.5 * (target - bench.tool().position))
        if np.linalg.norm(bench.snapshot.world.places[-1].position - mark) > 0.01:
            mark = bench.snapshot.world.places[-1].position
            shares.append(1 - np.linalg.norm(target - bench.tool().position) / np.linalg.norm(target - start))
    assert shares == pytest.approx([0.3, 0.6], abs=0.01)
    assert np.allclose(mark[:2], scene.world[scene.tasks[0].object_name].pose.position[:2], atol=1e-3)


def test_obstacles_wait_then_get_in_the_way_without_hitting_the_arm():
    bench, scene = staged("obstacles")

    def travel():
        posts = (item for item in scene.world.objects if item.intercept)
        return [item.pose.distance_to(bench.snapshot.world[item.name].pose)[0] for item in posts]

    bench.push(1.0)
    assert travel() == [0, 0, 0]
    bench.go_to([0.25, 0.55, 0.06], seconds=5)
    assert min(travel()) > 0.02
    assert any("post" in reason for reason in bench.reasons()) and bench.simulation.collisions == []


@pytest.mark.parametrize("scene", ["reach", "obstacles"])
@pytest.mark.parametrize(
    ("engine", "device"), [("manual", "joystick"), ("pbp", "vr"), ("pomdp", "spacemouse")]
)
def test_the_simulated_operator_reaches_the_last_target(scene, engine, device):
    trials = Trials(Config(scene, assist=engine))
    trial = trials.one(trials.scene.tasks[0], device, seed=0)
    assert (trial.failure, trial.collisions, trial.prediction_correct) == (None, 0, None)
    assert (trial.questions is None) == (engine != "pomdp")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('[[tasks]]\nreach = ["a", "a"]', 'missing key "switch_at"'),
        ('[[tasks]]\nreach = ["a", "a"]\nswitch_at = [0.5, 0.2]', "rising shares"),
        ('[[tasks]]\nreach = ["b"]', 'unknown value "b"'),
        ('[[tasks]]\nreach = ["a"]\nobject = "a"', 'unknown key "object"'),
        ("intercept_at = 0.3", "needs fixed = true"),
    ],
)
def test_a_broken_reaching_scene_is_explained(tmp_path, lines, message):
    block = (
        'format = 1\n[[objects]]\nname = "a"\nshape = "box"\nsize = [0.1, 0.1, 0.1]\nposition = [0.5, 0]\n'
    )
    (tmp_path / "scene.toml").write_text(block + lines)
    with pytest.raises(InputError, match=message):
        load_scene(tmp_path / "scene.toml")

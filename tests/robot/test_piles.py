import numpy as np
import pytest

from app.config import Config
from app.runtime.loading import load_simulation
from robot import InputError, load_scene
from robot.drivers.settling import lay_out
from robot.scene.scene import Block, Pile
from tests.support import RIGS, SAMPLES, block

SAMPLE = (SAMPLES / "piles.toml").read_text(encoding="utf-8")


def positions(objects):
    return np.array([item.pose.position for item in objects])


def test_the_format_1_piles_open_whole():
    scene = load_scene(SAMPLES / "piles.toml")
    _, *dice = scene.world.objects
    assert [item.name for item in dice] == ["red dé 1", "dé 1", "red dé 2", "dé 2"]
    assert [item.shape.size[0] for item in dice] == [0.03, 0.05, 0.05, 0.03]
    assert dice[0].shape is dice[3].shape and {item.mass for item in dice} == {0.02}
    assert np.allclose(dice[1].color, [0.2, 0.4, 0.6])
    (task,) = scene.tasks
    assert (task.name, task.stacks, task.time_limit) == ("stack tin, red dé 1", (("tin", "red dé 1"),), 150)


def test_a_seed_gives_its_own_layout():
    first, other, again = (positions(load_scene("stack-clutter", s).world.objects) for s in (2, 4, 2))
    assert (first == again).all() and np.abs(first - other).max() > 0.1


@pytest.mark.parametrize(("seed", "rig"), list(enumerate(RIGS)))
def test_stack_clutter_starts_cluttered_and_at_rest_on_every_rig(seed, rig):
    _, scene, simulation = load_simulation(Config("stack-clutter", rig, seed=seed))
    blocks = simulation.read()[1].objects
    assert len({item.name for item in blocks}) == 36
    assert np.abs(positions(blocks) - positions(scene.world.objects)).max() < 0.002
    assert sum(item.bounds[0, 2] > 0.01 for item in blocks) >= 2
    assert sum(np.abs(item.pose.rotation[2]).max() < 0.99 for item in blocks) >= 2


def test_blocks_land_on_what_is_already_there():
    pile = Pile((Block("die", (0.03, 0.03, 0.03), (1, 0, 0), 0.02),), (0.45, 0.0), (0.02, 0.02))
    (die,) = lay_out([pile], 0, [block(size=(0.3, 0.3, 0.05))])
    assert die.bounds[0, 2] == pytest.approx(0.05, abs=0.001)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("count = 4", "count = 4.5", "count: expected a whole number"),
        ("count = 4", "count = 0", "count: 0 is not within"),
        ("count = 4", "count = 500", "room for 499 more"),
        ("count = 4", "count = 400", "area: the blocks would lie .* deep"),
        ("colors", "colours", 'did you mean "colors"'),
        ('["red", "#336699"]', '"red"', "colors: expected a list such as"),
        ('"red",', '"rde",', "unknown colour"),
        ("[[0.03, 0.03, 0.03], [0.05, 0.03, 0.03]]", "[0.03, 0.03, 0.03]", "sizes: expected a list such as"),
        ("[0.05, 0.03, 0.03]", "[50, 30, 30]", "sizes: 50 is not within"),
        ('name = "tin"', 'name = "Dé 1"', "also the name of an object"),
        ('[["tin", "red dé 1"]]', '["tin", "red dé 1"]', "stacks: expected a list such as"),
        ('"red dé 1"]', '"red de 1"]', 'did you mean "red dé 1"'),
        ('"red dé 1"]', '"tin"]', "named twice"),
        (', "red dé 1"]', "]", "expected 2 to 10 objects"),
        ("[0.45, -0.22]", "[0.45, -0.22]\nfixed = true", "cannot be stacked"),
        ("time_limit = 150", 'object = "tin"', 'unknown key "object"'),
        ("time_limit = 150", "time_limit = 0", "time_limit: 0 is not within"),
    ],
)
def test_a_broken_pile_or_stack_names_file_place_and_cause(tmp_path, old, new, message):
    path = tmp_path / "broken.toml"
    path.write_text(SAMPLE.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"broken.toml: .*{message}"):
        load_scene(path)

import collections
import itertools
import json
import shutil
from dataclasses import asdict, replace

import pytest

import resources
from app.study.design import Study, condition_order, latin_square, schedule
from app.study.study_file import for_human_participants, load_study
from robot import InputError
from tests.support import SAMPLES


@pytest.mark.parametrize("name", resources.names("studies"))
def test_the_papers_protocols_load_and_survive_being_stored(name):
    study = load_study(name)
    assert Study.from_json(json.loads(json.dumps(asdict(study)))) == study
    keys = [step.key for step in schedule(study, 1)]
    assert len(set(keys)) == len(keys) and set(keys) == {step.key for step in schedule(study, 2)}


def test_the_sample_gives_practice_trials_and_questions_in_their_places(study):
    assert study.conditions[1].options == ("hindsight.no_assist=true",)
    assert [step.key for step in schedule(study, 2)] == [
        *("c2-t1-r1", "c2-t2-r1", "c2-t2-r1-q2", "c2-q1"),
        *("c1-t1-r1", "c1-t2-r1", "c1-q1", "q3"),
    ]
    assert [len(item.values) for each in study.questionnaires for item in each.items] == [21] * 6 + [5, 0]
    assert study.tasks[0].instruction == "Pick up the block with a top grasp, and lift it."


@pytest.mark.parametrize("count", range(2, 9))
def test_the_latin_square_balances_places_and_neighbours(count):
    rows = latin_square(count)
    places = collections.Counter((place, item) for row in rows for place, item in enumerate(row))
    neighbours = collections.Counter(pair for row in rows for pair in itertools.pairwise(row))
    assert len(places) == count**2 and len(set(places.values())) == 1
    assert len(neighbours) == count * (count - 1) and len(set(neighbours.values())) == 1


@pytest.mark.parametrize(("count", "people"), [(2, 2), (3, 6), (4, 4)])
def test_every_condition_gets_every_order_of_the_tasks(count, people):
    yow = load_study("yow")
    study = Study(
        "",
        tuple(replace(yow.conditions[1], name=str(index)) for index in range(count)),
        tuple(replace(yow.tasks[1], name=str(index)) for index in range(count)),
        task_order="latin",
    )
    for condition in study.conditions:
        orders = {
            tuple(step.task for step in schedule(study, number) if step.condition == condition)
            for number in range(1, people + 1)
        }
        assert len(orders) == people


def test_orders():
    yow = load_study("yow")

    def orders(study):
        return [tuple(each.name for each in condition_order(study, number)) for number in range(1, 21)]

    assert orders(yow)[:2] == [("manual", "hindsight", "pomdp"), ("manual", "pomdp", "hindsight")]
    assert len(set(orders(replace(yow, order="fixed")))) == 1
    seeded = replace(yow, order="seeded")
    assert len(set(orders(seeded))) == 2 and orders(seeded) != orders(replace(seeded, seed=1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('order = "latin"', 'order = "latn"', 'order: unknown value "latn" .did you mean "latin"'),
        ("attempts = 2", "attempts = 1.5", "attempts: expected a whole number"),
        ("attempts = 2", "atempts = 2", 'did you mean "attempts"'),
        ('name = "helped"', 'name = "By Hand"', "conditions"),
        ('assist = "hindsight"', 'assist = "magic"', r'number 2 \("helped"\): assist: unknown value'),
        ("no_assist = true", "no_asist = true", 'options: unknown option "hindsight.no_asist"'),
        ("no_assist = true", "no_assist = 3", "options: hindsight.no_assist: expected true or false"),
        ("no_assist = true", "no_assist = [1]", "expected a number, true, false or text"),
        ("study-scene.toml", "missing.toml", "missing.toml: cannot be read"),
        ('name = "lift"\ntask = "block, top"', 'task = "bowl"', 'unknown value "bowl"'),
        ('name = "lift"', "practice = true\nname = 'p'", "at least one task that is not practice"),
        ('conditions = ["helped"]', 'conditions = ["other"]', 'unknown value "other"'),
        ('{ control = "I was in charge." }', "{}", "items: expected 1 to 50"),
        ('kind = "choice"', 'kind = "choice"\nafter = "trial"', 'give "options"'),
        ('kind = "nasa-tlx"', 'kind = "nasa-tlx"\npoints = 5', 'unknown key "points"'),
        ("format = 1", "format = 2", "this Tandem reads format 1"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    shutil.copy(SAMPLES / "study-scene.toml", tmp_path)
    (tmp_path / "study.toml").write_text((SAMPLES / "study.toml").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        load_study(tmp_path / "study.toml")


def test_real_arms_are_refused_before_anything_connects_to_them(study):
    real = replace(study, tasks=(*study.tasks, replace(study.tasks[1], rig=str(SAMPLES / "real-rig.toml"))))
    assert for_human_participants(study, None) == study
    with pytest.raises(InputError, match="drives real arms"):
        for_human_participants(real, None)

"""The page says no more than the data do, and keeps back nothing that bears on them."""

from dataclasses import replace

import pytest

from app.runtime.status import FAILURE, SUCCESS
from app.study.report import write_report
from app.study.results import Results
from tests.app.study.report.pages import Page, attempt, design

pytestmark = pytest.mark.usefixtures("undrawn")
UNBALANCED = "did not come equally often"


def report(folder, study, people, act, simulated=False):
    with Results.writing(folder, study, simulated) as results:
        for number in range(people):
            journal = results.enrol(f"P{number}")
            for step in journal.steps:
                act(journal, step)
    return Page(write_report(folder))


def glance(page):
    return page.text.partition("p, conditions")[2].partition("Completion")[0]


def succeed(journal, step):
    attempt(journal, step, 10.0 + journal.number * step.block)


def test_success_is_headed_by_the_exact_test(tmp_path):
    def act(journal, step):
        attempt(journal, step, 5.0, FAILURE if step.block == 1 and journal.number <= 7 else SUCCESS)

    page = report(tmp_path, design("ab", "x"), 8, act)
    assert f"{2 / 2**7:.3f} Wilcoxon" in glance(page).partition("Time")[0]


def test_a_task_that_nobody_finished_is_named_beside_the_mean_that_lacks_it(tmp_path):
    def act(journal, step):
        attempt(journal, step, 5.0, FAILURE if step.task.name == "hard" else SUCCESS)

    page = report(tmp_path, design("ab", ("easy", "hard")), 1, act)
    assert "successful trials only (s) without hard" in glance(page)
    assert page.column("summary", "without", measure="time_success_s") == ["hard"] * 2
    assert set(page.column("tests", "without", measure="time_success_s")) == {"hard"}
    assert set(page.column("summary", "without", measure="success")) == {""}


def test_a_collision_in_a_retried_attempt_is_not_reported_as_none(tmp_path):
    def act(journal, step):
        attempt(journal, step, 3.0, FAILURE, "tipped", collisions=2)
        attempt(journal, step, 9.0, collisions=0)

    page = report(tmp_path, design("a", "x", attempts=2), 1, act)
    assert "Collisions in attempts that were set aside, and so in no mean: 2" in page.text
    assert "Zero in every analysed attempt: collisions" in page.text


def test_what_the_experimenter_decided_is_told(tmp_path):
    def act(journal, step):
        attempt(journal, step, 3.0, FAILURE, "tipped", paused_s=4.5, pauses=1)
        if step.task.name == "x":
            journal.mark(step, SUCCESS, "close enough")
        elif step.task.name == "y":
            journal.skip(step, "wrist hurts")
        else:
            journal.redo(step, "once more")
            attempt(journal, step, 2.0)

    page = report(tmp_path, design("a", "xyz", attempts=2), 1, act)
    assert "called a success close enough" in page.text and "wrist hurts" in page.text
    assert "decided by the experimenter: 1" in page.text and "set aside with Redo: 1" in page.text
    assert page.column("attempts", "overruled") == ["failure: tipped", "", "", ""]
    assert page.column("attempts", "paused_s") == ["4.5", "4.5", "4.5", ""]


def test_the_order_is_not_balanced_by_someone_who_left(tmp_path):
    def leave(journal, step):
        if journal.number == 1 or step.block == 1:
            succeed(journal, step)

    study = design("ab", "x", order="latin")
    assert UNBALANCED not in report(tmp_path / "whole", study, 2, succeed).text
    assert UNBALANCED in report(tmp_path / "left", study, 2, leave).text


@pytest.mark.parametrize(("scene", "warned"), [("reach", False), ("random", True), ("stack-clutter", True)])
def test_a_fixed_order_gives_simulated_conditions_different_layouts(tmp_path, scene, warned):
    study = design("ab", "x")
    study = replace(study, tasks=(replace(study.tasks[0], scene=scene),))
    page = report(tmp_path, study, 2, succeed, simulated=True)
    assert (UNBALANCED in page.text) == ("so layouts may be" in page.text) == warned


@pytest.mark.parametrize("simulated", [False, True])
def test_the_robot_and_a_stand_in_for_the_keyboard_are_called_simulated(tmp_path, simulated):
    study = design("a", "x")
    study = replace(study, conditions=(replace(study.conditions[0], input="keyboard"),))
    page = report(tmp_path, study, 1, succeed, simulated)
    assert "The robot was simulated" in page.text.partition("trials analysed")[0]
    assert ("keyboard, simulated as spacemouse" in page.text) == simulated

from collections import Counter

import numpy as np
import pytest

from app.inputs.steering import ActionState
from app.study.form import QuestionnaireForm
from app.study.results import Results


@pytest.fixture
def journal(study, tmp_path):
    with Results.writing(tmp_path, study, simulated=False) as results:
        results.enrol("first")
        yield results.enrol("second")


def step_of(journal, kind):
    return next(step for step in journal.steps if step.questionnaire and step.questionnaire.kind == kind)


def stick(right=0.0, *pressed):
    return ActionState(0.0, np.array([right, 0, 0, 0, 0, 0]), frozenset(), Counter(pressed), ())


def test_what_is_left_over_from_steering_gives_no_answer(journal):
    form = QuestionnaireForm(journal, step_of(journal, "nasa-tlx"))
    form.follow(stick(1.0), 0.0)
    form.follow(stick(1.0, "gripper"), 1.0)
    assert form.chosen is None and not journal.answers


def test_a_stick_steps_repeats_confirms_and_goes_back(journal):
    form = QuestionnaireForm(journal, step := step_of(journal, "nasa-tlx"))
    for time, right in ((0, 0), (0.1, 1), (0.2, 1), (0.3, 0), (0.4, 1), (0.9, 1), (1.1, 1)):
        form.follow(stick(right), time)
    form.follow(stick(0, "gripper"), 2)
    assert journal.answers[step.key] == {"mental": 65} and (form.index, form.chosen) == (1, None)
    form.follow(stick(0, "assist"), 3)
    assert (form.index, form.chosen) == (0, 13)
    form.move(100)
    form.confirm()
    form.decline()
    assert journal.answers[step.key] == {"mental": 100, "physical": None}
    assert QuestionnaireForm(journal, step).item.name == "temporal"


def test_a_stick_declines_only_when_that_is_confirmed(journal):
    form = QuestionnaireForm(journal, step := step_of(journal, "nasa-tlx"))
    for intent in (stick(0, "mode"), stick(1), stick(0, "gripper"), stick(1), stick(0, "no")):
        form.follow(intent, 0.0)
    assert journal.answers[step.key] == {"mental": 50} and form.declining
    form.follow(stick(0, "gripper"), 0.0)
    form.follow(stick(0, "gripper"), 0.0)
    assert journal.answers[step.key] == {"mental": 50, "physical": None}


def test_conditions_are_chosen_by_their_place_and_kept_by_name(journal):
    form = QuestionnaireForm(journal, step := step_of(journal, "choice"))
    assert form.options == [("Method 1", "helped"), ("Method 2", "by hand")]
    form.pick(0)
    form.confirm()
    form.decline()
    assert journal.answers[step.key] == {"best": "helped"}

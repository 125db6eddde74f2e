import json
import shutil
from dataclasses import replace

import pytest

from app.runtime.status import FAILURE, SUCCESS
from app.study.journal import ABORTED, NAME
from app.study.results import Results
from app.study.study_file import for_human_participants
from robot import InputError
from tests.support import SAMPLES

MARKUP = '../<script>=1+"é"'


@pytest.fixture
def results(tmp_path, study):
    with Results.writing(tmp_path / "results", study, simulated=False) as results:
        yield results


def attempt(journal, outcome, **measures):
    step = journal.next_step
    journal.start(step, "a.mcap")
    journal.end(step, outcome, "why", "physics", measures)
    return step


def test_second_attempts_aborts_marks_and_redoing(results):
    journal = results.enrol("P1")
    practice = attempt(journal, FAILURE)
    trial = attempt(journal, ABORTED)
    assert practice.task.practice and journal.next_step == trial and journal.counted(trial) is None
    attempt(journal, FAILURE, time_s=1)
    assert journal.next_step == trial
    attempt(journal, FAILURE, time_s=2)
    assert journal.next_step.questionnaire.kind == "nasa-tlx" and journal.counted(trial).measures == {
        "time_s": 2
    }
    journal.mark(trial, SUCCESS, "it did hold")
    assert (journal.counted(trial).outcome, journal.counted(trial).judge) == (SUCCESS, "experimenter")
    journal.redo(trial, "cable")
    again = results.find("p1 ")
    assert again.next_step == trial
    assert [each.excluded for each in again.attempts[trial.key]] == [
        "aborted: why",
        "redone: cable",
        "redone: cable",
    ]


def test_a_journal_cut_at_any_byte_resumes_with_every_whole_entry(results):
    journal = results.enrol("P1")
    states = [((journal.folder / NAME).stat().st_size, journal.next_step.key, {})]

    def keep():
        answers = {key: dict(values) for key, values in journal.answers.items()}
        states.append(((journal.folder / NAME).stat().st_size, journal.next_step.key, answers))

    for _ in range(2):
        attempt(journal, SUCCESS)
        keep()
    for item in journal.next_step.questionnaire.items[:2]:
        journal.answer(journal.next_step, item.name, 35)
        keep()
    whole = (journal.folder / NAME).read_bytes()
    for cut in [
        *range(states[0][0], len(whole), 7),
        *(size + step for size, _, _ in states[1:] for step in (-1, 0)),
    ]:
        (journal.folder / NAME).write_bytes(whole[:cut])
        results.find("P1").note(None, MARKUP)
        resumed = results.find("P1")
        assert (resumed.next_step.key, resumed.answers) == max(
            (s for s in states if s[0] <= cut), key=lambda s: s[0]
        )[1:]
        assert resumed.notes[-1][2] == MARKUP and resumed.damaged == 0


def test_an_id_is_never_reused_and_never_a_file_name(results):
    first = results.enrol(MARKUP)
    attempt(first, SUCCESS)
    for again in (MARKUP, f" {MARKUP.upper()}"):
        with pytest.raises(InputError, match="already is"):
            results.enrol(again)
    for bad in ("", " ", "a\nb", "x" * 61):
        with pytest.raises(InputError, match="one line"):
            results.enrol(bad)
    assert results.enrol("P2").number == 2 and len(results.find(MARKUP).attempts) == 1
    assert sorted(path.name for path in results.folder.iterdir() if path.is_dir()) == ["p001", "p002"]


def test_a_folder_takes_one_study_one_kind_of_participant_and_one_program(tmp_path, study):
    def opened(folder, study, simulated=False):
        with Results.writing(tmp_path / folder, study, simulated):
            pass

    with Results.writing(tmp_path / "a", study, False), pytest.raises(InputError, match="another Tandem"):
        opened("a", study)
    with pytest.raises(InputError, match='differs in "attempts"'):
        opened("a", replace(study, attempts=1))
    with pytest.raises(InputError, match="input vr there, not keyboard"):
        opened("a", for_human_participants(study, "keyboard"))
    with pytest.raises(InputError, match="results of people"):
        opened("a", study, simulated=True)
    with pytest.raises(InputError, match="holds other files"):
        opened("", study)
    opened(
        "a",
        replace(study, tasks=tuple(replace(task, scene="/moved/study-scene.toml") for task in study.tasks)),
    )


def test_a_damaged_line_is_counted_and_the_rest_is_kept(results):
    journal = results.enrol("P1")
    with (journal.folder / NAME).open("ab") as file:
        file.write(b"\0\0\0\n[]\n")
    attempt(journal, SUCCESS)
    assert results.find("P1").damaged == 2 and results.find("P1").next_step == journal.next_step


def test_the_sample_of_format_1_opens_whole_and_resumes(tmp_path, study):
    shutil.copytree(SAMPLES / "results", tmp_path / "results")
    with Results.writing(tmp_path / "results", study, simulated=False) as results:
        (journal,) = results.journals()
        assert (journal.id, journal.damaged, journal.next_step.key) == ("sample", 0, "c2-t2-r1")
        assert journal.answers["c1-q1"]["effort"] == 40 and journal.skipped == {"c2-t1-r1": "knows it"}
        assert journal.counted(journal.steps[1]).measures["time_s"] == 12.5 and len(journal.notes) == 1


def test_results_that_were_begun_with_latin_rows_by_block_keep_them(tmp_path, study):
    first = study.tasks[-1]
    latin = replace(study, tasks=(first, replace(first, name="other")), questionnaires=(), task_order="latin")

    def first_tasks(folder):
        with Results.writing(folder, latin, simulated=False) as results:
            journal = [results.enrol(name) for name in "ab"][1]
        return [step.key for step in journal.steps if step.block == 1]

    with Results.writing(old := tmp_path / "old", latin, simulated=False):
        stored = json.loads((old / "study.json").read_text())
        del stored["study"]["rows_by_block"]
        (old / "study.json").write_text(json.dumps(stored))
    assert first_tasks(old)[0] == "c2-t2-r1" and first_tasks(tmp_path / "new")[0] == "c2-t1-r1"


def test_an_attempt_whose_start_is_damaged_does_not_replace_the_one_before(results):
    journal = results.enrol("P1")
    attempt(journal, SUCCESS)
    trial = attempt(journal, FAILURE, time_s=1)
    attempt(journal, SUCCESS, time_s=2)
    *before, start, end = (journal.folder / NAME).read_bytes().splitlines(keepends=True)
    # An end is written twice if its first sync fails.
    (journal.folder / NAME).write_bytes(b"".join([*before, start[5:], end, end]))
    assert [each.outcome for each in results.find("P1").attempts[trial.key]] == [FAILURE, SUCCESS]

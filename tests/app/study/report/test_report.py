import re
import shutil
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from app.cli.main import main
from app.runtime.status import FAILURE
from app.study.design import Item, Questionnaire
from app.study.journal import ABORTED, NAME
from app.study.report import write_report
from app.study.report.plots import SIMULATED
from app.study.results import Results
from robot import InputError
from tests.app.study.report.examples import REACTION_TIMES
from tests.app.study.report.pages import Page, attempt, design
from tests.support import SAMPLES


def test_a_published_example_comes_through_from_journals_to_page_and_is_labelled_simulated(tmp_path):
    with Results.writing(tmp_path, design(("quiet", "noise"), ("0°", "4°", "8°")), simulated=True) as results:
        for number, times in enumerate(REACTION_TIMES):
            journal = results.enrol(f"P{number}")
            for step, time in zip(journal.steps, times.ravel(), strict=True):
                attempt(journal, step, time, milestones_s=[time / 2, time])
    page = Page(write_report(tmp_path))

    assert "F(1, 9) = 33.77" in page.text and "F(1.81, 16.27) = 45.31" in page.text
    tests = page.column("tests", "p", measure="time_success_s", task="", test="ANOVA")
    assert list(map(float, tests)) == pytest.approx([0.00025597, 3.4017e-07, 3.4539e-07], rel=1e-4)
    curve = {row["time_s"]: row["completed"] for row in page.rows("completion", task="0°", condition="quiet")}
    assert curve == {
        "0.0": "0.0",
        "360.0": "0.1",
        "420.0": "0.4",
        "480.0": "0.8",
        "540.0": "1.0",
        "1000.0": "1.0",
    }

    files, inline = sorted(page.folder.glob("plots/*")), re.findall("<svg.*?</svg>", page.source, re.S)
    assert len(files) == len(inline) >= 6
    assert all(SIMULATED in svg for svg in (*inline, *(path.read_text(encoding="utf-8") for path in files)))
    for path in page.folder.glob("*.csv"):
        assert set(page.column(path.stem, "simulated")) <= {"true"}
    links = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    assert all(link.startswith("#") or (page.folder / link).is_file() for link in links)
    assert not page.tags & {"script", "link", "img"}


def test_every_missing_and_excluded_trial_is_counted_and_none_enters_a_mean(tmp_path, undrawn):
    with Results.writing(tmp_path, design("ab", "xy", attempts=2), simulated=False) as results:
        ax, ay, bx, by = (ann := results.enrol("Ann")).steps
        attempt(ann, ax, 901, ABORTED, "phone rang")
        attempt(ann, ax, 902, FAILURE, "dropped")
        attempt(ann, ax, 10)
        attempt(ann, ay, 903)
        ann.redo(ay, "wrong cup")
        attempt(ann, ay, 20)
        attempt(ann, bx, 3, FAILURE, "tipped")
        ann.skip(bx, "gave up")
        ann.skip(by, "tired")
        attempt(bo := results.enrol("Bo"), ax, 30)
        bo.start(ay)
    with (bo.folder / NAME).open("a") as file:
        file.write("not JSON\n")
    page = Page(write_report(tmp_path))

    assert page.column("trials", "status") == [
        "success", "success", "failure", "skipped", "success", "unfinished", "missing", "missing"
    ]  # fmt: skip
    assert page.column("attempts", "use") == [
        "aborted", "retried", "counted", "redone", "counted", "counted", "counted", "interrupted"
    ]  # fmt: skip
    before_results = page.text.partition("Measure a b")[0]
    for words in ("No result for 4 of 8", "3 attempts excluded", "All 8 3 1 1 1 2 1 1 1 1 0", "p002 (1)"):
        assert words in before_results
    assert all(reason in before_results for reason in ("phone rang", "wrong cup", "tipped", "tired"))
    means = page.column("summary", "mean", measure="time_success_s")
    assert means == ["15.0", "20.0", "20.0"]  # over both tasks Bo is left out, having done only one
    assert page.column("means", "value", measure="time_capped_s", condition="b") == ["1000.0"]
    assert set(page.column("completion", "completed", condition="b")) == {"0.0"}
    assert set(page.column("tests", "p")) == {""} and "Too little data" in page.text
    assert SIMULATED not in page.source


def test_questionnaires_are_scored_and_a_declined_answer_is_no_rating(study, tmp_path):
    with Results.writing(tmp_path, study, simulated=False) as results:
        for number in range(7):
            journal = results.enrol(f"P{number}")
            steps = {step.key: step for step in journal.steps}
            for key, load in (("c1-q1", 50 + 5 * number), ("c2-q1", 20)):
                for place, item in enumerate(steps[key].questionnaire.items):
                    journal.answer(
                        steps[key], item.name, None if number == place == 0 else load + 10 * (place % 2)
                    )
            journal.answer(steps["q3"], "best", "helped")
    page = Page(write_report(tmp_path))

    overall = [(row["n"], row["mean"]) for row in page.rows("summary", measure="nasa-tlx: overall")]
    assert overall == [("6", "72.5"), ("6", "25.0")]
    assert page.column("tests", "p", measure="nasa-tlx: overall") == [str(2 / 2**6)]
    assert page.column("tests", "p", measure="preference: best") == [str(2 / 2**7)]
    assert "Of 84 answers planned: 82 given, 2 declined" in page.text
    assert page.column("answers", "status", questionnaire="feel") == ["missing"] * 7


def test_markup_and_formulas_stay_text(tmp_path):
    words = (
        "<script>alert(1)</script>",
        "=HYPERLINK(A1)",
        "../$\\x$ {{ 7*7 }} &amp;",
        '_--></svg><img src="x">',
    )
    asked = (
        Questionnaire(words[0], "likert", "condition", (Item(words[1], words[3], (1, 2), words[:2]),), words),
        Questionnaire(words[1], "choice", "end", (Item(words[2], words[0]),), words),
    )
    study = replace(design(words, words[:2], questionnaires=asked), name=words[0])
    study = replace(study, tasks=(replace(study.tasks[0], scene="/home/ann/<b>.toml"), study.tasks[1]))
    with Results.writing(tmp_path, study, simulated=False) as results:
        for word in words:
            journal = results.enrol(word)
            journal.note(journal.steps[0], f"{word}\n@SUM(A1);+1")
            for step in journal.steps:
                if step.questionnaire:
                    item = step.questionnaire.items[0]
                    journal.answer(step, item.name, 2 if item.values else word)
                else:
                    attempt(journal, step, 5.0, FAILURE, word)
    page = Page(write_report(tmp_path))

    assert not page.tags & {"script", "img"} and "/home/ann" not in page.source and "<b>.toml" in page.text
    for word in words:
        assert f"{word} @SUM(A1);+1" in page.text
        assert word in ElementTree.parse(page.folder / "plots" / "success.svg").getroot().itertext()
    cells = {
        cell for path in page.folder.glob("*.csv") for row in page.rows(path.stem) for cell in row.values()
    }
    assert {words[0], f"'{words[1]}"} <= cells
    assert not [cell for cell in cells if re.search(r"(^|[;\n])\s*[=+@]", cell)]
    assert all(re.fullmatch(r"[\w.-]+", path.name) for path in tmp_path.rglob("*"))


def test_a_report_replaces_an_earlier_one_and_nothing_else(tmp_path, undrawn):
    with Results.writing(tmp_path / "empty", design("a", "x"), simulated=False):
        pass
    shutil.copytree(SAMPLES / "results", tmp_path / "sample")
    out = write_report(tmp_path / "sample", tmp_path / "out").parent
    assert list(out.glob("plots/*"))
    (out / "mine.csv").write_text("kept")
    assert "No trial has been completed" in Page(write_report(tmp_path / "empty", out)).text
    assert not list(out.glob("plots/*")) and (out / "mine.csv").read_text() == "kept"

    (out / "report.html").write_text("my own page")
    with pytest.raises(InputError, match="not part of an earlier report"):
        write_report(tmp_path / "empty", out)
    assert (out / "report.html").read_text() == "my own page"


def test_the_command_explains_what_it_cannot_report_on(tmp_path, capsys, monkeypatch):
    def refusal(folder):
        assert main(["study", "report", str(folder)]) == 2
        return capsys.readouterr().err

    assert "no study.json" in refusal(tmp_path)
    folder = shutil.copytree(SAMPLES / "results", tmp_path / "sample")
    shutil.copytree(folder / "p001", folder / "p001 - Copy")
    assert "both hold participant number 1" in refusal(folder)
    for name in [name for name in sys.modules if name.startswith("app.study.report.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "pingouin", None)
    assert "study" in refusal(folder).partition("extra")[2]

import subprocess
import sys
import threading
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QComboBox, QLabel, QMenuBar, QWidget

from app.recording.reader import Recording
from app.study.controller import PAUSED, STOPPED
from app.study.results import Results
from app.ui.study.chooser import StudyChooser, StudyEntry
from app.ui.study.participant_window import SheetCard
from app.ui.study.wording import step_row
from app.ui.theme import apply_theme
from tests.app.inputs.conftest import plug  # noqa: F401
from tests.app.ui.experimenter import ID, KEY, LEFT, NOTE, SCENE, Experimenter, write_study
from vr.hud.menu import DECLINE, Sheet


@pytest.fixture
def open_panel(qtbot, qapp, tmp_path):
    apply_theme(qapp)
    threads = set(threading.enumerate())
    with ExitStack() as stack:

        def open_panel(device="keyboard", **changes):
            study = replace(write_study(tmp_path, device), **changes)
            person = Experimenter(
                qtbot, stack.enter_context(Results.writing(tmp_path / "results", study, False))
            )
            stack.callback(person.panel.close)
            return person

        yield open_panel
    assert {t for t in threading.enumerate() if not isinstance(t, threading._DummyThread)} <= threads


def words_in(window):
    widgets = [widget for widget in window.findChildren(QWidget) if widget.isVisible()]
    texts = [widget.text() for widget in widgets if isinstance(widget, QLabel)]
    return " ".join(
        [window.windowTitle(), *texts, *(w.accessibleDescription() + w.toolTip() for w in widgets)]
    )


def test_a_study_is_killed_midway_carried_on_and_reported(open_panel, qtbot, tmp_path):
    command = [sys.executable, "-m", "tests.app.ui.experimenter", str(tmp_path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[3], text=True) as first:
        try:
            assert first.stdout.readline() == "midway\n"
        finally:
            first.kill()

    person = open_panel()
    panel, controller = person.panel, person.controller
    assert panel.id.text() == ID
    person.press("Enrol")
    assert "already is" in panel.message.full_text and controller.journal is None
    person.press("Carry on")
    journal = controller.journal
    assert controller.step.key == "c2-t1-r1" and journal.answers == {"c1-q1": {"control": 4, "speed": 1}}
    assert ID in panel.who.full_text and [text for *_, text in journal.notes] == [NOTE]

    person.start()
    person.descend(until=lambda: person.snapshot.cues.belief and panel.monitor.plot.trace.lines())
    seen = words_in(person.window)
    assert "Method 2" in seen and "Bring the gripper" in seen
    assert not any(word in seen for word in ("aided", "hindsight", "%", "Helping", "Steer towards"))
    assert not person.window.view.frame.request.snapshot.cues.belief
    assert not person.window.findChildren((QComboBox, QMenuBar))
    person.focus(panel)  # the keyboard steers, so that halts the arm
    person.wait(lambda: controller.halt)
    person.press("Failure")
    assert "reason" in panel.message.full_text and controller.trial is not None
    assert panel.focusWidget() is panel.reason
    person.type(panel.reason, "@gave up")
    person.press("Failure")
    person.wait(lambda: "Attempt 2" in person.window.card.title.text())
    person.wait(lambda: panel.state.full_text == "Ready for attempt 2. Failed: @gave up")
    person.start()
    person.descend(until=lambda: controller.trial is None)

    for text, keys in (("<i>in charge</i>", [KEY.Key_Right] * 2), ("quick", [KEY.Key_Left] * 4)):
        person.question(text)
        for key in (KEY.Key_Return, *keys, KEY.Key_Return):
            qtbot.keyClick(person.window.card, key)
    person.question("best")
    assert [option.text() for option in person.window.card.options] == ["Method 1", "Method 2"]
    person.click_answer(1)
    person.question("Thank you")
    assert journal.answers["c2-q1"] == {"control": 4, "speed": 1} and journal.answers["q2"] == {
        "best": "aided"
    }
    attempts = [*journal.attempts["c1-t1-r1"], *journal.attempts["c2-t1-r1"]]
    assert [(each.outcome, each.judge) for each in attempts] == [
        ("success", "physics"), ("interrupted", ""), ("failure", "experimenter"), ("success", "physics")
    ]  # fmt: skip

    person.press("Make the report")
    qtbot.waitUntil(lambda: not panel.report.busy, timeout=300_000)
    assert panel.report.page, panel.message.full_text
    page = panel.report.page.read_text(encoding="utf-8")
    assert "&lt;script&gt;alert(1)" in page and "<script>alert" not in page and "<b>../Ann" not in page
    panel.close()
    for attempt in attempts:
        with Recording(journal.folder / attempt.recording) as recording:
            assert recording.header.task.name == "touch" and next(iter(recording.ticks()))
    assert not [path for path in tmp_path.rglob("*") if "Ann" in path.name]


def test_a_joystick_drives_on_while_notes_are_typed_and_then_answers(open_panel, qtbot, plug):  # noqa: F811
    person = open_panel("joystick")
    panel, controller = person.panel, person.controller
    person.type(panel.id, "Bo")
    person.press("Enrol")
    person.wait(lambda: person.bench.loaded)
    assert "joystick" in person.bench.obstacle.lower()
    stick = plug(pad=False)
    person.start()

    person.focus(person.window)
    person.type(panel.note, "wasd g")
    qtbot.keyClick(panel.note, KEY.Key_Return)
    start, then = person.tool, person.snapshot.time
    person.wait(lambda: person.snapshot.time > then + 0.3)
    assert controller.halt is None and person.snapshot.commands["right"].gripper < 0.01
    assert controller.journal.notes[0][2] == "wasd g"
    stick.axis(1, 0.6)
    person.wait(lambda: abs(person.tool[1] - start[1]) > 0.002 or "100 ms" in (controller.halt or ""))
    stick.axis(1, 0.0)

    qtbot.keyClick(panel.note, KEY.Key_Escape)
    person.wait(lambda: person.snapshot.guard.halt)
    stick.tap(7)  # resume
    then = person.snapshot.time
    person.wait(lambda: person.snapshot.time > then + 0.3)
    assert person.snapshot.guard.halt and controller.halt == STOPPED
    person.press("Continue")
    person.wait(lambda: controller.halt is None or stick.tap(7))
    qtbot.addWidget(other := QWidget())  # Escape would not work from there
    other.show()
    person.focus(other)
    person.wait(lambda: "focus" in (controller.halt or ""))

    person.press("Success")
    person.question("in charge")
    stick.axis(1, 1.0)
    person.wait(lambda: controller.form.chosen == 4)
    stick.tap(1)
    person.question("quick")
    assert not person.snapshot.commands["right"].velocities.any()
    assert person.snapshot.commands["right"].gripper < 0.01
    assert controller.journal.answers == {"c1-q1": {"control": 5}}
    card = person.window.card
    person.wait(
        lambda: card.help.text().endswith("Button 1: Next · Button 3: Back · Button 2: Rather not say")
    )
    stick.tap(2)
    person.wait(card.ways[DECLINE].isChecked)
    stick.tap(3)
    person.question("in charge")
    assert card.options[4].isChecked() and not card.ways[DECLINE].isChecked()

    person.type(panel.reason, "wrong object")
    person.press("Failure")
    assert controller.step.key == "c1-t1-r1"  # the overruled trial has its second attempt
    person.press("Redo")
    stick.axis(1, 0.0)
    person.start()
    stick.unplug()
    person.wait(lambda: controller.halt and not person.bench.hub.connected)
    person.press("Continue")
    assert "cannot continue" in panel.message.full_text and controller.halt
    assert panel.monitor.health["Device"].full_text == person.bench.obstacle
    person.press("Abort")
    person.press("Skip")
    assert [each.excluded for each in controller.journal.attempts["c1-t1-r1"]] == ["redone", "aborted"]
    assert controller.step.key == "c1-q1" and controller.journal.skipped.keys() == {"c1-t1-r1"}


def test_pause_stop_and_reset_in_a_study_that_shows_everything(open_panel, qtbot):
    person = open_panel(show_condition=True, show_belief=True)
    panel, controller = person.panel, person.controller
    for name in ("first", "second"):  # whose order begins with the aid
        person.type(panel.id, name)
        qtbot.keyClick(panel.id, KEY.Key_Return)
    person.start()
    person.descend(until=lambda: person.window.view.frame.request.snapshot.cues.belief)
    assert "aided" in words_in(person.window)

    for hold, reason in ((panel.buttons["Pause"], PAUSED), (panel.stop, STOPPED)):
        person.focus(panel)
        person.wait(hold.isEnabled)
        qtbot.mouseClick(hold, LEFT)
        person.wait(lambda reason=reason: reason in words_in(person.window))
        clock, then = controller.trial.time, person.snapshot.time
        person.focus(person.window)
        qtbot.keyClick(person.window, KEY.Key_Return)
        person.wait(lambda then=then: person.snapshot.time > then + 0.2)
        assert person.snapshot.guard.halt and controller.trial.time == clock
        person.press("Continue")
        person.wait(lambda clock=clock: controller.trial.time > clock)

    person.press("Reset")
    person.start()
    assert controller.step.key == "c2-t1-r1"
    person.press("Success")
    person.wait(person.window.isActiveWindow)  # the questions are answered with the same keys
    person.press("Redo")
    person.start()
    panel.close()
    excluded = [each.excluded for each in controller.results.find("second").attempts["c2-t1-r1"]]
    assert excluded == ["aborted: reset", "redone", "aborted: the panel was closed"]


def test_a_failure_that_counts_stays_in_the_list_when_its_second_attempt_is_skipped(tmp_path):
    with Results.writing(tmp_path / "results", write_study(tmp_path), False) as results:
        journal = results.enrol("Ann")
        journal.start(step := journal.next_step)
        journal.end(step, "failure", "dropped", "physics", {"time_s": 3})
        journal.skip(step, "tired")
    assert step_row(journal, step)[2] == "failure: dropped, 3.0 s; skipped: tired"


def test_an_arrow_key_still_held_from_steering_chooses_nothing(qtbot):
    requests = []
    qtbot.addWidget(card := SheetCard(requests.append))
    card.show_sheet(Sheet("", "How was it?", ("1", "2", "3"), ("bad", "good")))
    for repeat, count in ((True, 0), (False, 1), (True, 2)):
        plain = Qt.KeyboardModifier.NoModifier
        card.keyPressEvent(QKeyEvent(QEvent.Type.KeyPress, KEY.Key_Right, plain, "", repeat))
        assert len(requests) == count


def test_no_trial_starts_from_a_scene_that_was_edited_while_the_panel_is_open(open_panel, tmp_path):
    person = open_panel()
    person.type(person.panel.id, "Ann")
    (tmp_path / "post.toml").write_text(SCENE.replace("0.45", "0.5"))
    person.press("Enrol")
    person.press("Start")
    assert '"post": position was [0.45, 0.0] and is [0.5, 0.0]' in person.panel.message.full_text
    (tmp_path / "post.toml").write_text(SCENE)
    person.press("Start")
    assert "loading again" in person.panel.message.full_text and not person.controller.journal.attempts
    person.start()
    assert person.snapshot.world["post"].pose.position[0] == pytest.approx(0.45, abs=1e-3)


def test_the_menu_entry_offers_to_accept_an_edited_scene(qtbot, tmp_path):
    with Results.writing(tmp_path / "results", write_study(tmp_path), False) as results:
        journal = results.enrol("Ann")
        journal.start(journal.next_step)
    (tmp_path / "post.toml").write_text(SCENE.replace("0.45", "0.5"))
    chosen = []
    qtbot.addWidget(dialog := StudyChooser(None, lambda *choice: chosen.append(choice)))
    dialog.show()
    dialog.study.setCurrentText(str(tmp_path / "study.toml"))
    dialog.folder.setText(str(tmp_path / "results"))
    assert not dialog.accept_changes.isVisible()
    qtbot.mouseClick(dialog.go, LEFT)
    assert "post.toml" in dialog.problem.full_text and dialog.accept_changes.isVisible() and not chosen
    dialog.accept_changes.click()
    qtbot.mouseClick(dialog.go, LEFT)
    assert len(chosen) == 1


def test_the_menu_entry_checks_the_study_before_the_window_closes(qtbot, tmp_path):
    study = write_study(tmp_path)
    qtbot.addWidget(window := QWidget())
    window.show()
    (entry := StudyEntry(window)).ask()
    dialog = window.findChild(StudyChooser)
    dialog.study.setCurrentText(str(tmp_path / "study.toml"))
    dialog.folder.setText(str(tmp_path))
    qtbot.mouseClick(dialog.go, LEFT)
    assert "other files" in dialog.problem.full_text and window.isVisible()
    dialog.folder.setText(str(tmp_path / "results"))
    qtbot.mouseClick(dialog.go, LEFT)
    assert entry.chosen == (study, tmp_path / "results") and not window.isVisible()

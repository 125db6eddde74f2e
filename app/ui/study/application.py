"""Running a study with people from start to finish."""

from contextlib import closing
from pathlib import Path

from PyQt6.QtWidgets import QApplication

from app.study.conductor import setup_of
from app.study.definition import Study
from app.study.results import Results
from app.study.schedule import schedule
from app.ui.running import checked_duration, run_window, start_qt
from app.ui.study.bench import StudyBench
from app.ui.study.panel import Panel


def open_bench(results: Results) -> StudyBench:
    """Return a bench that is loading the next participant's first trial, so that kernels and devices get ready."""
    return StudyBench(setup_of(schedule(results.study, results.next_number)[0]))


def run_study(
    study: Study,
    folder: Path,
    screenshot: Path | None = None,
    duration: float | None = None,
    accept_changes: bool = False,
) -> int:
    """Open both windows, and return the exit status once the panel has closed. `screenshot` is of the panel."""
    duration = checked_duration(screenshot, duration)
    _application = start_qt()
    with (
        Results.writing(folder, study, simulated=False, accept_changes=accept_changes) as results,
        closing(open_bench(results)) as bench,
    ):
        panel = Panel(results, bench)
        others = [screen for screen in QApplication.screens() if screen is not QApplication.primaryScreen()]
        if others:
            panel.participant.move(others[0].availableGeometry().topLeft())
        panel.participant.show()
        return run_window(panel, None, screenshot, duration)

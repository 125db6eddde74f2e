"""A study's report: tidy CSV files and one HTML page."""

from pathlib import Path

from app.study.results import Results
from robot.errors import MissingExtraError

_LIBRARIES = ("jinja2", "matplotlib", "pandas", "pingouin", "statsmodels")


def write_report(results_folder: Path, out: Path | None = None) -> Path:
    """Write the report into `out`, by default `report` in the results folder, and return its page.

    It only reads the results, so the study may be running. It may be called from any thread.
    """
    Results(results_folder)  # a bad folder is refused before the seconds that these libraries take to import
    try:
        from app.study.report.page import write
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _LIBRARIES:
            raise
        raise MissingExtraError("A study's report", "study") from None
    return write(results_folder, out or results_folder / "report")

"""Putting a report's files in place, over an earlier report and over nothing else."""

import logging
import re
import tempfile
import threading
from pathlib import Path

from app.study.report.accounting import pooled_materials
from app.study.report.completion import completion_curves
from app.study.report.opinions import analyse_answers
from app.study.report.page import GENERATOR, draw_plots, render
from app.study.report.performance import analyse_trials
from app.study.report.records import Records, read_records
from app.study.report.tables import write_tables
from robot.errors import InputError

PAGE = "report.html"
_LINK = re.compile(r'<a class="file" href="((?:plots/)?[\w-]+\.(?:csv|svg))"')
_one_at_a_time = threading.Lock()  # matplotlib's style is global


def write(results_folder: Path, out: Path) -> Path:
    """Write all files aside, then move them into `out`. Return the page."""
    records = read_records(results_folder)
    for caution in pooled_materials(records):
        logging.getLogger(__name__).warning("%s", caution)
    try:
        out.mkdir(parents=True, exist_ok=True)
        with _one_at_a_time, tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as scratch:
            names, earlier = _build(Path(scratch), records), _earlier_files(out)
            for name in names:
                if name not in earlier and (out / name).exists():
                    raise InputError(f"{out / name}: is not part of an earlier report; choose another --out")
            (out / "plots").mkdir(exist_ok=True)
            for name in earlier.difference(names):
                (out / name).unlink(missing_ok=True)
            for name in names:  # the page first: it is the list of what the next report may replace
                (Path(scratch) / name).replace(out / name)
    except OSError as error:
        place = error.filename2 or out
        raise InputError(f"{place}: the report cannot be written: {error.strerror}") from None
    return out / PAGE


def _build(folder: Path, records: Records) -> list[str]:
    analyses, opinions, curves = analyse_trials(records), analyse_answers(records), completion_curves(records)
    items = [analysis for each in opinions for analysis in each.analyses]
    tables = write_tables(folder, records, [*analyses, *items], curves)
    plots = draw_plots(records, analyses, opinions, curves)
    texts = {PAGE: render(records, analyses, opinions, curves, plots, tables)}
    texts |= {f"plots/{name}.svg": svg for name, svg in plots.items()}
    (folder / "plots").mkdir()
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", errors="backslashreplace")
    return [*texts, *tables]


def _earlier_files(out: Path) -> set[str]:
    page = (out / PAGE).read_text(encoding="utf-8", errors="replace") if (out / PAGE).is_file() else ""
    return {PAGE, *_LINK.findall(page)} if f'content="{GENERATOR}"' in page else set()

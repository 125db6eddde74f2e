"""`tandem study`: run a user study, pilot it with simulated participants, or report on it."""

import argparse
import os
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

import resources
from app.cli.arguments import add_window_arguments, number
from app.cli.window import SWITCH_INTERVAL, prefer_x11
from app.study.design import VR, study_inputs
from app.study.report import write_report
from app.study.simulation import MAX_PROCESSES, simulate_study
from app.study.study_file import for_human_participants, load_study

_STUDY_HELP = f"{', '.join(resources.names('studies'))}, or a study file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the sub-commands `run`, `simulate` and `report`."""
    verbs = parser.add_subparsers(required=True, metavar="VERB")
    live = verbs.add_parser("run", help="run a study with people, from the panel", allow_abbrev=False)
    live.add_argument("study", help=_STUDY_HELP)
    live.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the results folder; it is resumed"
    )
    live.add_argument("--input", choices=study_inputs(), help="use this device in every condition")
    add_window_arguments(live)
    live.set_defaults(verb=_run)
    simulate = verbs.add_parser(
        "simulate", help="run a study with simulated participants", allow_abbrev=False
    )
    simulate.add_argument("study", help=_STUDY_HELP)
    simulate.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the results folder; it is resumed"
    )
    simulate.add_argument(
        "--participants", type=number(int, 1, 999), default=12, metavar="N", help="default: 12"
    )
    where = simulate.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=number(int, 1, MAX_PROCESSES), metavar="N", help="processes (default: one per core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="use a Dask cluster")
    simulate.set_defaults(verb=_simulate)
    for verb in (live, simulate):
        verb.add_argument(
            "--accept-changes",
            action="store_true",
            help="resume although a scene, rig or other file has changed; the report names the change",
        )
    report = verbs.add_parser(
        "report", help="write CSV files and a page with plots and statistics", allow_abbrev=False
    )
    report.add_argument("results", type=Path, help="the results folder; the study may still be running")
    report.add_argument(
        "--out", type=Path, metavar="DIR", help="default: RESULTS/report. An earlier report there is replaced"
    )
    report.set_defaults(verb=_report)


def run(arguments: argparse.Namespace) -> int:
    """Run the chosen sub-command."""
    status: int = arguments.verb(arguments)
    return status


def _run(arguments: argparse.Namespace) -> int:
    study = for_human_participants(load_study(arguments.study), arguments.input)
    if sys.platform == "linux" and any(condition.input == VR for condition in study.conditions):
        prefer_x11(os.environ)
    from app.ui.study.experimenter_window import run_study

    sys.setswitchinterval(SWITCH_INTERVAL)
    with threadpool_limits(1):
        return run_study(
            study, arguments.out, arguments.screenshot, arguments.duration, arguments.accept_changes
        )


def _simulate(arguments: argparse.Namespace) -> int:
    study = load_study(arguments.study)
    done, total = simulate_study(
        study,
        arguments.out,
        arguments.participants,
        arguments.jobs,
        arguments.scheduler,
        arguments.accept_changes,
    )
    who = f"{arguments.participants} participant{'s' * (arguments.participants > 1)}"
    print(f"Simulated: {total} trials of {who}, {done} of them in this run")
    print(f"Next: tandem study report {arguments.out}")
    return 0


def _report(arguments: argparse.Namespace) -> int:
    page = write_report(arguments.results, arguments.out)
    print(f"Wrote {page}, and CSV files beside it")
    return 0

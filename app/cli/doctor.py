"""`tandem doctor`: what is installed, what is missing and how to mend it."""

import argparse
import dataclasses
import json

from app.config import Overrides
from app.doctor.checklist import installation_checks, rig_checks, run_check


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "--rig", metavar="FILE", help="check this rig's real arms instead, without moving them"
    )
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="such as input.bindings=FILE"
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the findings, and return 1 if any of them keeps Tandem from running."""
    rows = []
    checks = (
        installation_checks(Overrides(arguments.set)) if arguments.rig is None else rig_checks(arguments.rig)
    )
    for name, check in checks.items():
        for finding in run_check(check):
            rows.append({"check": name, **dataclasses.asdict(finding)})
            if not arguments.json:
                print(f"{finding.status:<8}{name:<12}{finding.detail}", flush=True)
                if finding.remedy:
                    print(f"{'':<20}-> {finding.remedy}", flush=True)
    problems = sum(row["status"] == "problem" for row in rows)
    if arguments.json:
        print(json.dumps({"ok": not problems, "findings": rows}, indent=2))
    else:
        well = (
            "Tandem is installed correctly." if arguments.rig is None else "No problems. Nothing was moved."
        )
        print(f"\nProblems to mend: {problems}" if problems else f"\n{well}")
    return 1 if problems else 0

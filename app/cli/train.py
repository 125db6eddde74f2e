"""`tandem train`: train the networks of the engine `sampler` for a rig."""

import argparse
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import resources
from app.cli.arguments import number
from app.training.config import TrainingConfig
from app.training.weights_file import train_to_file, weights_path
from assist.sampler.learned.untrained import SIZES
from robot.files.rig_file import load_rig
from robot.files.weights import trained_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    rigs, default = ", ".join(resources.names("rigs")), " (default: %(default)s)"
    parser.add_argument("--rig", default="dual-panda", help=f"{rigs}, or a file{default}")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="by default in your data folder, where the engine finds it"
    )
    parser.add_argument("--force", action="store_true", help="replace the weights that are there")
    parser.add_argument(
        "--size", choices=SIZES, default=TrainingConfig.size, help=f"paper is 7 layers, 256 wide{default}"
    )
    for flag, value, low, high, text in (
        ("--seed", TrainingConfig.seed, 0, 2**32 - 1, "for data, first weights and test sets"),
        ("--samples", TrainingConfig.samples, 1024, 2**22, "training examples for the hardest networks"),
        ("--epochs", TrainingConfig.epochs, 1, 10_000, "passes over them"),
        ("--test-samples", TrainingConfig.test_samples, 64, 2**20, "in each test set"),
    ):
        parser.add_argument(
            flag, type=number(int, low, high), default=value, metavar="N", help=text + default
        )
    parser.add_argument("--json", action="store_true", help="print only JSON")


def run(arguments: argparse.Namespace) -> int:
    """Train a rig's networks, save them and report how they tested."""
    rig = load_rig(arguments.rig)
    recipe = TrainingConfig(
        arguments.seed, arguments.size, arguments.samples, arguments.epochs, arguments.test_samples
    )
    out = weights_path(arguments.out, Path(arguments.rig).stem, rig, recipe)
    weights = train_to_file(rig, recipe, out, arguments.force)
    if arguments.json:
        print(json.dumps({"out": str(out), **weights.report}, indent=2))
        return 0
    print(_table(weights.report))
    found = out.parent == trained_folder() and out.suffix == ".npz"
    print(
        f"Saved {out}\n"
        + ("The engine sampler finds it there." if found else f"Use it with --set sampler.weights={out}")
    )
    return 0


def _table(report: Mapping[str, Any]) -> str:
    lines = [
        f"{'':35}{'Balanced set':>22}{'Near the boundary':>22}",
        f"{'Constraint':12}{'Arms':12}{'Parameters':>11}" + f"{'right':>11}{'missed':>11}" * 2,
    ]
    for row in report["networks"]:
        cells = [
            f"{test['accuracy']:>11.2%}{test['false_negative_rate']:>11.2%}"
            if test
            else f"{'does not arise':>22}"
            for test in (row["balanced"], row["near_boundary"])
        ]
        lines.append(
            f"{row['constraint']:12}{', '.join(row['arms']):12}{row['parameters']:>11,}" + "".join(cells)
        )
    return "\n".join([*lines, '"missed" is the share of violations that were called free.'])

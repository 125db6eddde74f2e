"""`tandem simulate`: run trials without a display, from the simulated operator, an inputs file or a recording."""

import argparse
import json
import logging
import statistics
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from tqdm import tqdm

from app.cli.arguments import add_setup_arguments, number, open_offscreen, read_setup
from app.config import Config
from app.evaluation.measures import Trial
from app.recording import container
from app.recording.header import versions
from app.recording.options import RecordOptions
from app.runtime.loading import warm_up
from app.runtime.rerun import compare_rerun
from app.simulated_operator.hands import OPERATORS
from app.simulated_operator.scheme_hands import SCHEME_OPERATORS
from app.trials.inputs_file import InputsFile
from app.trials.log import Cameras
from app.trials.runner import TIME_LIMIT, Trials
from robot.errors import InputError

_COLUMNS = {
    "time_s": "time s",
    "mode_changes": "modes",
    "input_total": "input",
    "actions": "actions",
    "failed_picks": "failed picks",
    "failed_places": "failed places",
    "engagements": "engagements",
    "collisions": "collisions",
}
_COUNTS = ("failed_picks", "failed_places", "engagements", "collisions")
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_setup_arguments(parser, "manual")
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--operator",
        choices=[*OPERATORS, *SCHEME_OPERATORS],
        help=f"the simulated operator's device (default: {OPERATORS[0]})",
    )
    source.add_argument(
        "--inputs", type=Path, metavar="FILE.csv", help="play written-down inputs, or a recording's, instead"
    )
    parser.add_argument(
        "--trials", type=number(int, 1, 100_000), default=1, metavar="N", help="per task (default: 1)"
    )
    parser.add_argument(
        "--time-limit",
        type=number(float, 0.1, 3600),
        metavar="S",
        help=f"per trial (default: the task's own, or {TIME_LIMIT:g}; three times that on an accessible scheme)",
    )
    parser.add_argument(
        "--sequence", action="store_true", help="do the tasks one after another, putting nothing back"
    )
    parser.add_argument("--json", action="store_true", help="print only JSON")


def run(arguments: argparse.Namespace) -> int:
    """Run the trials and print them. Failed trials are results, so the status is 0."""
    if arguments.inputs and (arguments.trials != 1 or arguments.sequence):
        raise InputError("--inputs plays one trial; leave out --trials and --sequence")
    if arguments.inputs and arguments.inputs.suffix.lower() == container.SUFFIX:
        if arguments.record or arguments.set or arguments.rig:
            raise InputError("a recording is run again as it was set up; leave out --record, --set and --rig")
        if ignored := _other_setup_flags(arguments):
            _log.warning("A recording is run again as it was set up, so %s had no effect", ", ".join(ignored))
        return _run_again(arguments.inputs, arguments.json)
    setup = read_setup(arguments)
    with ExitStack() as stack:
        return _simulate(arguments, setup, Trials(setup, _cameras(setup, stack)))


def _run_again(path: Path, as_json: bool) -> int:
    result = compare_rerun(path)
    if as_json:
        print(
            json.dumps(
                {"simulated": True, "trials": result.trials, "largest_deviation_m": result.deviation},
                indent=2,
            )
        )
    else:
        print(f"Simulated again: the tools stayed within {1000 * result.deviation:.3g} mm of the recording")
        for key, then in result.changed_versions.items() if result.deviation else ():
            print(f"It was made with {key} {then}, and this is {versions().get(key)}")
    return 0


def _other_setup_flags(arguments: argparse.Namespace) -> list[str]:
    add_arguments(plain := argparse.ArgumentParser())
    names = ("scene", "assist", "seed", "guard", "time_limit")
    return [
        f"--{name.replace('_', '-')}" for name in names if getattr(arguments, name) != plain.get_default(name)
    ]


def _cameras(setup: Config, stack: ExitStack) -> Cameras | None:
    options = setup.overrides.apply("record", RecordOptions())
    if not options.cameras:
        return None
    if setup.record is None:
        raise InputError("--set record.cameras=true needs --record DIR")
    return stack.enter_context(open_offscreen(options.width, options.height)).jpegs


def _simulate(arguments: argparse.Namespace, setup: Config, trials: Trials) -> int:
    inputs = InputsFile(arguments.inputs, trials.rig.arm_names) if arguments.inputs else None
    total = 1 if inputs else arguments.trials * len(trials.scene.tasks)
    results = []
    with tqdm(total=total, unit="trial", disable=None, leave=False) as progress:
        warm_up(setup, trials.rig, trials.simulation.read()[1], progress.set_description)
        progress.set_description("Simulating")
        device = arguments.operator or OPERATORS[0]
        for trial in (
            [trials.from_file(inputs)]
            if inputs
            else trials.by_operator(device, arguments.trials, arguments.time_limit, arguments.sequence)
        ):
            results.append(trial)
            progress.update()
    if arguments.json:
        print(
            json.dumps(
                {"simulated": True, "trials": [asdict(trial) for trial in results]}, indent=2, allow_nan=False
            )
        )
    else:
        print(f"Simulated: {trials.rig.name}, {setup.assist}, {arguments.inputs or device}")
        print(_summary(results))
    return 0


def _summary(trials: Sequence[Trial]) -> str:
    """One line of means per task, then the failures. A failed trial's time and effort would flatter or mislead."""
    tasks = {trial.task: [other for other in trials if other.task == trial.task] for trial in trials}
    width = max(len(task or "") for task in (*tasks, "task"))
    columns = {
        key: title for key, title in _COLUMNS.items() if key != "actions" or trials[0].actions is not None
    }
    plugins = {name: max(len(name) + 3, 12) for name in trials[0].measures}  # each with its column's width
    lines = [
        f"{'task':<{width}}  success"
        + "".join(f"{title:>{len(title) + 3}}" for title in columns.values())
        + "".join(f"{name:>{room}}" for name, room in plugins.items())
    ]
    for task, group in tasks.items():
        success = "-" if group[0].success is None else f"{sum(bool(t.success) for t in group)}/{len(group)}"
        line = f"{task or '-':<{width}}  {success:>7}"
        done = [trial for trial in group if trial.success is not False]
        for key, title in columns.items():
            values = [
                value
                for trial in (group if key in _COUNTS else done)
                if (value := getattr(trial, key)) is not None
            ]
            line += f"{f'{statistics.fmean(values):.1f}' if values else '-':>{len(title) + 3}}"
        for name, room in plugins.items():
            values = [value for trial in group if (value := trial.measures[name]) is not None]
            line += f"{f'{statistics.fmean(values):.4g}' if values else '-':>{room}}"
        lines.append(line)
    lines += [line for task, group in tasks.items() for line in _milestones(task, group)]
    return "\n".join(lines + [f"failed: {t.task}, seed {t.seed}: {t.failure}" for t in trials if t.failure])


def _milestones(task: str | None, trials: Sequence[Trial]) -> list[str]:
    """One line per milestone, with its mean time over the trials that reached it."""
    reached = [trial.milestones_s or [] for trial in trials]
    lines = []
    for index in range(max(map(len, reached))):
        times = [each[index] for each in reached if len(each) > index]
        lines.append(
            f"milestone: {task}, {index + 1} stacked: {statistics.fmean(times):.1f} s in {len(times)}/{len(trials)}"
        )
    return lines

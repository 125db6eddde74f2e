"""`tandem export --to csv`: tables of ticks, trials, events, objects and belief."""

import logging
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict, fields
from pathlib import Path

from app.evaluation.measures import Trial
from app.export.output import CsvWriter, staged
from app.export.sources import Progress, Source, resample, split_trials, ticks_with_progress
from app.recording.columns import ARMS, KEY_COLUMNS, POSE, TickTable, tick_columns
from app.recording.quaternions import QuaternionSigns
from app.recording.reader import Recording
from app.recording.tick import Tick
from app.recording.trials import trials_in

FPS = 10
_EXCEL_ROWS = 1_048_576
_COLUMNS = {
    "objects.csv": ("time", "object", *POSE, "held_by"),
    "belief.csv": ("time", "arm", "goal", "object", "grasp", "probability", "x", "y", "z"),
    "events.csv": ("time", "kind", "text", "arm", "data"),
    "trials.csv": (
        *("started", "complete", "rig", "scene", "engine", "guard"),
        *(each.name for each in fields(Trial)),
        *(f"final_{arm}_{axis}" for arm in ARMS for axis in "xyz"),
    ),
    "ticks.csv": list(tick_columns())[len(KEY_COLUMNS) :],
}
_log = logging.getLogger(__name__)


def export_tables(sources: Sequence[Source], out: Path, progress: Progress, fps: int = FPS) -> str:
    """Write the five CSV tables, each with the rows of all recordings.

    Args:
        sources: The recordings.
        out: The folder to write into. Nothing in it is replaced.
        progress: Is told each further stretch of seconds that has been exported.
        fps: Rows per second for each object and each goal. `ticks.csv` always has every tick.

    Returns:
        The tables' names and numbers of rows, as a phrase for the user.
    """
    with staged(out, list(_COLUMNS)) as stage, ExitStack() as files:
        tables = {
            name: files.enter_context(CsvWriter(stage / name, (*KEY_COLUMNS, *columns)))
            for name, columns in _COLUMNS.items()
        }
        for source in sources:
            with Recording(source.path) as recording:
                _add(recording, source.name, tables, progress, fps)
    for name, table in tables.items():
        if table.rows >= _EXCEL_ROWS:
            _log.warning("%s has %d rows, more than Excel shows; pandas reads them all", name, table.rows)
    return ", ".join(f"{name} ({table.rows:,})" for name, table in reversed(tables.items()))


def _add(recording: Recording, name: str, tables: dict[str, CsvWriter], progress: Progress, fps: int) -> None:
    header, signs = recording.header, QuaternionSigns(recording.header.rig.arms)
    table = TickTable(name, header)
    starts: list[float] = []
    engines: list[dict[str, None]] = []

    def written(trial: int, ticks: Iterable[Tick]) -> Iterator[Tick]:
        engines.append({})
        for tick in ticks:
            if len(starts) == trial:
                starts.append(tick.time)
            engines[-1][tick.snapshot.engine] = None
            tables["ticks.csv"].add(table.row(tick))
            yield tick

    for trial, ticks in split_trials(ticks_with_progress(recording, progress)):
        last = None
        signs.restart()
        for frame in resample(written(trial, ticks), fps):
            if frame.tick is not last:
                last = frame.tick
                _add_scene(last, table.keys(trial), tables, signs)
    for event in recording.events:
        trial = max(bisect_right(starts, event.time + 1e-9) - 1, 0)
        tables["events.csv"].add(
            (*table.keys(trial), event.time, event.kind, event.text, event.arm, dict(event.data) or None)
        )
    for trial, measures in enumerate(trials_in(recording)):
        complete = recording.complete or trial < len(starts) - 1
        ends = [*starts[1:], float("inf")]
        complete &= not any(starts[trial] - 1e-9 <= time < ends[trial] for time in recording.damaged)
        setup = (header.rig.name, header.scene.name, " ".join(engines[trial]), header.setup.guard)
        final = (value for arm in ARMS for value in measures.final_position.get(arm, [None] * 3))
        tables["trials.csv"].add(
            (
                *table.keys(trial),
                header.started.isoformat(),
                complete,
                *setup,
                *asdict(measures).values(),
                *final,
            )
        )


def _add_scene(
    tick: Tick, keys: tuple[object, ...], tables: dict[str, CsvWriter], signs: QuaternionSigns
) -> None:
    holders = {state.holding: arm for arm, state in tick.snapshot.arms.items()}
    for item in tick.snapshot.world.objects:
        pose = signs.follow(("object", item.name), item.pose.row)
        tables["objects.csv"].add((*keys, tick.time, item.name, *pose, holders.get(item.name)))
    for goal in tick.snapshot.cues.belief:
        named = (goal.arm, goal.label, goal.object_name, goal.grasp)
        tables["belief.csv"].add((*keys, tick.time, *named, goal.probability, *goal.position.tolist()))

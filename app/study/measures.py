"""The measures that a journal keeps for an attempt."""

from collections.abc import Sequence
from typing import Any

from app.evaluation.measures import Trial

SUMS = (
    "time_s",
    "mode_changes",
    "input_total",
    "questions",
    "failed_picks",
    "failed_places",
    "collisions",
    "engagements",
)
SHARES = ("input_fraction", "opposing_fraction", "assist_fraction")
NAMES = (*SUMS, *SHARES, "prediction_correct", "milestones_s")


def measures_of(parts: Sequence[Trial], sequence: bool = False) -> dict[str, Any]:
    """Return the measures of one trial, or of several that followed one another. Each done one is then a milestone.

    A `sequence` may have got no further than its first.
    """
    if len(parts) == 1 and not sequence:
        return {name: getattr(parts[0], name) for name in NAMES}
    measures: dict[str, Any] = dict.fromkeys(NAMES)
    for name in (*SUMS, *SHARES):
        known = [(value, part.time_s) for part in parts if (value := getattr(part, name)) is not None]
        if known and name in SUMS:
            measures[name] = round(sum(value for value, _ in known), 3)
        elif known:
            measures[name] = round(
                sum(v * time for v, time in known) / max(sum(time for _, time in known), 1e-9), 4
            )
    ends = [round(sum(part.time_s for part in parts[: index + 1]), 3) for index in range(len(parts))]
    measures["milestones_s"] = [end for end, part in zip(ends, parts, strict=True) if part.success]
    return measures

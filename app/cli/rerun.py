"""`tandem simulate --inputs RECORDING`."""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

from tqdm import tqdm

from app.recording.header import versions
from app.recording.reader import Recording
from app.recording.tick import Tick
from app.recording.trials import trials_in
from app.runtime.rerun import rerun
from robot.geometry.pose import norm

_JUDGED = ("success", "failure", "failed_places", "collisions", "milestones_s", "wish_reached")


def run_again(path: Path, as_json: bool) -> int:
    """Run a recording's inputs in its own rig and scene, and say how far the tools strayed from the recorded way."""
    deviation = 0.0

    def ticks(recording: Recording) -> Iterator[Tick]:
        nonlocal deviation
        for tick, again in tqdm(
            rerun(recording), total=round(100 * recording.duration) + 1, disable=None, leave=False
        ):
            for name, arm in again.arms.items():
                recorded = tick.snapshot.arms[name].world_from_tool
                deviation = max(deviation, norm(arm.world_from_tool.position - recorded.position))
            yield replace(tick, snapshot=again)

    with Recording(path) as recording:
        trials = [asdict(trial) for trial in trials_in(recording, ticks(recording))]
        if deviation:  # the recorded verdict is about another trajectory
            trials = [trial | dict.fromkeys(_JUDGED) for trial in trials]
        changed = {
            key: then for key, then in recording.header.versions.items() if versions().get(key) != then
        }
    if as_json:
        print(json.dumps({"simulated": True, "trials": trials, "largest_deviation_m": deviation}, indent=2))
    else:
        print(f"Simulated again: the tools stayed within {1000 * deviation:.3g} mm of the recording")
        for key, then in changed.items() if deviation else ():
            print(f"It was made with {key} {then}, and this is {versions().get(key)}")
    return 0

"""The sampler: its step, and clearing the table with the simulated VR operator."""

import collections
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

from app.bench.engines import measure_sampler
from app.config import Config, Overrides
from app.runtime.loading import load_simulation
from app.runtime.loop import ControlLoop
from app.trials.runner import Trials
from assist.sampler import constraints as exact
from assist.sampler.constraints import Samples, Surroundings
from assist.sampler.learned.untrained import untrained_weights
from assist.sampler.sampling import TURN_COST
from robot import CollisionModel
from robot.files.weights import write_weights
from robot.messages.protocols import TICK
from tests.benchmarks.intervals import column, interval, ratio

pytestmark = pytest.mark.benchmark
SEEDS, FIRST_SEED = 12, 2000
_AUDIT_EVERY = 10


class Watcher:
    """Gathers, from every tick, how the arm in use follows the operator's target."""

    def __init__(self, rig):
        self.rows, self.counts, self._model = (
            collections.defaultdict(list),
            collections.Counter(),
            CollisionModel(rig),
        )

    def see(self, snapshot):
        for arm in snapshot.targets:
            followed = [each.world_from_target for each in snapshot.cues.following if each.arm == arm]
            tool = snapshot.arms[arm].world_from_tool
            self.rows[arm].append(
                [*tool.position, *tool.distance_to((followed or [snapshot.targets[arm]])[0])]
            )
            self.counts["ticks"] += 1
            self.counts["guard"] += any(
                r.arm == arm and r.reason.startswith("Too close") for r in snapshot.guard.restraints
            )
            if self.counts["ticks"] % _AUDIT_EVERY == 0:
                self._model.update(snapshot.world, snapshot.arms)
                joints = np.concatenate([state.joints for state in snapshot.arms.values()])[None]
                samples = Samples(joints, Surroundings(arm, snapshot.arms, snapshot.world, self._model))
                self.counts["inexact"] += any(
                    c().violated(samples)[0] for c in (exact.Static, exact.SelfCollision, exact.Mutual)
                )

    def motion(self):
        """Return the pauses, the mean errors in mm and degrees, and the tool's RMS jerk; then start afresh."""
        rows = np.array(max(self.rows.values(), key=len))
        self.rows.clear()
        speed = np.linalg.norm(np.gradient(rows[:, :3], TICK, axis=0), axis=1)
        # A pause: the tool rests for 0.3 s or more with the target over 1 cm away.
        runs, count = ndimage.label((speed < 0.005) & (rows[:, 3] > 0.01))
        pauses = int((np.bincount(runs, minlength=count + 1)[1:] >= 0.3 / TICK).sum())
        jerk = np.sqrt((np.diff(rows[:, :3], 3, axis=0) ** 2).sum(axis=1).mean()) / TICK**3
        return pauses, 1000 * rows[:, 3].mean(), np.degrees(rows[:, 4].mean()), jerk


@cache
def clear(engine, *options, seeds=SEEDS):
    trials = Trials(Config("clear-table", assist=engine, seed=FIRST_SEED, overrides=Overrides(options)))
    watcher, step, results, motions = Watcher(trials.rig), ControlLoop.step, [], []
    over = [None]

    def watched(loop, *arguments):
        snapshot = step(loop, *arguments)
        if loop is not over[-1]:  # backing away after a task is no part of the next one's motion
            watcher.see(snapshot)
        return snapshot

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ControlLoop, "step", watched)
        for trial in trials.by_operator("vr", seeds, sequence=True):
            results.append(trial)
            over[-1] = trials._last[0]
            motions.append(watcher.motion())
    tables = [results[start : start + 7] for start in range(0, len(results), 7)]
    pauses, distance, angle, jerk = np.array(motions).T
    counts = watcher.counts
    print(
        f"\n{engine} {' '.join(options)}: tables {sum(all(column(t, 'success')) for t in tables)}/{len(tables)};",
        f"objects {sum(column(results, 'success'))}/{len(results)}; collisions {sum(column(results, 'collisions'))};",
        f"failed grasps {sum(column(results, 'failed_picks'))};",
        f"time {interval([sum(column(t, 'time_s')) for t in tables])};",
        f"pauses {pauses.sum():.0f}; error {interval(distance)} mm, {interval(angle)} deg; jerk {interval(jerk)};",
        f"guard acts in {counts['guard'] / counts['ticks']:.2%} of ticks;",
        f"an exact constraint is broken in {_AUDIT_EVERY * counts['inexact'] / counts['ticks']:.2%}",
        [
            (t.task, t.seed, t.failure, t.collisions, t.failed_picks)
            for t in results
            if t.failure or t.collisions or t.failed_picks
        ],
        flush=True,
    )
    return results, distance.mean() / 1000 + TURN_COST * np.radians(angle.mean())


def test_a_step_is_quick(tmp_path):
    large = tmp_path / "paper-size.npz"
    write_weights(large, untrained_weights(load_simulation(Config("clear-table"))[0], "paper"))
    results = {
        "learned": measure_sampler(),
        "exact": measure_sampler("exact"),
        "learned, every sample": measure_sampler(lazy=False),
        "exact, every sample": measure_sampler("exact", lazy=False),
        "paper's size, every sample": measure_sampler(weights=str(large), lazy=False),
    }
    print("", *(f"{name}: {result}" for name, result in results.items()), sep="\n")
    assert results["learned"]["p50_ms"] <= 5 and results["learned"]["p99_ms"] <= 20


def test_nearly_every_object_is_moved():
    trials = clear("sampler")[0]
    assert np.mean(column(trials, "success")) >= 0.95 and not any(column(trials, "collisions"))
    assert sum(column(trials, "failed_picks")) < 6


def test_it_is_not_much_slower_than_manual():
    assert ratio(clear("sampler")[0], clear("manual")[0], "time_s") <= 1.25


def test_task_space_samples_track_better_than_joint_space_ones():
    assert clear("sampler")[1] < clear("sampler", "sampler.task_share=0", seeds=4)[1]

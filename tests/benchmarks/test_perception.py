"""Perception from simulated cameras with noise: how exact, how quick, and how good to work from."""

import time
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from app.config import Config, Overrides
from app.trials.runner import Trials
from perception.reconstruction.tracker import warm_up
from robot import load_rig, load_scene
from robot.files.random_scene import random_scene
from tests.benchmarks.intervals import column, interval
from tests.sighted import Table, nearest, pose_error
from tests.support import block

pytestmark = pytest.mark.benchmark

BUILT_IN = ("clear-table", "three-objects", "ten-objects", "stack-clutter")
RANDOM_TRIALS = 12


def scenes(kind):
    return (
        [load_scene(name) for name in BUILT_IN] if kind == "built-in" else map(random_scene, range(100, 120))
    )


def timed_look(table, cameras, times):
    shots, start = table.shots()[:cameras], time.process_time()
    sighting = table.perceiver.look(shots)[0]
    times.append(1000 * (time.process_time() - start) / cameras)
    return sighting


@pytest.mark.parametrize("cameras", [2, 1])
@pytest.mark.parametrize("kind", ["built-in", "random"])
def test_poses_are_within_5_mm_and_5_degrees_and_a_frame_takes_under_200_ms(kind, cameras):
    warm_up()
    errors, kinds, first, later, changed, spare = [], Counter(), [], [], [], 0
    for seed, scene in enumerate(scenes(kind)):
        fixtures = tuple(item for item in scene.world.objects if item.fixed)
        table = Table(scene.world.objects, replace(load_rig(scene.rig), fixtures=fixtures), seed)
        for times in (first, later, later):
            sighting = timed_look(table, cameras, times)
        table.objects.append(block("new", 0.68, 0.05))
        both = []  # it is an obstacle in the first look, and is segmented and fitted in the second
        for _ in range(2):
            timed_look(table, cameras, both)
        changed.append(max(both))
        found = [track.item for track in sighting.tracks]
        pairs = [(real, nearest(found, real)) for real in scene.world.objects if not real.fixed]
        errors += [pose_error(*pair) for pair in pairs]
        kinds.update(type(item.shape).__name__ for _, item in pairs)
        spare += len(found) - len({item for _, item in pairs})
    distances = np.array([distance for distance, _ in errors])
    angles = np.array([180.0 if angle is None else angle for _, angle in errors])  # no axes counts as wrong
    print(
        f"\n{kind}, {cameras} cameras, {len(errors)} objects {dict(kinds)}, {spare} spare:",
        f"p50, p90 {np.percentile(distances, [50, 90]).round(1)} mm, {(distances > 20).sum()} over 20 mm;",
        f"p50 {np.median(angles):.1f}°, {(angles > 5).sum()} over 5°;",
        f"per frame p50, max: first {np.percentile(first, [50, 100]).round()} ms,",
        f"later {np.percentile(later, [50, 100]).round()} ms,",
        f"with a new object {np.percentile(changed, [50, 100]).round()} ms",
    )
    assert np.median(distances) < 5 and np.median(angles) < 5
    assert (
        np.median(later) < 200 and np.median(changed) < 200
    )  # the first look comes before the arms can move


@pytest.mark.parametrize(
    ("engine", "device", "scene"),
    [
        ("sampler", "vr", "clear-table"),
        ("pointing", "vr", "clear-table"),
        ("pbp", "spacemouse", "three-objects"),
        ("pomdp", "joystick", "three-objects"),
    ],
)
def test_the_operator_succeeds_nearly_as_often_from_cameras_as_with_true_poses(engine, device, scene):
    """Only failed trials are run with true poses too. Taking the others to succeed there can only lower the ratio."""
    truth = Config(scene, assist=engine, seed=100)
    cameras = replace(truth, overrides=Overrides(["world.source=cameras"]))
    trials, failed_anyway = [], 0
    for name, count in ((scene, 1), ("random", RANDOM_TRIALS)):
        for trial in Trials(replace(cameras, scene=name)).by_operator(device, count):
            trials.append(trial)
            print(
                f"\n{engine}, {trial.task}, {trial.seed}: {trial.failure or 'done'}, {trial.time_s:.0f} s",
                end="",
            )
            if not trial.success:
                again = Trials(replace(truth, scene=name, seed=trial.seed))
                task = next(task for task in again.scene.tasks if task.name == trial.task)
                failure = again.one(task, device, trial.seed).failure
                failed_anyway += failure is not None
                print(f"; with true poses: {failure or 'done'}", end="")
    successes = sum(column(trials, "success"))
    print(
        f"\n{engine}: {successes} of {len(trials)}, {interval(column(trials, 'success'))},",
        f"{sum(column(trials, 'collisions'))} collisions; with true poses at most {len(trials) - failed_anyway}",
    )
    assert successes >= 0.9 * (len(trials) - failed_anyway)

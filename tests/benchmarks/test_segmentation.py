"""Overlap F and time per frame. TANDEM_RGBD names the folder that holds `mosd`."""

import time

import numpy as np
import pytest

from perception.segmentation.instances import segment, warm_up
from robot.files.random_scene import random_scene
from robot.model.camera import looking_at
from tests.labelled import labelled, overlap_f, photograph, real_folders

pytestmark = pytest.mark.benchmark


def measure(title, frames):
    warm_up()
    scores, times = [], []
    for frame, truth in frames:
        start = time.process_time()
        labels = segment(frame)
        times.append(1000 * (time.process_time() - start))
        scores.append(overlap_f(labels, truth))
    print(
        f"\n{title}, {len(scores)} frames: overlap F mean {np.mean(scores):.1f}, least {min(scores):.1f};",
        f"median {np.median(times):.0f} ms, most {max(times):.0f} ms",
    )
    assert np.mean(scores) >= 87 and max(times) <= 200


def test_real_frames():
    measure("mOSD", map(labelled, real_folders("mosd")))


def test_random_scenes_from_random_places():
    def frames(rng):
        for seed in range(30):
            turn, distance, height = rng.uniform([-2, 0.45, 0.4], [2, 0.8, 0.8])
            view = looking_at([0.45 + distance * np.cos(turn), distance * np.sin(turn), height], [0.45, 0, 0])
            yield photograph(random_scene(seed).world.objects, view, seed=seed)

    measure("Simulated", frames(np.random.default_rng(0)))

"""Scenes of ten times the usual size, at the limit of 500 objects, and past it."""

import itertools
import math
import time

import numpy as np
import pytest

import resources
from app.config import Config
from app.runtime.loading import load_simulation, warm_up
from app.runtime.runtime import build_runtime
from app.simulated_operator.operator import operator_for
from assist import engine_names
from assist.intent.nearby import CATCH_UP
from robot import InputError, load_scene

pytestmark = pytest.mark.benchmark
SERIAL = itertools.count()


def grid(folder, count):
    """Write a scene of boxes and cylinders, and return its path. No size comes twice, so no cache helps."""
    side, path = math.ceil(count**0.5), folder / f"{count}.toml"
    objects = (
        f'[[objects]]\nname = "o{i}"\nshape = "{"box" if i % 2 else "cylinder"}"\n'
        f"size = [0.04, 0.04, {0.04 + 0.03 * i / count + 1e-6 * next(SERIAL)}]\n"
        f"position = [{0.3 + 0.09 * (i // side)}, {0.09 * (i % side - side / 2)}]\n"
        for i in range(count)
    )
    path.write_text(
        f'format = 1\nname = "Grid"\n{"".join(objects)}[[tasks]]\nobject = "o{side + side // 2}"\n'
    )
    return str(path)


def meshes(folder, count):
    """Write a scene of the built-in meshes in turn, and return its path."""
    names, side, path = resources.names("meshes", ".npz"), math.ceil(count**0.5), folder / "meshes.toml"
    objects = (
        f'[[objects]]\nname = "o{i}"\nmesh = "{names[i % len(names)]}"\n'
        f"position = [{0.4 + 0.26 * (i // side)}, {0.26 * (i % side - side // 2)}]\n"
        for i in range(count)
    )
    path.write_text(f'format = 1\nname = "Meshes"\n{"".join(objects)}[[tasks]]\nobject = "o{side // 2}"\n')
    return str(path)


def pile(folder, count):
    """Write a scene of 3 cm cubes dropped over 0.5 × 0.8 m, and return its path."""
    path = folder / f"pile-{count}.toml"
    path.write_text(
        f'format = 1\nname = "Pile"\n[[piles]]\ncount = {count}\nsizes = [[0.03, 0.03, 0.03]]\n'
        'position = [0.6, 0]\narea = [0.5, 0.8]\n[[tasks]]\nobject = "block 1"\n'
    )
    return str(path)


def cost(scene, engine_name):
    """Return the CPU seconds to get ready, and the median milliseconds of a tick with its physics."""
    setup, started = Config(scene, "dual-panda", engine_name), time.process_time()
    rig, loaded, simulation = load_simulation(setup)
    warm_up(setup, rig, simulation.read()[1], lambda message: None)
    runtime = build_runtime(
        setup, operator_for(rig, loaded.tasks[0], "vr", 0), loaded=(rig, loaded, simulation)
    )
    marks = [time.process_time()]
    for _ in range(400):
        runtime.step()
        marks.append(time.process_time())
    return marks[0] - started, 1000 * np.median(np.diff(marks))


@pytest.mark.parametrize("engine", engine_names())
def test_ten_times_the_objects_cost_little_more_per_tick(tmp_path, engine):
    cost(grid(tmp_path, 4), engine)  # loads the kernels
    usual, large = cost(grid(tmp_path, 7), engine), cost(grid(tmp_path, 70), engine)
    print(
        f"\n{engine}: ready in {usual[0]:.1f} and {large[0]:.1f} s; tick {usual[1]:.2f} and {large[1]:.2f} ms"
    )
    assert large[0] <= 10 * usual[0] and large[1] <= 3 * usual[1] + 1.5 * CATCH_UP


@pytest.mark.parametrize("engine", engine_names())
@pytest.mark.parametrize("scene", [grid, meshes, pile])
def test_500_objects_are_ready_within_5_s_and_keep_the_loop_rate(tmp_path, scene, engine):
    cost(grid(tmp_path, 4), engine)
    ready, tick = cost(scene(tmp_path, 500), engine)
    print(f"\n{engine}, 500 in {scene.__name__}: ready in {ready:.1f} s; tick {tick:.2f} ms")
    assert ready < 5 and tick < 10


def test_too_many_objects_are_refused_at_once(tmp_path):
    path, started = grid(tmp_path, 5000), time.process_time()
    with pytest.raises(InputError, match="limit of 500"):
        load_scene(path)
    print(f"\n5,000 objects are refused in {(spent := time.process_time() - started):.2f} s")
    assert spent < 1

"""The geometry core and the tick, each against its peer in the same run."""

import numpy as np
import pytest

from app.bench.control import MeshCheck, measure_collision, measure_tick
from robot import CollisionModel, load_rig, load_scene
from tests.support import RIGS

pytestmark = pytest.mark.benchmark


@pytest.mark.parametrize("spread", [None, 0.3])
def test_a_batch_is_ten_times_quicker_than_mujoco(spread):
    result = measure_collision(spread)
    print(f"\nspread {spread}: {result}")
    assert result["peer_p50_ms"] >= 10 * result["p50_ms"]


def test_a_tick_is_no_slower_than_mink():
    result = measure_tick()
    print(f"\n{result}")
    assert result["p50_ms"] <= result["peer_p50_ms"]


@pytest.mark.parametrize("name", RIGS)
def test_no_collision_is_missed_in_100_000_configurations(name):
    rig, world = load_rig(name), load_scene("clear-table").world
    rows = np.random.default_rng(100).uniform(rig.lower, rig.upper, (100_000, rig.dof))
    ours, theirs = CollisionModel(rig, world).collides(rows), MeshCheck(rig, world).collides(rows)
    missed, alarms = (theirs & ~ours).sum(), (ours & ~theirs).sum()
    print(
        f"\n{name}: {theirs.sum()} colliding, {missed} missed, {alarms} false alarms",
        f"({alarms / (~theirs).sum():.1%} of the free)",
    )
    assert missed == 0

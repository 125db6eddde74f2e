"""Seeded ramming on every rig, and carrying into thin fixtures, with the guard on and off."""

import itertools

import pytest

from tests.carrying import FIXTURES, GRIPPER_RIGS, LOADS, carry, wander
from tests.support import RIGS, ram

pytestmark = pytest.mark.benchmark
SEEDS = range(1, 4)


@pytest.mark.parametrize("carrying", [False, True])
@pytest.mark.parametrize("target", ["table", "self", "other"])
def test_collisions_happen_only_without_the_guard(target, carrying):
    runs = [(rig, seed) for rig in RIGS if target != "other" or rig.startswith("dual") for seed in SEEDS]
    on, off = (
        [run for run in runs if ram(run[0], target, carrying, guard, run[1]).simulation.collisions]
        for guard in (True, False)
    )
    print(
        f"\n{target}, carrying {carrying}: of {len(runs)} runs, {len(on)} collide with the guard and {len(off)} without"
    )
    assert on == [] and off


def test_loads_are_harmed_at_thin_fixtures_only_without_the_guard():
    """Every load meets every fixture, and each of them meets every gripper."""
    pairs = itertools.product(enumerate(LOADS), enumerate(FIXTURES))
    runs = [(GRIPPER_RIGS[(i + j) % 3], load, fixture, 10 * i + j) for (i, load), (j, fixture) in pairs]
    assert min(outcome.retreat for outcome in compare(carry, runs)) > 0.03


def test_random_carrying_among_thin_fixtures_does_harm_only_without_the_guard():
    compare(wander, [(*case, seed) for seed, case in enumerate(itertools.product(GRIPPER_RIGS, LOADS))])


def compare(drive, runs):
    """Make all the runs with the guard and every fourth without it, and return the outcomes with it."""
    on, off = [drive(*run) for run in runs], [drive(*run, guard=False) for run in runs[::4]]
    print(
        f"\n{drive.__name__}: {sum(o.harmed for o in on)} of {len(on)} runs do harm with the guard,",
        f"{sum(o.harmed for o in off)} of {len(off)} without. With it, {sum(o.nearest < 0.002 for o in on)} come",
        f"within 2 mm; at most {max(o.force for o in on):.1f} N and {max(o.slip for o in on) * 1000:.1f} mm of slip",
    )
    assert [(run, outcome) for run, outcome in zip(runs, on, strict=True) if outcome.harmed] == []
    assert any(outcome.harmed for outcome in off)
    return on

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


@pytest.mark.parametrize("load", LOADS)
def test_a_load_is_harmed_at_thin_fixtures_only_without_the_guard(load):
    cases = list(itertools.product(GRIPPER_RIGS, FIXTURES))
    first = list(LOADS).index(load) * len(cases)
    runs = [(rig, load, fixture, seed) for seed, (rig, fixture) in enumerate(cases, start=first)]
    on, off = ([carry(*run, guard=guard) for run in runs] for guard in (True, False))
    report(f"{load} into thin fixtures", on, off)
    assert [(run, outcome) for run, outcome in zip(runs, on, strict=True) if outcome.harmed] == []
    assert min(outcome.retreat for outcome in on) > 0.03
    assert any(outcome.harmed for outcome in off)


@pytest.mark.parametrize("rig", GRIPPER_RIGS)
def test_random_carrying_among_thin_fixtures_does_harm_only_without_the_guard(rig):
    runs = [(rig, load, seed) for seed, load in enumerate(2 * list(LOADS), start=100 * RIGS.index(rig))]
    on, off = ([wander(*run, guard=guard) for run in runs] for guard in (True, False))
    report(f"{rig} carrying at random", on, off)
    assert [(run, outcome) for run, outcome in zip(runs, on, strict=True) if outcome.harmed] == []
    assert any(outcome.harmed for outcome in off)


def report(title, on, off):
    print(
        f"\n{title}: of {len(on)} runs, {sum(o.harmed for o in on)} do harm with the guard",
        f"and {sum(o.harmed for o in off)} without. With it, {sum(o.nearest < 0.002 for o in on)} come within 2 mm;",
        f"at most {max(o.force for o in on):.1f} N and {max(o.slip for o in on) * 1000:.1f} mm of slip",
    )

"""Suggestions: how quick they are, and whether they work when carried out."""

import collections

import numpy as np
import pytest

from app.bench import pointing
from app.bench.control import MeshCheck
from perception.grasping.clearance import backed_off
from perception.grasping.goal import STANDOFF
from robot import load_scene
from robot.geometry.pose import norm
from robot.planning.reach import Reachability
from tests.pointer import lift, point, take, ycb_objects
from tests.support import RIGS, Bench

pytestmark = pytest.mark.benchmark
FIRST_SEED = 6000


def test_a_suggestion_is_quick_and_hardly_slower_among_ten_times_the_blocks():
    few, many = pointing.measure_pointing(36), pointing.measure_pointing(360, peer=False)
    print("", few, many, sep="\n")
    assert few["p99_ms"] <= 10 and few["peer_p50_ms"] >= 20 * few["p50_ms"]
    assert many["p50_ms"] <= 2 * few["p50_ms"] and many["p99_ms"] <= 2 * few["p99_ms"]


def collides(bench, ghost):
    """MuJoCo's check of the whole arm, with its gripper open, at a suggestion."""
    joints = bench.rig.coordinates(bench.snapshot.arms)[: bench.rig.dof]
    span, reach, pose = (
        bench.rig.joint_slices["right"],
        Reachability(bench.rig, "right"),
        ghost.world_from_tool.matrix[None],
    )
    joints[span] = reach.solve(reach.solve(joints[span], backed_off(pose, STANDOFF))[0], pose)[0][0]
    return MeshCheck(bench.rig, bench.snapshot.world).collides(joints[None])[0]


def suggestion(bench, rng, spots, counts, what):
    """Point from somewhere above and behind until there is a ghost."""
    for _ in range(30):
        origin = rng.uniform([0.0, -0.4, 0.5], [0.5, 0.3, 0.9])
        counts[f"rays to {what}"] += 1
        if ghost := point(bench, spots(), 0.05, origin=origin):
            return ghost
    return None


def pick_and_place(bench, rng, counts, misses, label):
    def on_an_object():
        item = rng.choice([item for item in bench.snapshot.world.objects if item.name != held])
        return item.pose.apply(rng.choice(item.shape.surface(0.01)[0]))

    held = None
    ghost = suggestion(bench, rng, on_an_object, counts, "grasp")
    if ghost is None:
        return
    name, before = ghost.object_name, bench.snapshot.world[ghost.object_name].pose.position[2]
    counts.update(["grasps", *["colliding"] * int(collides(bench, ghost)), *["snapped"] * bool(ghost.snap)])
    there, held = take(bench, 1.0), lift(bench)
    if held != name or bench.snapshot.world[name].pose.position[2] < before + 0.05:
        misses.append((*label, name, "not lifted" if there else "not reached", ghost.snap, *bench.reasons()))
        return
    counts["lifted"] += 1
    on_table = rng.random() < 0.5
    spots = (lambda: rng.uniform([0.25, -0.35, 0], [0.62, 0.3, 0])) if on_table else on_an_object
    ghost = suggestion(bench, rng, spots, counts, "place")
    if ghost is not None:
        there = take(bench, 0.0)
        error = norm(bench.push(1.0).world[name].pose.position - ghost.carried[1].position)
        counts.update(["placements", *["at rest"] * (error <= 0.005), *["stacked"] * bool(ghost.object_name)])
        if error > 0.005:
            misses.append(
                (*label, name, f"{1000 * error:.0f} mm off" if there else "not there", ghost.object_name)
            )


def carry_out(kind, seeds, each):
    counts, misses = collections.Counter(), []
    for seed in seeds:
        rng, rig = np.random.default_rng(seed), RIGS[seed % len(RIGS)]
        objects = load_scene("stack-clutter", seed).world.objects if kind == "piles" else ycb_objects(rng)
        bench = Bench(rig, objects, "pointing")
        for attempt in range(each):
            bench.simulation.reset()
            bench.loop.restart()
            bench.history.clear()
            pick_and_place(
                bench, np.random.default_rng([seed, attempt]), counts, misses, (rig, seed, attempt)
            )
            counts["collisions on the way"] += bool(bench.simulation.collisions)
    print(f"\n{kind}: {dict(counts)}", *misses, sep="\n  ", flush=True)
    return counts


def test_suggested_grasps_lift_and_suggested_placements_stay():
    seeds = range(FIRST_SEED, FIRST_SEED + 50)
    counts = carry_out("piles", seeds, 5) + carry_out("ycb", seeds, 5)
    assert (
        counts["grasps"] >= 500 and counts["colliding"] == 0 and counts["lifted"] >= 0.95 * counts["grasps"]
    )
    assert counts["placements"] >= 200 and counts["at rest"] >= 0.95 * counts["placements"]

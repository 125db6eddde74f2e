"""`tandem bench`."""

import argparse
import json
import logging
from collections.abc import Callable

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from app.bench import control as collision
from app.bench import control as tick
from app.bench import engines, pointing
from app.bench import engines as sampler
from app.bench.timing import Result
from robot.errors import MissingExtraError

_BENCHMARKS: dict[str, Callable[[], Result]] = {
    "collision": collision.measure_collision,
    "tick": tick.measure_tick,
    "pomdp": engines.measure_pomdp,
    "pbp": engines.measure_pbp,
    "pointing": pointing.measure_pointing,
    "sampler": sampler.measure_sampler,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("--json", action="store_true", help="print only JSON")


def run(arguments: argparse.Namespace) -> int:
    """Run every benchmark on one core."""
    with threadpool_limits(1):
        results = {
            name: measure()
            for name, measure in tqdm(_BENCHMARKS.items(), "Timing", disable=None, leave=False)
        }
    if "peer" not in results["tick"]:
        logging.getLogger(__name__).warning("%s", MissingExtraError("The comparison with mink", "bench"))
    if arguments.json:
        print(json.dumps(results, indent=2))
        return 0
    for name, result in results.items():
        print(f"{name}: {result['job']}\n  p50 {result['p50_ms']:.3f} ms, p99 {result['p99_ms']:.3f} ms")
        if "peer" in result:
            ratio = float(result["peer_p50_ms"]) / float(result["p50_ms"])
            print(f"  {result['peer']}: p50 {result['peer_p50_ms']:.3f} ms, {ratio:.1f} times ours")
    return 0

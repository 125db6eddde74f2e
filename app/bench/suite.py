"""The list of benchmarks that `tandem bench` runs."""

import logging
from collections.abc import Callable

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from app.bench import control, engines, pointing
from app.bench.timing import Result
from robot.errors import MissingExtraError

_BENCHMARKS: dict[str, Callable[[], Result]] = {
    "collision": control.measure_collision,
    "tick": control.measure_tick,
    "pomdp": engines.measure_pomdp,
    "pbp": engines.measure_pbp,
    "pointing": pointing.measure_pointing,
    "sampler": engines.measure_sampler,
}


def run_benchmarks() -> dict[str, Result]:
    """Run every benchmark on one core, showing progress on a terminal, and return the results by name."""
    with threadpool_limits(1):
        results = {
            name: measure()
            for name, measure in tqdm(_BENCHMARKS.items(), "Timing", disable=None, leave=False)
        }
    if "peer" not in results["tick"]:
        logging.getLogger(__name__).warning("%s", MissingExtraError("The comparison with mink", "bench"))
    return results

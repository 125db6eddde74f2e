"""The result of a benchmark, and how it is made from timings."""

from collections.abc import Sequence

import numpy as np

Result = dict[str, float | str]


def summarise(job: str, ours_ms: Sequence[float], peer: str, peer_ms: Sequence[float]) -> Result:
    """Return the median and the 99th percentile of our timings and, if it ran, the median of the peer's.

    Args:
        job: What was timed, in words.
        ours_ms: Tandem's time for each round, in milliseconds.
        peer: The name of the other implementation.
        peer_ms: Its times. If there are none, it is left out.
    """
    p50, p99 = np.percentile(ours_ms, [50, 99]).round(4).tolist()
    result: Result = {"job": job, "p50_ms": p50, "p99_ms": p99}
    if len(peer_ms):
        result |= {"peer": peer, "peer_p50_ms": round(float(np.median(peer_ms)), 4)}
    return result

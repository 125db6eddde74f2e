"""`tandem bench`: time Tandem on this machine."""

import argparse
import json

from app.bench.suite import run_benchmarks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("--json", action="store_true", help="print only JSON")


def run(arguments: argparse.Namespace) -> int:
    """Run every benchmark and print the timings."""
    results = run_benchmarks()
    if arguments.json:
        print(json.dumps(results, indent=2))
        return 0
    for name, result in results.items():
        print(f"{name}: {result['job']}\n  p50 {result['p50_ms']:.3f} ms, p99 {result['p99_ms']:.3f} ms")
        if "peer" in result:
            ratio = float(result["peer_p50_ms"]) / float(result["p50_ms"])
            print(f"  {result['peer']}: p50 {result['peer_p50_ms']:.3f} ms, {ratio:.1f} times ours")
    return 0

"""What recording costs, and how a long recording opens."""

import itertools
import json
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

from app.bench.control import Sweep
from app.config import Config
from app.recording.reader import Recording
from app.recording.writer import RecordingWriter, create
from app.runtime.client import connect
from app.runtime.commands import StartRecording, StopRecording
from app.trials.runner import Trials

pytestmark = pytest.mark.benchmark
OPEN = """
import gc, json, sys, time
import numpy as np
from app.recording.reader import Recording
started = time.perf_counter()
recording = Recording(sys.argv[1])
recording.at(0), recording.overview.inputs, [recording.overview.belief(goal) for goal in recording.overview.goals[:8]]
opened, seeks = time.perf_counter() - started, []
gc.freeze()  # as the playback window does
for moment in np.random.default_rng(0).uniform(0, recording.duration, 200):
    started = time.perf_counter()
    recording.at(moment)
    seeks.append(1000 * (time.perf_counter() - started))
memory = int(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]) / 1024
print(json.dumps({"open_s": opened, "seek_ms_p50": np.median(seeks), "seek_ms_max": max(seeks), "memory_mb": memory}))
"""


def megabytes_per_minute(folder):
    """Without the meshes, which a file holds once: they are in its first two chunks."""
    with Recording(path := next(folder.iterdir())) as recording:
        start = recording._offsets[1]
        return (path.stat().st_size - start) / 1e6 / ((recording.duration - 0.5) / 60), start / 1e6


def test_recording_adds_little_to_the_tick(tmp_path):
    """The whole tick on the worker thread, physics included, with recording off and on by turns."""
    client, spent = connect(Config("clear-table", assist="manual")), {False: [], True: []}
    step = client.runtime.tick

    def timed(now):
        started = time.perf_counter()
        step(now)
        recorder = client.runtime.recorder
        if recorder is None or recorder.seconds > 0.5:
            spent[recorder is not None].append(
                (1000 * (time.perf_counter() - started), client.snapshot.tick_ms)
            )

    client.runtime.tick = timed
    client.start(Sweep(), 1.0)
    for turn in range(8):
        client.send(StartRecording(tmp_path)) if turn % 2 else client.send(StopRecording())
        time.sleep(2 * np.pi / 0.8)  # one dip of the sweep
    client.close()
    off, on = (np.percentile(spent[each], [50, 99], axis=0) for each in (False, True))
    print(
        f"\nwhole tick, and engine + IK + guard, in ms at p50 and p99: {off.T.round(3)} off, {on.T.round(3)} on"
    )
    assert (on[0] <= 1.1 * off[0]).all()


@pytest.mark.parametrize(
    ("scene", "engine", "device"),
    [
        ("ten-objects", "pomdp", "joystick"),
        ("clear-table", "pbp", "vr"),
        ("clear-table", "sampler", "vr"),
        ("stack-clutter", "pointing", "spacemouse"),
    ],
)
def test_a_minute_takes_at_most_5_mb(tmp_path, scene, engine, device):
    next(Trials(Config(scene, assist=engine, record=tmp_path)).by_operator(device, 1, 60))
    rate, once = megabytes_per_minute(tmp_path)
    print(f"\n{scene}, {engine}, {device}: {rate:.1f} MB per minute, and {once:.2f} MB once")
    assert rate <= 5


def test_two_arms_in_constant_motion_take_at_most_5_mb(tmp_path):
    client = connect(Config("clear-table", assist="hindsight"))
    client.send(StartRecording(tmp_path))
    client.start(Sweep(), 1.0)
    time.sleep(15)
    client.close()
    rate, _ = megabytes_per_minute(tmp_path)
    print(f"\nboth arms sweeping under hindsight: {rate:.1f} MB per minute")
    assert rate <= 5


def test_an_hour_opens_and_seeks_quickly_in_little_more_memory(tmp_path):
    """One trial, written again and again. The hour is left without its index, as after a crash."""
    next(Trials(Config("clear-table", assist="hindsight", record=tmp_path / "one")).by_operator("vr", 1))
    with Recording(next((tmp_path / "one").iterdir())) as source:
        header, snapshots = source.header, [tick.snapshot for tick in source.ticks()]
    writer, found = RecordingWriter(create(tmp_path / "long", header), header), {}
    writer.start()
    for index, snapshot in zip(range(1, 360_001), itertools.cycle(snapshots)):
        writer.add(replace(snapshot, clock=index / 100), index / 100)
        if index in (36_000, 360_000):
            writer.flush()
            result = subprocess.run(
                [sys.executable, "-c", OPEN, writer.path], capture_output=True, check=True
            )
            found[index // 6000] = json.loads(result.stdout) | {"file_mb": writer.path.stat().st_size / 1e6}
    writer.abandon()
    print("", found, sep="\n")
    assert found[60]["open_s"] <= 2 and found[60]["seek_ms_max"] <= 100
    assert found[60]["memory_mb"] <= found[6]["memory_mb"] + 100

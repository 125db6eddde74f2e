"""Cuts, crashes and failing disks."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from mcap.writer import Writer as McapWriter

from app.config import Config
from app.recording import container, recorder
from app.recording.reader import Recording
from app.recording.trials import trials_in
from app.runtime.client import connect
from app.runtime.commands import Reset, Resume, StartRecording, Stop
from app.runtime.rerun import rerun
from robot import ArmInput, InputError, OperatorInput
from tests.support import SAMPLES, wait_for

SAMPLE = SAMPLES / "recording.mcap"


class Circling:
    def read(self, now, snapshot):
        return OperatorInput(
            now, {"right": ArmInput(0.05 * np.array([np.cos(3 * now), np.sin(3 * now), 0, 0, 0, 0]))}
        )


@pytest.fixture
def client(tmp_path):
    client = connect(Config("three-objects", "panda", "manual"))
    client.send(StartRecording(tmp_path))
    client.start(Circling(), 10.0)
    yield client
    client.close()


@pytest.mark.parametrize("tail", [b"", b"\0" * 5000, bytes(range(256)) * 20], ids=["cut", "zeros", "garbage"])
def test_a_file_cut_at_any_byte_opens_up_to_the_cut_or_says_that_it_holds_nothing(tmp_path, tail):
    whole, path = SAMPLE.read_bytes(), tmp_path / "cut.mcap"
    with SAMPLE.open("rb") as file:
        entries = [entry for entry in container.scan(file) if entry]
    # A chunk ends where its own length says; the first holds no tick.
    ends = [
        (at + int.from_bytes(whole[at - 8 : at], "little"), digest.get("end")) for at, digest in entries[1:]
    ]
    edges = [end + step for end, _ in ends[:3] + ends[-1:] for step in (-1, 0, 1, 9, 10)]
    cuts = [
        *range(80),
        *edges,
        *np.random.default_rng(0).integers(80, len(whole), 60),
        *range(len(whole) - 3, len(whole)),
    ]
    for cut in cuts:
        path.write_bytes(whole[:cut] + tail)
        kept = [time for end, time in ends if end <= cut]
        if not kept:
            with pytest.raises(
                InputError, match="holds nothing" if cut >= 8 or not tail else "holds nothing|not a rec"
            ):
                Recording(path)
            continue
        with Recording(path) as recording:
            assert recording.duration == kept[-1] and recording.at(1e9).time == pytest.approx(kept[-1])
            assert all(event.time <= kept[-1] + 1e-6 for event in recording.events)


def test_a_damaged_stretch_is_left_out_and_reported(tmp_path, caplog):
    data = bytearray(SAMPLE.read_bytes())
    with SAMPLE.open("rb") as file:
        offset, digest = list(container.scan(file))[2]
    data[offset + 200] ^= 1
    (path := tmp_path / "damaged.mcap").write_bytes(data)
    with Recording(path) as damaged, Recording(SAMPLE) as whole:
        assert len(list(damaged.ticks())) == len(list(whole.ticks())) - digest["ticks"]
        assert damaged.damaged == {digest["start"]} and "is damaged" in caplog.text
        assert damaged.at(digest["start"] + 0.1).time == pytest.approx(digest["start"] - 0.01)
        assert damaged.step(digest["start"] - 0.01, 1).time == pytest.approx(digest["end"] + 0.01)
        with pytest.raises(InputError, match="cannot be run again"):
            list(rerun(damaged))


def test_other_files_are_refused_with_the_reason(tmp_path):
    def mcap(name, **metadata):
        with (tmp_path / name).open("wb") as file:
            writer = McapWriter(file)
            writer.start()
            if metadata:
                writer.add_metadata(container.METADATA, metadata)
            writer.add_message(writer.register_channel("/x", "json", 0), 0, b"{}", 0)
            writer.finish()
        return tmp_path / name

    for path, reason in (
        (mcap("newer", format="2"), "format 2, from a newer Tandem"),
        (mcap("foreign"), "not one that Tandem wrote"),
        (mcap("rewritten", format="1"), "rewritten by another tool"),
        (SAMPLES / "scene.toml", "not an MCAP file"),
        (tmp_path, "cannot be read"),
        (tmp_path / "absent", "cannot be read"),
    ):
        with pytest.raises(InputError, match=reason):
            Recording(path)


def test_after_kill_9_all_but_the_last_second_opens(tmp_path):
    script = f"""
import pathlib, time
from app.config import Config
from app.runtime.client import connect
from app.runtime.commands import StartRecording
from tests.app.recording.test_failures import Circling
client = connect(Config("three-objects", "panda", "manual"))
client.send(StartRecording(pathlib.Path({str(tmp_path)!r})))
client.start(Circling(), 10.0)
while True:
    print(client.runtime.recorder.seconds, flush=True)
    time.sleep(0.02)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, cwd=SAMPLES.parents[2]
    ) as child:
        try:
            next(line for line in child.stdout if float(line) > 2.3)
        finally:
            child.kill()
        reached = max([2.3, *map(float, child.stdout)])
    assert child.returncode == -signal.SIGKILL
    with Recording(next(tmp_path.iterdir())) as recording:
        assert not recording.complete and recording.duration > reached - 1
        assert len(list(recording.ticks())) > 20 and next(trials_in(recording)).input_fraction == 0


def test_a_live_session_with_stops_switches_and_a_reset_is_reproduced(client):
    def after(action):
        action()
        start = client.runtime.recorder.seconds
        wait_for(lambda: client.runtime.recorder.seconds > start + 0.3)

    after(lambda: client.runtime.recorder.event("marker", "here"))
    after(lambda: client.send(Stop()))
    after(lambda: client.send(Reset()))
    after(
        lambda: client.set_input(type("Still", (), {"read": lambda _, now, __: OperatorInput(now)})(), 10.0)
    )
    after(lambda: client.send(Resume()))
    after(lambda: client.set_input(Circling(), 10.0))
    path = client.runtime.recorder.path
    client.close()
    with Recording(path) as recording:
        assert recording.complete and {"marker", "stop", "reset", "resume"} <= {
            event.kind for event in recording.events
        }
        assert len(list(trials_in(recording))) == 2
        stamps = np.array([(tick.time, tick.monotonic) for tick in recording.ticks()])
        assert (np.diff(stamps, axis=0) > 0).all() and abs(stamps[-1, 1] - time.perf_counter()) < 30
        for tick, again in rerun(recording):
            assert np.array_equal(
                again.arms["right"].world_from_tool.position,
                tick.snapshot.arms["right"].world_from_tool.position,
            )


def test_one_begun_midway_measures_from_there_and_cannot_be_run_again(client, tmp_path):
    wait_for(lambda: client.snapshot.time > 0.6)
    first = client.runtime.recorder.path
    client.send(StartRecording(tmp_path))
    path = client.runtime.recorder.path
    wait_for(lambda: client.runtime.recorder.seconds > 0.2)
    client.close()
    with Recording(path) as recording, Recording(first) as earlier:
        assert earlier.complete and next(trials_in(recording)).time_s < recording.at(1e9).snapshot.time - 0.5
        with pytest.raises(InputError, match="already running"):
            next(rerun(recording))


def test_a_full_disk_is_shown_and_the_arm_goes_on(client, monkeypatch):
    wait_for(lambda: client.runtime.recorder.seconds > 1.2)

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    wait_for(lambda: client.runtime.recorder.failure)
    assert "No space left" in client.runtime.recorder.problem
    now = client.snapshot.time
    wait_for(lambda: client.snapshot.time > now + 0.2)
    with Recording(client.runtime.recorder.path) as recording:
        assert recording.duration > 0.9 and not recording.complete


def test_a_hung_disk_is_shown_and_given_up_and_the_arm_goes_on(client, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: released.wait(120))
    monkeypatch.setattr(recorder, "_MAX_BACKLOG", 200)
    try:
        wait_for(lambda: "behind" in (client.runtime.recorder.problem or ""))
        wait_for(lambda: "too slow" in (client.runtime.recorder.failure or ""))
    finally:
        released.set()


def test_a_write_that_the_system_refuses_ends_a_simulation_with_one_message(tmp_path):
    script = """
import resource, sys
from app.cli.main import main
from app.trials.runner import Trials
one = Trials.one
Trials.one = lambda *arguments: resource.setrlimit(resource.RLIMIT_FSIZE, (260_000, 260_000)) or one(*arguments)
sys.exit(main(sys.argv[1:]))
"""
    words = ["simulate", "--scene", "three-objects", "--operator", "vr", "--record", tmp_path]
    result = subprocess.run(
        [sys.executable, "-c", script, *words], capture_output=True, text=True, check=False
    )
    assert result.returncode == 2 and "File too large" in result.stderr and "Traceback" not in result.stderr
    with Recording(next(tmp_path.iterdir())) as recording:
        assert recording.duration > 0.4


def test_a_folder_that_cannot_be_used_is_refused(client, tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="it is a file"):
        client.send(StartRecording(tmp_path / "file"))
    assert (tmp_path / "file").read_text() == "mine" and client.runtime.recorder.failure is None


@pytest.mark.parametrize("where", ["digest", "header"])
def test_reading_goes_on_behind_a_damaged_digest_or_record_header(tmp_path, where):
    data = bytearray(SAMPLE.read_bytes())
    with SAMPLE.open("rb") as file:
        offset, digest = list(container.scan(file))[2]
    if where == "digest":
        data[offset - 30] ^= 1
    else:
        data[offset - 100 : offset + 412] = bytes(512)
    (path := tmp_path / "damaged.mcap").write_bytes(data)
    with Recording(path) as damaged, Recording(SAMPLE) as whole:
        assert len(list(damaged.ticks())) == len(list(whole.ticks())) - digest["ticks"]
        assert damaged.complete and len(damaged.damaged) == 1

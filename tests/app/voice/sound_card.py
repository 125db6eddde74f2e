"""A sound card for real PortAudio: an ALSA device whose samples come out of a pipe."""

import os
import select
import time
from pathlib import Path

import numpy as np

SAMPLE_RATE = 22050
PATIENCE = 30.0


def speech_processes(parent=None):
    """Return the ids of the speech processes that a process has started."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            its_parent = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
            if its_parent == (parent or os.getpid()) and b"voice.worker" in (folder / "cmdline").read_bytes():
                found.append(int(folder.name))
        except OSError:
            continue  # It has just ended.
    return found


class SoundCard:
    """The pipe is small, so the speaker gets no further than the test has listened."""

    def __init__(self, folder):
        import fcntl

        self.folder, self.configuration = folder, folder / "asound.conf"
        os.mkfifo(folder / "out")
        (folder / "in").touch()
        self._pipe = os.open(folder / "out", os.O_RDWR | os.O_NONBLOCK)
        fcntl.fcntl(self._pipe, fcntl.F_SETPIPE_SZ, 4096)
        self.plug_in("default")

    def plug_in(self, *names, silent=()):
        to_pipe = (
            f'type file; slave.pcm {{ type null }}; file "{self.folder}/out"; '
            f'infile "{self.folder}/in"; format "raw"'
        )
        # PortAudio aborts on a configuration with no device at all, so one names a card that is not there.
        lines = ["pcm.absent { type hw; card 31 }\n"]
        lines += [f"pcm.!{name} {{ {to_pipe} }}\n" for name in names]
        lines += [f"pcm.!{name} {{ type null }}\n" for name in silent]
        self.configuration.write_text("".join(lines))

    def read(self, timeout=0.005, size=65536):
        ready = select.select([self._pipe], [], [], timeout)[0]
        return np.frombuffer(os.read(self._pipe, size) if ready else b"", np.int16)

    def listen(self, voice, real_time=False):
        """Return all that is played until the voice has finished."""
        pieces, deadline = [], time.perf_counter() + PATIENCE
        while True:
            busy = voice.busy
            pieces.append(self.read())
            if not busy and not len(pieces[-1]):
                return np.concatenate(pieces)
            assert time.perf_counter() < deadline, "the voice never finished"
            if real_time:
                time.sleep(len(pieces[-1]) / SAMPLE_RATE)

    def close(self):
        os.close(self._pipe)

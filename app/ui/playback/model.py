"""What the playback window operates: the open recording, the voice and the headset."""

from pathlib import Path

from app.config import Overrides
from app.playback.player import Player
from app.recording.reader import Recording
from app.voice.settings import startup_options
from app.voice.voice import Voice
from robot.errors import InputError
from robot.messages.snapshot import Snapshot
from robot.model.rig import Rig
from vr.headset import Headset
from vr.hud.cockpit_modes import PlaybackCockpit
from vr.hud.menu import MenuEntry
from vr.options import VrOptions
from vr.status.badge import Badge, clock_text


class PlaybackModel:
    """Use it from one thread. A file that cannot be opened raises `InputError` and leaves things as they were."""

    def __init__(self, path: Path, overrides: Overrides, start: float = 0.0) -> None:
        self._vr_options, self._voice_options = overrides.apply("vr", VrOptions()), startup_options(overrides)
        recording = Recording(path)
        if start > recording.duration + 0.01:
            recording.close()
            raise InputError(f"--start {start:g}: {path} ends at {recording.duration:.2f} s")
        self.player = Player(recording, start)
        self.headset: Headset | None = None
        self.voice: Voice | None = None
        """It is started for the first recording that has a question."""

        self._start_voice()

    def open(self, path: Path) -> None:
        """Go over to another recording."""
        before, self.player = self.player, Player(Recording(path))
        before.recording.close()
        self._start_voice()

    def advance(self, now: float) -> None:
        """Move the playback on, and speak."""
        while self.headset is not None and not self.headset.requests.empty():
            self._obey(self.headset.requests.get())
        self.player.advance(now)
        if self.voice is not None:
            self.voice.follow(self.player.spoken)

    def enter_vr(self) -> Headset:
        """Return a headset for the caller to serve. Nothing reads its input source."""
        self.headset = Headset(self._vr_options, (), self._scene, self.badge, PlaybackCockpit)
        return self.headset

    def poll_vr(self) -> None:
        """Let go of a headset that is over. Raises `TandemError` once if VR has ended unasked."""
        if (headset := self.headset) is not None and headset.over:
            self.headset = None
            if headset.error is not None:
                raise headset.error

    def badge(self) -> Badge:
        """Return the sign that tells playback from the real thing."""
        player = self.player
        pace = f"{player.speed:g}×" if player.playing else "paused"
        return Badge("playback", "PLAYBACK", f"{clock_text(player.time)} · {pace}")

    def close(self) -> None:
        """Fall silent and let go of the file."""
        if self.voice is not None:
            self.voice.close()
        self.player.recording.close()

    def _start_voice(self) -> None:
        if self.voice is None and any(event.kind == "question" for event in self.player.recording.events):
            self.voice = Voice(self._voice_options)

    def _scene(self) -> tuple[Rig, Snapshot]:
        player = self.player
        if (headset := self.headset) is not None and player.arm in headset.cockpit.rig.arm_names:
            headset.cockpit.arm = player.arm
        return player.recording.header.rig, player.tick.snapshot

    def _obey(self, entry: MenuEntry) -> None:
        match entry.command:
            case "play":
                self.player.toggle()
            case "skip":
                self.player.skip(float(entry.argument))
            case "step":
                self.player.step(int(entry.argument))
            case "event":
                self.player.to_event(int(entry.argument))
            case "speed":
                self.player.change_speed(int(entry.argument))
            case "leave" if self.headset is not None:
                self.headset.leave()

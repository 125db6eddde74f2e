"""What the playback window operates, without a widget: the open recording, its commands, the voice and the headset."""

from collections.abc import Callable, Iterator
from pathlib import Path

from app.config import Overrides
from app.playback.player import Player
from app.recording.reader import Recording
from app.ui.command_registry import MenuCommand, Place, headset_columns
from app.voice.settings import startup_options
from app.voice.voice import Voice
from robot.errors import InputError
from robot.messages.snapshot import Snapshot
from robot.messages.vr_options import VrOptions
from robot.model.rig import Rig
from vr.headset import Headset
from vr.hud.cockpit_modes import PlaybackCockpit
from vr.status.badge import Badge, clock_text


class PlaybackModel:
    """A recording that is being played. Use it from the window's thread.

    Args:
        path: The recording.
        overrides: The `--set` options for VR and the voice.
        start: Where to begin, in seconds into the recording.

    Raises:
        InputError: The file cannot be read, or ends before `start`.
    """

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
        """Play the recording at `path` instead.

        Raises:
            InputError: The file cannot be read. The present recording then stays open.
        """
        before, self.player = self.player, Player(Recording(path))
        before.recording.close()
        self._start_voice()

    def advance(self, now: float) -> None:
        """Move the playback on, and speak any question that it has reached.

        Args:
            now: The time by `time.perf_counter`, in seconds.
        """
        self.player.advance(now)
        if self.voice is not None:
            self.voice.follow(self.player.spoken)

    def commands(self) -> Iterator[MenuCommand]:
        """Yield the commands that work the player, for the window and the headset. Any thread may ask."""
        window, headset, button = Place.WINDOW, Place.HEADSET, Place.BUTTON
        label = "Pause" if self.player.playing else "Play"
        yield MenuCommand(
            "play",
            "Play or pause",
            lambda: self.player.toggle(),
            "Playback",
            ("Space",),
            window | headset | button,
            label=label,
        )
        yield MenuCommand("leave", "Leave VR", self._leave_vr, places=headset, column=1)
        moves: dict[str, Callable[[str], None]] = {
            "event": lambda count: self.player.to_event(int(count)),
            "skip": lambda seconds: self.player.skip(float(seconds)),
            "step": lambda ticks: self.player.step(int(ticks)),
            "seek": lambda seconds: self.player.seek(float(seconds)),
            "speed": lambda steps: self.player.change_speed(int(steps)),
        }
        for move, amount, title, label, keys, places in (
            ("event", "-1", "Previous event", "", ("Up",), window | headset),
            ("event", "1", "Next event", "", ("Down",), window | headset),
            ("skip", "-10", "Back 10 s", "", ("Shift+Left",), window),
            ("skip", "10", "Forward 10 s", "", ("Shift+Right",), window),
            ("skip", "-5", "Back 5 s", "", (), headset),
            ("skip", "5", "Forward 5 s", "", (), headset),
            ("skip", "-1", "Back 1 s", "", ("Left",), window),
            ("skip", "1", "Forward 1 s", "", ("Right",), window),
            ("step", "-1", "Back one tick", "‹ Tick", (",", "Ctrl+Left"), window | headset | button),
            ("step", "1", "Forward one tick", "Tick ›", (".", "Ctrl+Right"), window | headset | button),
            ("seek", "0", "To the start", "", ("Home",), window),
            ("seek", "inf", "To the end", "", ("End",), window),
            ("speed", "-1", "Slower", "", ("S", "["), window | headset | button),
            ("speed", "1", "Faster", "", ("F", "]"), window | headset | button),
        ):
            yield MenuCommand(
                move, title, moves[move], "Playback", keys, places,
                argument=amount, repeats=True, label=label, column=int(float(amount) > 0),
            )  # fmt: skip
        yield MenuCommand("recentre", "Recentre the view", places=headset)
        yield MenuCommand("step_round", "Step round the table", places=headset, repeats=True, column=1)

    def enter_vr(self) -> Headset:
        """Return a headset that shows the playback, for the caller to give to the render thread."""
        self.headset = Headset(
            self._vr_options,
            lambda _: headset_columns(self.commands()),
            self._scene,
            self.badge,
            PlaybackCockpit,
        )
        return self.headset

    def poll_vr(self) -> None:
        """Drop the headset once VR has ended. Raises `TandemError` once if it ended by a failure."""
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
        """Stop the voice, and close the file."""
        if self.voice is not None:
            self.voice.close()
        self.player.recording.close()

    def _leave_vr(self) -> None:
        if self.headset is not None:
            self.headset.leave()

    def _start_voice(self) -> None:
        if self.voice is None and any(event.kind == "question" for event in self.player.recording.events):
            self.voice = Voice(self._voice_options)

    def _scene(self) -> tuple[Rig, Snapshot]:
        player = self.player
        if (headset := self.headset) is not None and player.arm in headset.cockpit.rig.arm_names:
            headset.cockpit.arm = player.arm
        return player.recording.header.rig, player.tick.snapshot

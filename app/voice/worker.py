"""The speech process: it turns each request's text into sound with the system's speech engine, and plays it."""

import dataclasses
import queue
import tempfile
import time
import unicodedata
from collections.abc import Callable
from pathlib import Path

from app.voice.messages import MAX_SPOKEN, SpeechReport, SpeechRequest
from app.voice.sound import Loudspeaker, Sound, SoundError, choose, decode, with_tone
from robot.channel import connect_to_parent, listen_to_parent
from robot.errors import MissingExtraError, TandemError

_FINISH_LIMIT = 5.0
_POLL = 0.001
# Windows reads <tags>, and macOS and eSpeak read [[commands]]. pyttsx3 has no switch for either.
_BRACKETS = "<>[]"
# eSpeak starts a command with Ctrl-A and ends the text at a zero; a lone surrogate cannot be encoded.
_UNSPEAKABLE = ("Cc", "Cs")


def plain_text(text: str) -> str:
    """Return `text` without the characters that a speech engine takes for markup, cut to `MAX_SPOKEN`."""
    kept = (
        " " if c in _BRACKETS or unicodedata.category(c) in _UNSPEAKABLE else c for c in text[:MAX_SPOKEN]
    )
    return " ".join("".join(kept).split())


class Synthesizer:
    """The system's speech engine, through pyttsx3.

    Raises:
        MissingExtraError: pyttsx3 is not installed.
        SoundError: The system has no speech engine.
    """

    def __init__(self) -> None:
        try:
            import pyttsx3
        except ImportError:
            raise MissingExtraError("Speech", "voice") from None
        try:
            self._engine = pyttsx3.init()
        except (OSError, RuntimeError):
            raise SoundError("there is no speech engine (Debian: espeak-ng)") from None
        voices = self._engine.getProperty("voices")
        self._ids = {voice.name.strip(): voice.id for voice in voices}
        self._languages = {str(code).casefold(): v.id for v in reversed(voices) for code in v.languages}
        self._default = self._engine.getProperty("voice")
        self._selected: tuple[str, int] | None = None
        self._finished: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._engine.connect("finished-utterance", lambda name, completed: self._finished.put(completed))
        self._engine.connect("error", lambda name, exception: self._finished.put(False))
        if self._engine.driver_name == "espeak":
            # Until its loop has run once, pyttsx3 holds settings back and then cancels them.
            self._await_idle()
            self._engine.runAndWait()

    @property
    def voices(self) -> list[str]:
        """The names of the installed voices."""
        return sorted(self._ids, key=str.casefold)

    def select(self, voice: str, rate: int) -> None:
        """Use a voice from now on, and load it so that the first question does not have to.

        Args:
            voice: Its name or language code, or a part of its name that no other has; empty for the default.
            rate: In words per minute.

        Raises:
            InputError: The name fits no voice, or several.
        """
        if (voice, rate) == self._selected:
            return
        identifier = self._languages.get(voice.casefold()) if voice else self._default
        if voice and not identifier:
            identifier = self._ids[choose("voice", voice, self._ids)]
        self._selected = None
        self._await_idle()
        self._engine.setProperty("voice", identifier)
        self._engine.setProperty("rate", rate)
        self.render("Ready")
        self._selected = voice, rate

    def render(self, text: str) -> Sound:
        """Return `text` as speech."""
        self._await_idle()
        while not self._finished.empty():
            self._finished.get()
        with tempfile.TemporaryDirectory(prefix="tandem-voice-") as folder:
            path = Path(folder) / "speech.wav"
            self._engine.save_to_file(plain_text(text) or " ", str(path))
            self._engine.runAndWait()
            self._await_file()
            return decode(path.read_bytes())

    def _await_file(self) -> None:
        # runAndWait can return before the file is written. Windows writes at once, and sends no notice.
        try:
            if self._engine.driver_name == "sapi5" or self._finished.get(timeout=_FINISH_LIMIT):
                return
        except queue.Empty:
            pass
        raise SoundError("the speech engine failed with this voice")

    def _await_idle(self) -> None:
        # If eSpeak's thread is still at a setting or the last utterance, runAndWait cancels the next one
        # and leaves an empty file. pyttsx3's own isBusy does not know about that thread.
        if self._engine.driver_name == "espeak":
            from pyttsx3.drivers import _espeak

            while _espeak.IsPlaying():
                time.sleep(_POLL)


class SpeechWorker:
    """Carries out one `SpeechRequest` at a time.

    Args:
        send: Passes a report to the application.
        superseded: Returns whether a newer request is waiting, which cuts speech off.
    """

    def __init__(self, send: Callable[[SpeechReport], object], superseded: Callable[[], bool]) -> None:
        self._send = send
        self._superseded = superseded
        self._synthesizer: Synthesizer | None = None
        self._loudspeaker: Loudspeaker | None = None
        self._settings: tuple[str, int, str] | None = None
        self._problem: str | None = None

    def serve(self, request: SpeechRequest) -> None:
        """Check the settings in `request`, play its tone and text if it has any, and report."""
        settings = request.voice, request.rate, request.device
        # Mere silence proves nothing, so it leaves a problem standing.
        if request.text or request.tone or request.rescan or settings != self._settings:
            self._settings = settings
            try:
                self._speak(request)
                self._problem = None
            except TandemError as error:
                self._problem = str(error)
            except Exception as error:  # Each system's speech engine fails in ways of its own.
                self._problem = f"speech failed ({type(error).__name__}: {error})"
        self._report(request.number)

    def _speak(self, request: SpeechRequest) -> None:
        self._synthesizer = self._synthesizer or Synthesizer()
        if self._loudspeaker is None:
            self._loudspeaker = Loudspeaker()
        elif request.rescan or self._problem:
            self._loudspeaker.rescan()
        device = self._loudspeaker.find(request.device)
        self._synthesizer.select(request.voice, request.rate)
        sound = self._synthesizer.render(request.text) if request.text else None
        if request.tone:
            sound = with_tone(request.tone, sound)
        if sound is not None and sound.seconds and not self._superseded():
            self._report(request.number, sound.seconds)
            self._loudspeaker.play(sound, device, self._superseded)

    def _report(self, number: int, seconds: float = 0.0) -> None:
        voices = self._synthesizer.voices if self._synthesizer else []
        devices = self._loudspeaker.devices if self._loudspeaker else []
        self._send(SpeechReport(number, seconds, self._problem, voices, devices))


def main() -> None:
    """Speak the newest request, again and again, until the application has gone."""
    channel, requests = connect_to_parent(blocking=True), queue.SimpleQueue[SpeechRequest]()
    listen_to_parent(channel, requests.put)
    worker = SpeechWorker(channel.send, superseded=lambda: not requests.empty())
    while True:
        request = requests.get()
        while not requests.empty():
            newer = requests.get()
            request = dataclasses.replace(newer, rescan=newer.rescan or request.rescan)
        worker.serve(request)

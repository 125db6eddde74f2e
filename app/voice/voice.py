"""Speaking an engine's questions and the window's announcements, and hearing the answers."""

import logging
import math
import time

from app.voice.listener import Listener, answer_for
from app.voice.messages import MAX_SPOKEN, SpeechReport, SpeechRequest
from app.voice.settings import VoiceOptions
from app.voice.supervisor import SpeechSupervisor
from robot.messages.cues import Question

SAMPLE = "The left cup, from the top?"
ASK_AGAIN = "Sorry. Yes or no?"
_RETRY = 10.0
"""Seconds between announcements while there is no sound, since each makes PortAudio look for devices."""

_log = logging.getLogger(__name__)


class Voice:
    """Speaks the open question and announcements, and hears answers. Call it from one thread; only `close` waits.

    Make it early: the speech engine takes a moment to start, and a question asked before then is late.

    Args:
        options: The first settings.

    Attributes:
        listener: The application's end of the listening process.
        doubted: Whether something was said to the open question that was no answer.
    """

    def __init__(self, options: VoiceOptions) -> None:
        self._options = options
        self._question: tuple[str, str] | None = None
        self._number = 0
        self._report = SpeechReport(0)
        self._logged: set[str] = set()
        self._closed = False
        self._asked_as, self._said_at = -1, -math.inf
        self._awaiting = False
        self.listener = Listener(options)
        self.doubted = False

        self._supervisor = SpeechSupervisor(self._receive)
        self._request()

    @property
    def options(self) -> VoiceOptions:
        """The settings in use."""
        return self._options

    @property
    def busy(self) -> bool:
        """Whether it is still starting, checking new settings or speaking."""
        report = self._report
        return self._active and (report.number != self._number or report.seconds > 0)

    def follow(self, question: Question | None) -> None:
        """Speak `question` if it is new, and fall silent if the one before has gone. Call it every tick."""
        key = None if question is None else (question.arm, question.text)
        if key != self._question:
            self._question, self.doubted = key, False
            self._ask("" if question is None else question.text)

    def take_answer(self) -> tuple[str, str] | None:
        """Listen while a question waits for its answer. Call it every tick.

        Anything that is no answer makes the voice ask again.

        Returns:
            Once for each answer, the question's text and "yes", "no" or "other_grasp"; otherwise None.
        """
        # Not while it speaks, or it would hear itself.
        words = self.listener.poll(self._awaiting and not self.busy)
        if words is None or self._question is None:
            return None
        if (answer := answer_for(words)) is None:
            self.doubted = True
            self._ask(ASK_AGAIN)
            return None
        self._awaiting = False
        return self._question[1], answer

    def listening_note(self) -> str:
        """Return a caption on spoken answers while a question waits for one, and otherwise nothing."""
        if not (self._options.listen and self._awaiting):
            return ""
        words = "Listening: say yes, no or another grasp" if self.listener.listening else "Wait, then answer"
        return self.listener.problem or f"{'That was no answer. ' * self.doubted}{words}"

    def say(self, text: str, tone: str, urgent: bool = False) -> None:
        """Announce something with a tone, words or both. While there is no sound, only one in 10 s is tried.

        Args:
            text: The words; empty for none.
            tone: A name in `app.voice.sound.TONES`; empty for none.
            urgent: Whether it may cut into a question that is being spoken or listened to. If not, it is dropped.
        """
        asking = self._awaiting and (self._options.listen or (self.busy and self._number == self._asked_as))
        if (urgent or not asking) and not (self.status() and time.perf_counter() < self._said_at + _RETRY):
            self._said_at = time.perf_counter()
            self._request(text, tone=tone)

    def status(self) -> str | None:
        """Return why there is no sound, or None if there is or if none is wanted."""
        return _sentence(self._report) if self._active else None

    def configure(self, options: VoiceOptions) -> None:
        """Use other settings from now on. Any speech is cut off. This does not save them."""
        if options != self._options:
            self._options = options
            self.listener.configure(options)
            self._request()

    def voices(self) -> tuple[str, ...]:
        """Return the names of the voices: none until the voice has been enabled and has started."""
        return tuple(self._report.voices)

    def devices(self) -> tuple[str, ...]:
        """Return the names of the output devices, as last seen."""
        return tuple(self._report.devices)

    def rescan(self) -> None:
        """Have `devices` brought up to date, unless that would cut speech off."""
        if not self.busy:
            self._request(rescan=True)

    def say_sample(self) -> None:
        """Speak a typical question, for trying the settings out."""
        self._request(SAMPLE)

    def close(self) -> None:
        """Fall silent and end the speech process. Later calls do nothing."""
        self._closed = True
        self._supervisor.close()
        self.listener.close()

    @property
    def _active(self) -> bool:
        return self._options.enabled and not self._closed

    def _ask(self, text: str) -> None:
        self.listener.poll(False)
        self._request(text)
        self._asked_as, self._awaiting = self._number, bool(text)

    def _request(self, text: str = "", rescan: bool = False, tone: str = "") -> None:
        if self._closed:
            return
        self._number += 1
        options = self._options
        request = SpeechRequest(
            self._number, options.voice, options.rate, options.device, text[:MAX_SPOKEN], rescan, tone
        )
        self._supervisor.want(request if options.enabled else None)

    def _receive(self, report: SpeechReport) -> None:
        sentence = _sentence(report)
        if sentence and sentence not in self._logged:
            self._logged.add(sentence)
            _log.warning("%s", sentence)
        self._report = report


def _sentence(report: SpeechReport) -> str | None:
    return f"No sound: {report.problem}. Questions appear as captions" if report.problem else None

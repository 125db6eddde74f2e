"""Spoken answers: the application's end of the listening process, and which words count."""

import logging
import queue

from app.voice.messages import ListenReport, ListenRequest
from app.voice.settings import VoiceOptions
from robot.child_process import ChildProcess

PHRASES = {
    "yes": "yes", "yes please": "yes",
    "no": "no", "know": "no", "no thanks": "no", "no thank you": "no",
    "another grasp": "other_grasp", "other grasp": "other_grasp", "another grass": "other_grasp",
}  # fmt: skip
"""All that is understood. A recogniser cannot tell "no" from "know", and often misses the end of "grasp"."""

_log = logging.getLogger(__name__)


def answer_for(words: str) -> str | None:
    """Return "yes", "no" or "other_grasp" if `words`, as a whole, are one of `PHRASES`; otherwise None."""
    return PHRASES.get(" ".join(words.lower().split()))


class Listener:
    """Commands the listening process, without waiting for its answers. Call it from one thread.

    A process that has ended is started again for the next question.

    Args:
        options: The first settings, as for `configure`.

    Attributes:
        problem: A sentence on why nothing can be heard, or None.
        listening: Whether the microphone has been asked to open.
    """

    def __init__(self, options: VoiceOptions) -> None:
        self.problem: str | None = None

        self.listening = False
        self._process: ChildProcess | None = None
        self._reports: queue.SimpleQueue[ListenReport | None] = queue.SimpleQueue()
        self._number, self._recogniser = 0, options.recogniser
        self.configure(options)

    def configure(self, options: VoiceOptions) -> None:
        """Use `options` from now on. There is a process only while their `listen` is set."""
        if options.recogniser != self._recogniser:
            self.close()
        self._wanted, self._microphone, self._recogniser = (
            options.listen,
            options.microphone,
            options.recogniser,
        )
        if options.listen:
            self._send(False)
        else:
            self.close()

    def poll(self, listen: bool) -> str | None:
        """Open or close the microphone, and take in what was heard.

        Args:
            listen: Whether it should be open.

        Returns:
            The words of an utterance that has just ended, empty if they could not be made out; otherwise None.
        """
        if self._wanted and listen != self.listening:
            self._send(listen)
        while not self._reports.empty():
            if (heard := self._reports.get()) is None:
                self._end()
                self._note("the recogniser stopped")
            elif heard.number == self._number:
                self._note(heard.problem)
                if heard.words is not None:
                    self.listening = False
                    return heard.words
        return None

    def close(self) -> None:
        """End the process."""
        self._end()
        self._wanted, self.listening, self.problem = False, False, None

    def _send(self, listen: bool) -> None:
        self._number, self.listening = self._number + 1, listen
        try:
            self._process = self._process or ChildProcess("app.voice.hearing", self._reports.put, quiet=True)
        except OSError as error:
            self._note(f"the recogniser cannot be started ({error.strerror})")
        else:
            self._process.send(ListenRequest(self._number, self._microphone, listen, self._recogniser))

    def _end(self) -> None:
        if self._process is not None:
            self._process.terminate()
        self._process, self._reports = None, queue.SimpleQueue()

    def _note(self, problem: str | None) -> None:
        sentence = problem and f"Spoken answers are not heard: {problem}"
        if sentence and sentence != self.problem:
            _log.warning("%s", sentence)
        self.problem = sentence

"""The listening process: it opens the microphone, and finds the words of an utterance with PocketSphinx or Whisper.

PocketSphinx uses its whole English model. A grammar of the answers alone would force every sound into one of them,
and hears "not yet" as "yes".
"""

import queue
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from app.voice.messages import ListenReport, ListenRequest
from app.voice.sound import Sound, SoundError, choose, import_sounddevice, restart_portaudio
from robot.channel import connect_to_parent, listen_to_parent
from robot.errors import MissingExtraError, TandemError

_WHISPER_SURE = 0.7
"""The least probability of a "yes". For whisper-tiny, "less" has been one with 0.66, and a clear one has over 0.77."""

_MOST_TOKENS = 8  # more than any answer has

SAMPLE_RATE = 16000
_FRAME = 0.03  # seconds; the voice activity detector's frame
_LEAD_IN = 0.1
"""Seconds of quiet before an utterance. Without them its beginning, which may be a "not", has been missed."""

_PAUSE = 0.6
"""Seconds of quiet that end an utterance: long enough for "yes... but" to be one."""

_SPHINX_SURE = 0.9
"""The least probability of a lone "yes". "Yet" has been heard as one with 0.73, and a clear one has over 0.94."""

_LONGEST = 3.0  # seconds of one utterance
_MARGIN = 8  # quiet frames that are decoded on either side


class Whisper:
    """Speech recognition by a Whisper model, which runs on this machine.

    Args:
        model: A folder, or a name at the Hugging Face hub.
        downloading: Called before the model is fetched, if it is not on this machine yet.

    Raises:
        MissingExtraError: PyTorch or transformers is not installed.
        SoundError: The model cannot be loaded.
    """

    def __init__(self, model: str, downloading: Callable[[], object]) -> None:
        try:
            import torch
            import transformers
        except ImportError:
            raise MissingExtraError("Listening with Whisper", "whisper") from None
        transformers.logging.set_verbosity_error()
        torch.set_num_threads(1)  # the control loop and the view need the rest
        folder = Path(model).expanduser()
        source = str(folder) if folder.is_dir() else model
        try:
            try:
                self._processor, self._model = _load(transformers, source, local_files_only=True)
            except (OSError, TypeError):  # TypeError: only some of its files are here
                if folder.is_dir() or folder.is_absolute():
                    raise
                downloading()
                self._processor, self._model = _load(transformers, source)
        except Exception as error:  # the hub's client and each file's reader have errors of their own
            cause = str(error).strip().partition("\n")[0][:200]
            raise SoundError(f'"{model}" cannot be loaded as a Whisper model ({cause})') from None

    def words(self, samples: bytes) -> str:
        """Return what an utterance says, in lower case without punctuation; empty for a doubtful "yes".

        Args:
            samples: One channel of 16-bit samples at `SAMPLE_RATE`.
        """
        sound = np.frombuffer(samples, np.int16) / 32768
        features = self._processor(sound, sampling_rate=16000, return_tensors="pt").input_features
        multilingual = getattr(self._model.generation_config, "is_multilingual", False)
        made = self._model.generate(
            features.to(self._model.dtype),
            max_new_tokens=_MOST_TOKENS,
            return_dict_in_generate=True,
            output_scores=True,
            **({"language": "en", "task": "transcribe"} if multilingual else {}),
        )
        text = self._processor.batch_decode(made.sequences, skip_special_tokens=True)[0]
        words = re.findall(r"[\w']+", text.lower())
        unsure = words[:1] == ["yes"] and float(made.scores[0][0].softmax(0).max()) < _WHISPER_SURE
        return "" if unsure else " ".join(words)


def _load(transformers: Any, source: str, **where: bool) -> tuple[Any, Any]:
    kind = transformers.AutoConfig.from_pretrained(source, trust_remote_code=False, **where).model_type
    if kind != "whisper":
        raise ValueError(f"it is a {kind} model")
    return (
        transformers.WhisperProcessor.from_pretrained(source, **where),
        # Weights only: no pickle, and no attention kernel that the model's own settings might name.
        transformers.WhisperForConditionalGeneration.from_pretrained(
            source, use_safetensors=True, attn_implementation="sdpa", **where
        ),
    )


class Recogniser:
    """Finds the first utterance in a stream of sound, and its words.

    Args:
        model: A Whisper model, as for `Whisper`; empty for PocketSphinx.
        downloading: Called if that model has to be fetched.

    Raises:
        MissingExtraError: A library is not installed. PocketSphinx is needed with Whisper too, to detect speech.
        SoundError: The model cannot be loaded.
    """

    def __init__(self, model: str = "", downloading: Callable[[], object] = lambda: None) -> None:
        try:
            import pocketsphinx
        except ImportError:
            raise MissingExtraError("Listening", "listen") from None
        self._words: Callable[[bytes], str] = (
            Whisper(model, downloading).words
            if model
            else partial(_sphinx_words, pocketsphinx.Decoder(samprate=SAMPLE_RATE, loglevel="FATAL"))
        )
        self._detector = lambda: pocketsphinx.Vad(pocketsphinx.Vad.STRICT, SAMPLE_RATE, _FRAME)

    def hear(self, frames: Iterable[bytes]) -> str | None:
        """Listen until an utterance has ended.

        Args:
            frames: Successive 30 ms of 16-bit samples at `SAMPLE_RATE`.

        Returns:
            Its words, which are empty if its start was cut off, it lasted over 3 s or it was a doubtful "yes". None
            if the frames ended first.
        """
        detector, kept = self._detector(), list[bytes]()
        began: int | None = None
        loud = quiet = 0
        for index, frame in enumerate(frames):
            speech = detector.is_speech(frame)
            loud, quiet = (loud + 1, 0) if speech else (0, quiet + 1)
            kept.append(frame)
            if began is None:
                began = index - 2 if loud >= 3 else None  # a click is shorter
                del kept[: -_MARGIN - 3]
            elif len(kept) * _FRAME > _LONGEST:
                return ""
            elif quiet * _FRAME >= _PAUSE:
                return self._words(b"".join(kept[: _MARGIN - quiet])) if began * _FRAME >= _LEAD_IN else ""
        return None


def _sphinx_words(decoder: Any, samples: bytes) -> str:
    decoder.start_utt()
    decoder.process_raw(samples, full_utt=True)
    decoder.end_utt()
    guess = decoder.hyp()
    words = str(guess.hypstr) if guess else ""
    unsure = words == "yes" and any(each.word == "yes" and each.prob < _SPHINX_SURE for each in decoder.seg())
    return "" if unsure else words


class Microphone:
    """PortAudio's input devices."""

    def __init__(self) -> None:
        self._audio = import_sounddevice("Listening", "listen")

    def find(self, name: str) -> int | None:
        """Scan the input devices afresh, and return PortAudio's number for one, or None for the default.

        Args:
            name: The device's name, or a part of it that no other has; empty for the default.

        Raises:
            SoundError: There is no microphone.
            InputError: The name fits no device, or several.
        """
        restart_portaudio(self._audio)
        devices = reversed(self._audio.query_devices())
        inputs = {" ".join(d["name"].split()): d["index"] for d in devices if d["max_input_channels"] > 0}
        if not inputs:
            raise SoundError("there is no microphone")
        return inputs[choose("microphone", name, inputs)] if name else None

    def frames(self, device: int | None, over: Callable[[], bool]) -> Iterator[bytes]:
        """Open a microphone, and yield successive 30 ms of 16-bit samples at `SAMPLE_RATE`.

        Args:
            device: What `find` returned.
            over: Asked before each frame. When it returns true, the microphone is closed.

        Raises:
            SoundError: The microphone is busy or unplugged.
        """
        size = round(_FRAME * SAMPLE_RATE)
        try:
            try:
                stream = self._open(device, SAMPLE_RATE)
            except self._audio.PortAudioError:  # many take only their own sample rate
                stream = self._open(device, self._audio.query_devices(device, "input")["default_samplerate"])
            with stream:
                while not over():
                    block = Sound(stream.read(round(_FRAME * stream.samplerate))[0][:, 0], stream.samplerate)
                    yield np.resize(block.resampled(SAMPLE_RATE).samples, size).tobytes()
        except self._audio.PortAudioError as error:
            raise SoundError(f"the microphone is busy or unplugged ({error.args[0]})") from None

    def _open(self, device: int | None, sample_rate: float) -> Any:
        return self._audio.InputStream(sample_rate, device=device, channels=1, dtype="int16")


def main() -> None:
    """Answer each `ListenRequest` with `ListenReport`s, until the application has gone."""
    channel, requests = connect_to_parent(blocking=True), queue.SimpleQueue[ListenRequest]()
    listen_to_parent(channel, requests.put)
    parts: tuple[Recogniser, Microphone] | None = None
    while True:
        request = requests.get()
        try:
            waiting = partial(
                channel.send,
                ListenReport(request.number, problem=f"{request.recogniser} is being downloaded"),
            )
            recogniser, microphone = parts = parts or (Recogniser(request.recogniser, waiting), Microphone())
            device, words = microphone.find(request.microphone), None
            if request.open:
                channel.send(ListenReport(request.number))  # whatever was wrong is over
                words = recogniser.hear(microphone.frames(device, lambda: not requests.empty()))
            channel.send(ListenReport(request.number, words))
        except TandemError as error:
            channel.send(ListenReport(request.number, problem=str(error)))

"""Sound for the voice's child processes: samples, decoding them, signal tones, and playing them through PortAudio."""

import contextlib
import difflib
import io
import struct
import wave
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robot.channel import uninterrupted
from robot.errors import InputError, MissingExtraError, TandemError

TONES = {
    "step": (880,),
    "mode": (523, 659),
    "done": (523, 659, 784),
    "warning": (440, 0, 440),
    "stop": (659, 440, 294, 294),
}
"""Hertz of each note; 0 is a rest."""

_NOTE = 0.06
_SAMPLE_RATE = 22050
_LOUDNESS = 9000

# eSpeak NG has over a hundred voices, and a status is one line.
_LISTED = 5

_BLOCK = 0.02
"""Seconds written at a time, and so the longest that a cut-off goes unnoticed."""

_BUFFER = 0.08
"""Seconds queued in the device, to ride out a busy processor. A cut-off discards them."""


class SoundError(TandemError):
    """Speech cannot be made, played or heard. The message continues a phrase such as "No sound: "."""


@dataclass(frozen=True, slots=True, eq=False)
class Sound:
    """One channel of sound.

    Attributes:
        samples: Signed 16-bit values, shape (n,).
        sample_rate: In hertz.
    """

    samples: NDArray[np.int16]
    sample_rate: float

    @property
    def seconds(self) -> float:
        """How long it lasts."""
        return len(self.samples) / self.sample_rate

    def resampled(self, sample_rate: float) -> "Sound":
        """Return the same sound at `sample_rate`, in hertz. Linear interpolation is good enough for speech."""
        places = np.arange(round(self.seconds * sample_rate)) * (self.sample_rate / sample_rate)
        samples = np.interp(places, np.arange(len(self.samples)), self.samples)
        return Sound(samples.round().astype(np.int16), sample_rate)


def decode(data: bytes) -> Sound:
    """Return the first channel of a sound file.

    Args:
        data: The contents of a WAV file, or of the AIFF file that macOS writes instead.

    Raises:
        SoundError: Its samples do not have 16 bits.
    """
    if data.startswith(b"FORM"):
        return _decode_aiff(data)
    with wave.open(io.BytesIO(data)) as file:
        _require_16_bits(8 * file.getsampwidth())
        samples = np.frombuffer(file.readframes(file.getnframes()), np.int16)
        return Sound(samples[:: file.getnchannels()].copy(), file.getframerate())


def _decode_aiff(data: bytes) -> Sound:
    chunks, place = {}, 12
    while place + 8 <= len(data):
        name, size = struct.unpack_from(">4sI", data, place)
        chunks[name] = data[place + 8 : place + 8 + size]
        place += 8 + size + size % 2
    # The sample rate is an 80-bit float: a biased exponent and a 64-bit mantissa.
    channels, frames, bits, exponent, mantissa = struct.unpack_from(">HIHHQ", chunks[b"COMM"])
    _require_16_bits(bits)
    order = "<" if chunks[b"COMM"][18:22] == b"sowt" else ">"
    start = 8 + int.from_bytes(chunks[b"SSND"][:4])
    samples = np.frombuffer(chunks[b"SSND"], f"{order}i2", frames * channels, start)
    return Sound(samples[::channels].astype(np.int16), mantissa * 2.0 ** (exponent - 16383 - 63))


def _require_16_bits(bits: int) -> None:
    if bits != 16:
        raise SoundError(f"this voice gives {bits}-bit samples; choose another")


def with_tone(name: str, speech: Sound | None) -> Sound:
    """Return a short tune that tells one kind of event from another, followed by any speech.

    Args:
        name: One of `TONES`.
        speech: What follows, or None for the tune alone.
    """
    rate = speech.sample_rate if speech else _SAMPLE_RATE
    times = np.arange(round(_NOTE * rate)) / rate
    envelope = _LOUDNESS * np.sqrt(np.sin(np.pi * times / _NOTE))  # a note that starts at once clicks
    notes = [(envelope * np.sin(2 * np.pi * hertz * times)).astype(np.int16) for hertz in TONES[name]]
    return Sound(np.concatenate([*notes, speech.samples] if speech else notes), rate)


def choose(kind: str, wanted: str, names: Collection[str]) -> str:
    """Return the voice or device that a setting names, ignoring case.

    Args:
        kind: What to call it in a message, such as "microphone".
        wanted: A whole name, or a part that only one name contains.
        names: All that there are.

    Raises:
        InputError: No name fits, or several do. The message lists the nearest.
    """
    part = wanted.casefold()
    for name in names:
        if name.casefold() == part:
            return name
    containing = [name for name in names if part in name.casefold()]
    if len(containing) == 1:
        return containing[0]
    nearest = sorted(
        containing or names, key=lambda name: -difflib.SequenceMatcher(None, part, name.casefold()).ratio()
    )
    listed = ", ".join(f'"{name}"' for name in nearest[:_LISTED]) or "none"
    more = f" and {len(nearest) - _LISTED} more that tandem doctor lists" if len(nearest) > _LISTED else ""
    cause = "ambiguous" if containing else "unknown"
    raise InputError(f'{cause} {kind} "{wanted}"; valid choices: {listed}{more}')


def import_sounddevice(feature: str, extra: str) -> Any:
    """Import the module that wraps PortAudio.

    Args:
        feature: What needs it, for the message if it is absent.
        extra: The extra that installs it for that feature.

    Raises:
        MissingExtraError: The module is not installed.
        SoundError: PortAudio itself is not.
    """
    try:
        with uninterrupted():  # importing it starts PortAudio
            import sounddevice
    except ImportError:
        raise MissingExtraError(feature, extra) from None
    except OSError:
        raise SoundError("the PortAudio library is missing (Debian: libportaudio2)") from None
    return sounddevice


def restart_portaudio(sounddevice: Any) -> None:
    """Make the module `sounddevice` list the devices again, for which it has no public way.

    As it starts, PortAudio locks JACK's database, also where no JACK server runs. A process that is killed just then
    leaves it locked, and every later use of PortAudio on the machine hangs.
    """
    with uninterrupted():
        sounddevice._terminate()
        sounddevice._initialize()


class Loudspeaker:
    """PortAudio's output devices. One is open only while it speaks, so other programs can use it."""

    def __init__(self) -> None:
        self._audio = import_sounddevice("Speech", "voice")
        self._outputs = self._list_outputs()

    @property
    def devices(self) -> list[str]:
        """The names of the output devices."""
        return list(self._outputs)

    def rescan(self) -> None:
        """Notice devices that were plugged in or out."""
        restart_portaudio(self._audio)
        self._outputs = self._list_outputs()

    def find(self, device: str) -> int:
        """Return PortAudio's number for an output device.

        Args:
            device: Its name, or a part of it that no other has; empty for the default.

        Raises:
            SoundError: There is no output device.
            InputError: The name fits no device, or several.
        """
        if not self._outputs:
            raise SoundError("there is no output device")
        if device:
            return self._outputs[choose("output device", device, self._outputs)]
        try:
            return int(self._audio.query_devices(kind="output")["index"])
        except self._audio.PortAudioError:
            return next(iter(self._outputs.values()))

    def play(self, sound: Sound, device: int, cut_off: Callable[[], bool]) -> None:
        """Play a sound, and return when it has ended or been cut off.

        Args:
            sound: It is resampled if the device does not take its rate.
            device: What `find` returned.
            cut_off: Asked for every 20 ms of sound. When it returns true, playing stops at once.

        Raises:
            SoundError: The device is busy or unplugged.
        """
        try:
            try:
                stream = self._open(device, sound.sample_rate)
            except self._audio.PortAudioError:
                # Many headsets and HDMI outputs take only their own sample rate.
                sound = sound.resampled(self._audio.query_devices(device)["default_samplerate"])
                stream = self._open(device, sound.sample_rate)
            with contextlib.closing(stream):
                stream.start()
                block = round(_BLOCK * sound.sample_rate)
                for start in range(0, len(sound.samples), block):
                    if cut_off():
                        stream.abort()
                        return
                    stream.write(sound.samples[start : start + block])
                stream.stop()
        except self._audio.PortAudioError as error:
            raise SoundError(f"the output device is busy or unplugged ({error.args[0]})") from None

    def _open(self, device: int, sample_rate: float) -> Any:
        return self._audio.OutputStream(
            sample_rate, device=device, channels=1, dtype="int16", latency=_BUFFER
        )

    def _list_outputs(self) -> dict[str, int]:
        outputs: dict[str, int] = {}
        # Windows lists a device once for each of its sound systems; the first is the most tolerant.
        for device in self._audio.query_devices():
            if device["max_output_channels"] > 0:
                outputs.setdefault(" ".join(device["name"].split()), device["index"])
        return outputs

"""Words from an utterance by a Whisper model, which runs on this machine."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from app.voice.sound import SoundError
from robot.errors import MissingExtraError

_SURE = 0.7
"""The least probability of a "yes". For whisper-tiny, "less" has been one with 0.66, and a clear one has over 0.77."""

_MOST_TOKENS = 8  # more than any answer has


class Whisper:
    """`model` is a folder, or a name at the Hugging Face hub. `downloading` is called if it has to be fetched."""

    def __init__(self, model: str, downloading: Callable[[], None]) -> None:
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
        """Return what 16-bit samples at 16 kHz say, in lower case without punctuation; empty for a doubtful yes."""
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
        unsure = words[:1] == ["yes"] and float(made.scores[0][0].softmax(0).max()) < _SURE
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

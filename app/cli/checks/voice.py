"""Whether questions can be spoken."""

import queue
from collections.abc import Iterator

from app.cli.checks.finding import Finding
from app.config import Overrides
from robot.errors import InputError


def check_voice(overrides: Overrides) -> Iterator[Finding]:
    """Start the speech process as the window would, in silence. Captions do without, so nothing is a problem."""
    from app.voice.messages import SpeechReport, SpeechRequest
    from app.voice.settings import VoiceOptions, load_settings, settings_path
    from app.voice.supervisor import START_LIMIT, SpeechProcess

    try:
        saved = load_settings(settings_path())
    except InputError as error:
        saved = VoiceOptions()
        yield Finding("note", str(error), "Mend the file, or remove it. Until then the defaults are used")
    options = overrides.apply("voice", saved)
    if not options.enabled:
        yield Finding(
            "note", "turned off", "Turn it on in the voice settings, or use --set voice.enabled=true"
        )
        return
    reports: queue.SimpleQueue[SpeechReport | None] = queue.SimpleQueue()
    process = SpeechProcess(reports.put)
    try:
        process.send(SpeechRequest(1, options.voice, options.rate, options.device))
        report = reports.get(timeout=START_LIMIT)
    except queue.Empty:
        report = None
    finally:
        process.close()
    if report is None:
        yield Finding("note", "the speech engine crashes or hangs", "Reinstall it (Debian: espeak-ng)")
        return
    if report.problem:
        yield Finding(
            "note", f"no sound: {report.problem}", "Until that is mended, questions are only captions"
        )
    else:
        voice, device = options.voice or "the default voice", options.device or "the default device"
        yield Finding("ok", f"speaks with {voice} on {device}")
    if report.devices:
        yield Finding("ok", f"output devices: {'; '.join(report.devices)}")
    # There are over a hundred, which would bury the other findings of someone who has not chosen one.
    if report.voices and options.voice:
        yield Finding("ok", f"voices: {'; '.join(report.voices)}")

"""The sections of options that `--set section.key=value` can override."""

import contextlib

from app.access.profile import AccessOptions, chosen_profile
from app.config import Overrides
from app.inputs.options import InputOptions
from app.recording.options import RecordOptions
from app.sensing.options import WorldOptions
from app.simulated_operator.skill import Skill
from app.voice.settings import VoiceOptions
from assist import engine_class, engine_names
from robot.errors import TandemError
from robot.messages.vr_options import VrOptions


def check_overrides(overrides: Overrides) -> None:
    """Check overrides against every section of options: the application's own, and each installed engine's.

    Args:
        overrides: From `--set`, a study's condition or a script.

    Raises:
        InputError: An option does not exist, a value does not fit it, or the chosen profile cannot be read.
    """
    sections: dict[str, object] = {
        "access": AccessOptions(),
        "input": InputOptions(),
        "operator": Skill(),
        "record": RecordOptions(),
        "voice": VoiceOptions(),
        "vr": VrOptions(),
        "world": WorldOptions(),
    }
    for name in engine_names():
        with contextlib.suppress(TandemError):  # someone else's broken engine matters only when it is chosen
            sections[name] = engine_class(name).Options()
    overrides.check(sections)
    chosen_profile(overrides)

"""The OpenXR runtime, its headset and its extensions."""

import json
from collections.abc import Iterator

from app.cli.checks.child import ProbeError, probe
from app.cli.checks.finding import Finding

_PROBE = """
import dataclasses, json
from app.cli.checks.headset import ask_runtime
print(json.dumps([dataclasses.asdict(finding) for finding in ask_runtime()]))
"""


def check_headset() -> Iterator[Finding]:
    """Ask the runtime as the window would. A headset is optional, so nothing here is a problem."""
    try:
        yield from (Finding(**fields) for fields in json.loads(probe(_PROBE)))
    except (ProbeError, json.JSONDecodeError) as error:
        yield Finding("note", f"the OpenXR runtime failed: {error}", "Restart or reinstall it")


def ask_runtime() -> Iterator[Finding]:
    """Load the runtime into this process, and report on it."""
    from robot.errors import TandemError

    try:
        from vr.openxr.runtime import CLOCK, PRESENCE, HeadsetError, XrRuntime
    except TandemError as error:
        yield Finding("note", "OpenXR is not available", str(error))
        return
    try:
        runtime = XrRuntime()
    except HeadsetError as error:
        yield Finding("note", error.cause, error.remedy)
        return
    yield Finding("ok", f"runtime: {runtime.name}")
    yield Finding("ok", f"extensions: {', '.join(runtime.extensions)}")
    if CLOCK not in runtime.extensions:
        yield Finding("note", f"no {CLOCK}: the arms follow the predicted hands, which may overshoot")
    try:
        headset = runtime.find_headset()
    except HeadsetError as error:
        yield Finding("note", error.cause, error.remedy)
    else:
        gaze = f"from its eye tracker ({headset.gaze})" if headset.gaze else "is the head's direction"
        yield Finding("ok", f"headset: {headset.name}; gaze {gaze}")
        if not headset.senses_presence:
            yield Finding(
                "note",
                f"no {PRESENCE}: a headset that is taken off is noticed only by its pose, or once it loses focus",
                "Let go of the grip buttons before you take it off",
            )
    finally:
        runtime.close()

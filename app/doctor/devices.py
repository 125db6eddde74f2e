"""Checks of optional devices: joysticks, the SpaceMouse, RealSense cameras, the headset and speech."""

import importlib.util
import json
import queue
from collections.abc import Iterator

from app.config import Overrides
from app.doctor.findings import REINSTALL, Finding, ProbeError, probe
from robot.errors import InputError, MissingExtraError

_UDEV = "On Linux, install librealsense's udev rules (99-realsense-libusb.rules) and plug it in again"
_LIST_CAMERAS = """
import json
from perception.cameras.realsense import attached_cameras
from robot.errors import TandemError
try:
    print(json.dumps([[each.model, each.serial, each.usb] for each in attached_cameras()]))
except TandemError as error:
    raise SystemExit(str(error))
"""

_ASK_OPENXR = """
import dataclasses, json
from app.doctor.devices import ask_runtime
print(json.dumps([dataclasses.asdict(finding) for finding in ask_runtime()]))
"""


def check_joysticks() -> Iterator[Finding]:
    """List what SDL sees, and the inputs that each device suits."""
    from app.inputs import sdl
    from app.inputs.device import InputDeviceError

    try:
        sdl.start()
    except InputDeviceError as error:
        yield Finding("problem", str(error), REINSTALL)
        return
    try:
        devices = [(name, is_pad, sdl.guid(index)) for index, (name, is_pad) in enumerate(sdl.attached())]
    finally:
        sdl.stop()
    for name, is_pad, guid in devices:
        if is_pad:
            yield Finding("ok", f"{name}: use --input gamepad or --input joystick")
        else:
            remedy = f"If it is a gamepad, give SDL a mapping for the GUID {guid}; see docs/inputs.md"
            yield Finding("ok", f"{name}: use --input joystick", remedy)
    if not devices:
        yield Finding(
            "note", "none found", "Plug one in at any time; on Linux you must be able to read /dev/input"
        )


def check_spacemouse() -> Iterator[Finding]:
    """Open each SpaceMouse, which on Linux takes a permission that is not given by default."""
    from app.inputs import spacemouse
    from app.inputs.device import InputDeviceError
    from robot.errors import MissingExtraError

    try:
        spacemouse.require_extra()
        found = spacemouse.interfaces()
    except MissingExtraError as error:
        yield Finding("note", "pyspacemouse is not installed", str(error))
        return
    except InputDeviceError:
        remedy = "Install hidapi (Debian: libhidapi-hidraw0; macOS: brew install hidapi; Windows: hidapi.dll)"
        yield Finding("note", "the hidapi library is missing", remedy)
        return
    from easyhid import HIDException

    for spec, hid in found:
        try:
            hid.open()
        except HIDException:
            rule = f'KERNEL=="hidraw*", ATTRS{{idVendor}}=="{spec.vendor_id:04x}", TAG+="uaccess"'
            yield Finding(
                "note",
                f"{spec.name} at {hid.path} cannot be opened",
                f"On Linux, put {rule} in /etc/udev/rules.d/70-spacemouse.rules and plug it in again. "
                "Elsewhere, quit 3Dconnexion's driver",
            )
        else:
            hid.close()
            yield Finding("ok", f"{spec.name}: use --input spacemouse")
    if not found:
        yield Finding("note", "none found")


def check_cameras() -> Iterator[Finding]:
    """List the cameras with the serial numbers that a rig file needs. None is started."""
    if importlib.util.find_spec("pyrealsense2") is None:
        yield Finding(
            "note", "pyrealsense2 is not installed", str(MissingExtraError("A RealSense", "realsense"))
        )
        return
    try:
        found = json.loads(probe(_LIST_CAMERAS))
    except ProbeError as error:
        yield Finding("note", str(error))
        return
    for model, serial, usb in found:
        if usb.startswith("2"):
            remedy = "Use a USB 3 port and cable; USB 2 gives fewer pixels or frames"
            yield Finding("note", f'{model}, source = "{serial}", is on USB {usb}', remedy)
        else:
            yield Finding("ok", f'{model}: use source = "{serial}" in the rig\'s [[cameras]]')
    if not found:
        yield Finding("note", "none found", f"Plug a RealSense into a USB 3 port. {_UDEV}")


def check_headset() -> Iterator[Finding]:
    """Ask the runtime as the window would. A headset is optional, so nothing here is a problem."""
    try:
        yield from (Finding(**fields) for fields in json.loads(probe(_ASK_OPENXR)))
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


def check_voice(overrides: Overrides) -> Iterator[Finding]:
    """Start the speech process as the window would, in silence. Captions do without, so nothing is a problem."""
    from app.voice.messages import SpeechReport, SpeechRequest
    from app.voice.settings import VoiceOptions, load_settings, settings_path
    from app.voice.supervisor import START_LIMIT, start_speech_process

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
    process = start_speech_process(reports.put)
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

"""Joysticks, gamepads and the SpaceMouse."""

from collections.abc import Iterator

from app.cli.checks.finding import REINSTALL, Finding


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

"""The wizard's fields, one for each option."""

from collections.abc import Callable
from typing import Any, NamedTuple

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QWidget

from app.access.profile import RANGES
from app.access.schemes import Scheme


class Number(NamedTuple):
    """How the wizard shows a numeric option.

    Attributes:
        title: Its label.
        unit: The suffix after the number.
        step: How much one click changes the number shown.
        factor: The number shown divided by the option's value: 100 for a share that is shown in percent.
    """

    title: str
    unit: str
    step: float
    factor: float = 1.0


NUMBERS = {
    "speed": Number("Speed", " %", 5, 100),
    "dead_zone": Number("Dead zone", " %", 2, 100),
    "curve": Number("Response curve", "", 0.25),
    "tremor_filter": Number("Tremor filter", " s", 0.02),
    "debounce": Number("Ignore repeats within", " s", 0.05),
    "least_press": Number("Shortest press", " s", 0.05),
    "long_press": Number("Hold to stop", " s", 0.5),
    "scan_time": Number("Scan step", " s", 0.1),
    "dwell_time": Number("Dwell time", " s", 0.1),
    "time_out": Number("Longest move", " s", 0.5),
    "assist_time_out": Number("Longest assist", " s", 1),
    "text_size": Number("Text size", " %", 25),
}
_LISTS = {
    "holds": ("Moves", {"auto": "As usual", "hold": "While I hold", "latch": "Latched"}),
    "announce": (
        "Announce by",
        {"auto": "As usual", "speech": "Speech", "tones": "Tones", "captions": "Captions only"},
    ),
}
_FLAGS = {"turning": "Keys for turning", "high_contrast": "High contrast"}
FEEL = ("speed", "dead_zone", "curve", "tremor_filter", "scan_time", "dwell_time", "holds", "turning")
TIMING = ("debounce", "least_press", "long_press", "time_out", "assist_time_out")
LOOK = ("text_size", "high_contrast", "announce")


def applies(option: str, scheme: Scheme | None, has_switch: bool) -> bool:
    """Return whether an option has any effect, and so is worth showing.

    Args:
        option: A field of `AccessOptions`.
        scheme: The chosen scheme; None for the keyboard or a hand device.
        has_switch: Whether a control is bound to the scheme's switch.
    """
    if scheme is None:
        return option in LOOK
    return {
        **dict.fromkeys(("dead_zone", "curve", "tremor_filter", "holds"), scheme.axes > 0),
        **dict.fromkeys(("debounce", "least_press", "long_press"), not scheme.points),
        "scan_time": not scheme.points and not (scheme.axes and has_switch),
        "dwell_time": scheme.points,
    }.get(option, True)


def field_for(option: str, change: Callable[[Any], None]) -> QWidget:
    """Return the widget for `option`, which calls `change` with each new value. Its accessible name is its title."""
    if option in NUMBERS:
        number, spin = NUMBERS[option], QDoubleSpinBox()
        spin.setDecimals(0 if number.step >= 1 else 2)
        spin.setRange(*(number.factor * end for end in RANGES[option]))
        spin.setSingleStep(number.step)
        spin.setSuffix(number.unit)
        spin.setKeyboardTracking(False)
        spin.valueChanged.connect(
            lambda value: change(round(value) if option == "text_size" else value / number.factor)
        )
        spin.setAccessibleName(number.title)
        return spin
    if option in _LISTS:
        return combo(*_LISTS[option], change)
    box = QCheckBox(_FLAGS[option])
    box.toggled.connect(change)
    box.setAccessibleName(box.text())
    return box


def combo(title: str, choices: dict[str, str], change: Callable[[Any], None]) -> QComboBox:
    """Return a drop-down list.

    Args:
        title: Its accessible name.
        choices: The text for each value.
        change: Called with each value that is picked.
    """
    box = QComboBox()
    for value, text in choices.items():
        box.addItem(text, value)
    box.currentIndexChanged.connect(lambda: change(box.currentData()))
    box.setAccessibleName(title)
    return box


def show_value(option: str, field: QWidget, value: Any) -> None:
    """Show `value` in `field`, the widget for `option`, without reporting it as a change."""
    with QSignalBlocker(field):
        if isinstance(field, QDoubleSpinBox):
            field.setValue(value * NUMBERS[option].factor)
        elif isinstance(field, QComboBox):
            field.setCurrentIndex(field.findData(value))
        elif isinstance(field, QCheckBox):
            field.setChecked(value)

"""The row of buttons under the playback."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHBoxLayout, QPushButton, QWidget

from app.playback.player import Player
from app.ui.controls import button, label
from vr.hud.badge import clock_text


class Transport(QWidget):
    """`run` gets the name of the menu entry that a button stands for."""

    def __init__(self, run: Callable[[str], None], keys: Callable[[str], str]) -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        self.time, self._speed = label("", "title"), label("")
        self.time.setMinimumWidth(190)
        self._speed.setFixedWidth(44)
        self._speed.setAlignment(Qt.AlignmentFlag.AlignCenter)
        row = QHBoxLayout(self)
        row.setContentsMargins(12, 6, 12, 6)
        row.setSpacing(4)

        def add(*entries: tuple[str, str]) -> None:
            for text, name in entries:
                self.buttons[name] = button(text, f"{name} ({keys(name)})", lambda name=name: run(name))  # type: ignore[misc]
                row.addWidget(self.buttons[name])

        add(("Pause", "Play or pause"), ("‹ Tick", "Back one tick"), ("Tick ›", "Forward one tick"))
        row.addSpacing(10)
        row.addWidget(self.time)
        add(("Slower", "Slower"))
        row.addWidget(self._speed)
        add(("Faster", "Faster"))
        row.addStretch(1)
        add(("Zoom in", "Zoom in"), ("Zoom out", "Zoom out"))
        row.addSpacing(10)
        add(("Operator's camera", "Operator's camera"), ("Watch in VR", "Watch in VR"))
        self.buttons["Play or pause"].setFixedWidth(80)
        for name in ("Back one tick", "Forward one tick"):
            self.buttons[name].setAutoRepeat(True)
        for name in ("Operator's camera", "Watch in VR"):
            self.buttons[name].setCheckable(True)

    def refresh(self, player: Player, as_operator: bool, in_vr: bool) -> None:
        """Show what is in effect."""
        self.buttons["Play or pause"].setText("Pause" if player.playing else "Play")
        self.time.setText(f"{clock_text(player.time, 2)} / {clock_text(player.recording.duration, 2)}")
        self._speed.setText(f"{player.speed:g}×")
        self.buttons["Operator's camera"].setChecked(as_operator)
        self.buttons["Watch in VR"].setChecked(in_vr)

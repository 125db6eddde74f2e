"""The card over the 3D view while real arms cannot be resumed."""

import time

from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout

from app.ui.banners import Card
from app.ui.controls import Paragraph, button, label
from app.ui.hardware.commands import Commands
from robot.drivers.hardware.messages import Phase

_WIDTH = 590
_SETTLE = 0.5  # Enable takes Recover's place, and must not get the second half of a double click
_TEXTS = {
    Phase.CONNECTING: ("Connecting to the robot", "Connecting only reads. Nothing moves."),
    Phase.OFF: (
        "Motion is not enabled",
        "Check that the arms stand as shown here, that the cell is clear, and that the hardware stop is in reach. "
        "Enabling may open and close a gripper once.",
    ),
    Phase.ENABLING: ("Enabling motion", "The arms hold still. A gripper may open and close once."),
    Phase.STOPPING: ("Disabling motion", "The arms are braking. The grippers keep their grip."),
}


class RobotBanner(Card):
    """What the robot is waiting for, and the one button that leads on."""

    def __init__(self, commands: Commands) -> None:
        super().__init__("banner", _WIDTH)
        self._commands = commands
        self._shown: tuple[str, str] | None = None
        self._since = 0.0
        self.title = label("", "title")
        self.detail = Paragraph("The robot's state", "", least=2, most=7)
        self.enable = button("Enable", "Take control of the real arms", commands.enable, "resume")
        self.recover = button("Recover", "Clear the robot's error. Nothing moves", commands.recover, "resume")
        words = QVBoxLayout()
        words.setSpacing(2)
        words.addWidget(self.title)
        words.addWidget(self.detail)
        row = QHBoxLayout(self)
        row.setContentsMargins(16, 10, 16, 12)
        row.setSpacing(14)
        row.addLayout(words, 1)
        row.addWidget(self.enable)
        row.addWidget(self.recover)
        self.hide()

    def refresh(self) -> None:
        """Show the present state, or hide."""
        pendant = self._commands.pendant
        if pendant is None or (status := pendant.status).phase is Phase.ON:
            self.hide()
            return
        texts = ("The robot has stopped", status.fault) if status.fault else _TEXTS[status.phase]
        self.enable.setVisible(status.phase is Phase.OFF)
        self.recover.setVisible(status.phase is Phase.FAULT)
        self.show()
        if texts != self._shown:
            self._shown, self._since = texts, time.perf_counter()
            self.title.setText(texts[0])
            self.detail.show_text(texts[1])
            self.detail.shrink()
            self.setObjectName("halt" if status.fault else "banner")
            if (style := self.style()) is not None:
                style.polish(self)
        self.enable.setEnabled(time.perf_counter() - self._since > _SETTLE)

"""The row that says that the arms are real."""

from functools import partial

from PyQt6.QtWidgets import QHBoxLayout

from app.ui import theme
from app.ui.controls import FoldingRow, TextLine, button, label
from app.ui.hardware.commands import Commands
from robot.drivers.hardware.driver import START_SPEED
from robot.drivers.hardware.messages import Phase

SPEEDS = (0.1, START_SPEED, 0.5, 1.0)

_STATE_WIDTH = 220
_STATES = {
    Phase.CONNECTING: "Connecting",
    Phase.OFF: "Connected. Motion is not enabled",
    Phase.ENABLING: "Enabling motion",
    Phase.ON: "Motion is enabled",
    Phase.STOPPING: "Disabling motion",
    Phase.FAULT: "Stopped by a fault",
}


class RobotBar(FoldingRow):
    """The robot's state, its speed, Home and Disable."""

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._commands = commands
        sign = label("REAL ROBOT", "step")
        sign.setStyleSheet(f"background: {theme.LEVELS['warning']}")
        sign.setMinimumHeight(24)
        self.state = TextLine("Real robot")
        self.speeds = {
            share: button(
                f"{share:.0%}", f"{share:.0%} of the rig's speed limits", partial(commands.set_speed, share)
            )
            for share in SPEEDS
        }
        self.home = button("Home", "Move the arms slowly to their home posture", commands.home)
        self.disable = button("Disable", "Brake, and give up control of the arms", commands.disable)
        self.setStyleSheet("QPushButton { padding: 6px 4px; }")  # or Disable is cut off on a small screen
        self.state.setMinimumWidth(_STATE_WIDTH)
        state, speeds = QHBoxLayout(), QHBoxLayout()
        self.groups.setContentsMargins(12, 0, 0, 8)
        self.groups.setSpacing(4)
        self.groups.addLayout(state, 1)
        self.groups.addLayout(speeds)
        state.addWidget(sign)
        state.addSpacing(6)
        state.addWidget(self.state, 1)
        speeds.addWidget(label("Speed ", "muted"))
        for choice in self.speeds.values():
            choice.setCheckable(True)
            speeds.addWidget(choice)
        speeds.addSpacing(14)
        speeds.addWidget(self.home)
        speeds.addWidget(self.disable)
        self.hide()

    def refresh(self) -> None:
        """Show the present state, or hide in simulation."""
        pendant = self._commands.pendant
        self.setVisible(pendant is not None)
        if pendant is None:
            return
        phase = pendant.status.phase
        self.state.show_text("Going home. Any input stops the arms" if pendant.homing else _STATES[phase])
        for share, choice in self.speeds.items():
            choice.setChecked(share == pendant.speed)
            choice.setEnabled(phase is Phase.ON or share <= START_SPEED)
        self.home.setEnabled(self._commands.can_home and not pendant.homing)
        self.disable.setEnabled(phase in (Phase.ON, Phase.ENABLING))

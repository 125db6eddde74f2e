"""The window's controls for real arms: a bar with their state and speed, and a banner until they are enabled."""

import time
from collections.abc import Iterator
from functools import partial

from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout

from app.runtime.commands import Disable, Enable, Home, Recover, SetSpeed
from app.ui import theme
from app.ui.banners import Card
from app.ui.command_registry import MenuCommand
from app.ui.widgets import FoldingRow, Paragraph, TextLine, button, label
from app.ui.workbench import Workbench
from robot.messages.robot_status import START_SPEED, Phase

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


class RobotBanner(Card):
    """The card over the 3D view that says what real arms are waiting for, with Enable or Recover."""

    def __init__(self, workbench: Workbench) -> None:
        super().__init__("banner", _WIDTH)
        self._workbench, send = workbench, workbench.command_robot
        self._shown: tuple[str, str] | None = None
        self._since = 0.0
        self.title = label("", "title")
        self.detail = Paragraph("The robot's state", "", least=2, most=7)
        self.enable = button("Enable", "Take control of the real arms", lambda: send(Enable()), "resume")
        self.recover = button(
            "Recover", "Clear the robot's error. Nothing moves", lambda: send(Recover()), "resume"
        )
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
        runtime = self._workbench.real_robot
        if runtime is None or (status := runtime.robot) is None or status.phase is Phase.ON:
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


class RobotBar(FoldingRow):
    """The row that says that the arms are real, with their state, their speed, Home and Disable."""

    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self._workbench, send = workbench, workbench.command_robot
        sign = label("REAL ROBOT", "step")
        sign.setStyleSheet(f"background: {theme.LEVELS['warning']}")
        sign.setMinimumHeight(24)
        self.state = TextLine("Real robot")
        self.speeds = {
            share: button(
                f"{share:.0%}", f"{share:.0%} of the rig's speed limits", partial(send, SetSpeed(share))
            )
            for share in SPEEDS
        }
        self.home = button("Home", "Move the arms slowly to their home posture", lambda: send(Home()))
        self.disable = button("Disable", "Brake, and give up control of the arms", lambda: send(Disable()))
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
        status, client = self._workbench.real_robot, self._workbench.client
        self.setVisible(status is not None)
        if status is None or status.robot is None or client is None:
            return
        phase = status.robot.phase
        self.state.show_text("Going home. Any input stops the arms" if status.homing else _STATES[phase])
        for share, choice in self.speeds.items():
            choice.setChecked(share == status.speed)
            choice.setEnabled(phase is Phase.ON or share <= START_SPEED)
        self.home.setEnabled(phase is Phase.ON and client.snapshot.guard.halt is None and not status.homing)
        self.disable.setEnabled(phase in (Phase.ON, Phase.ENABLING))


class HardwareControls:
    """A bar, a banner, and menu entries by which the keyboard reaches their buttons."""

    def __init__(self, workbench: Workbench) -> None:
        self._workbench = workbench
        self.bar, self.banner = RobotBar(workbench), RobotBanner(workbench)
        self._buttons = {
            "Enable motion": self.banner.enable,
            "Recover": self.banner.recover,
            "Home": self.bar.home,
            "Disable motion": self.bar.disable,
            **{f"Speed {share:.0%}": choice for share, choice in self.bar.speeds.items()},
        }

    def commands(self) -> Iterator[MenuCommand]:
        """Yield a command for each button. The board asks before one that makes the arms live or moves them."""
        real = self._workbench.real_robot is not None
        for text, each in self._buttons.items():
            usable = each.isVisible() and each.isEnabled()
            confirm = text.lower() if each in (self.banner.enable, self.bar.home) else ""
            yield MenuCommand(text, text, each.click, "Robot", visible=real, enabled=usable, confirm=confirm)

    def refresh(self) -> None:
        """Show the present state."""
        self.bar.refresh()
        self.banner.refresh()

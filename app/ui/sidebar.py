"""The column beside the 3D view: Stop, the guard, the arm, the assistance and the controls."""

from collections.abc import Callable, Sequence
from functools import partial

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtWidgets import QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from app.access.board import BoardView
from app.inputs.hints import Hint
from app.ui import readout, theme
from app.ui.access.board_widget import BoardWidget
from app.ui.indicators import ROWS, BeliefBars, HintList
from app.ui.live_readout import useful_hints
from app.ui.widgets import Paragraph, TextLine, button, label, scrolling
from app.ui.workbench import Workbench
from robot.messages.snapshot import Snapshot
from vr.status.model import alerts_of, guard_line

_WIDTH = 304
_GAP = 10
_LOW = 480
"""In a sidebar of fewer pixels than this, the board needs the height of the guard's line."""


class Sidebar(QWidget):
    """The column beside the 3D view. Stop stays in place; the rest scrolls, or gives way to an accessible scheme's
    board.

    Args:
        workbench: What its buttons act on.
        shows_belief: False hides the engine's belief, for a study's participant.
    """

    def __init__(self, workbench: Workbench, shows_belief: bool = True) -> None:
        super().__init__()
        self._workbench, self._shows_belief = workbench, shows_belief
        self._level = self._engine = ""
        self._captions: list[QWidget] = []
        self.stop = button("STOP", "Stop the arms", lambda: None, "stop")
        # On the press: the release may come late, or slide off the button.
        self.stop.pressed.connect(workbench.stop)
        self.guard = TextLine("Guard", lines=2)
        self.guard.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.arms = {
            arm: button(f"{arm.capitalize()} arm", f"Steer the {arm} arm", self._chooser(arm), arm)
            for arm in ("left", "right")
        }
        self.mode = TextLine("Mode")
        self.grip = TextLine("Gripper")
        self.engine_status = Paragraph("What the assistance is doing", "muted", least=2, most=8)
        self.assistance = label("ASSISTANCE", "heading")
        self.bars = BeliefBars()
        self.pointers = {
            mouse: button(
                text, f"Point with the {text.lower()} (F7)", partial(workbench.point_with_mouse, mouse)
            )
            for mouse, text in ((False, "Gripper"), (True, "Mouse"))
        }
        self._pointer_row = self._row_of_pointers()
        self.device_status = TextLine("Device", "muted")
        self.hints = HintList()

        column = QVBoxLayout(self)
        column.setContentsMargins(12, 10, 12, 4)
        column.setSpacing(2)
        column.addWidget(self.stop)
        column.addWidget(self.guard)
        self._parts = self._scrolling_part(), self._board_part()
        for part in self._parts:
            column.addWidget(part, 1)
        self.show_board(None)
        self._fit()

    def show_board(self, board: BoardView | None) -> None:
        """Show an accessible scheme's board, or the usual panels if `board` is None."""
        self._parts[0].setVisible(board is None)
        self._parts[1].setVisible(board is not None)
        # A key must not move while someone aims at it. The corner of the view has what the guard says.
        self.guard.setVisible(board is None or (theme.scale() == 1 and self.height() >= _LOW))
        if board is not None:
            self.board.show_board(board)
            mode = board.group.title if board.group and board.signals else ""
            self.board_title.show_text(f"Mode: {mode}" if mode else board.page.title)
            self.prompt.show_text(board.prompt)

    def changeEvent(self, event: QEvent | None) -> None:
        super().changeEvent(event)
        if event is not None and event.type() == QEvent.Type.FontChange:
            self._fit()

    def _fit(self) -> None:
        self.setFixedWidth(theme.wide(_WIDTH))
        self.stop.setFixedHeight(60 + theme.px(10) - 10)
        for name in self._captions:
            name.setFixedWidth(theme.px(60))

    def _board_part(self) -> QWidget:
        self.board, self.board_title = BoardWidget(), TextLine("Page of the board", "title")
        self.prompt = TextLine("How to choose", lines=2)
        column = QVBoxLayout(widget := QWidget())
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        for line in (self.board_title, self.prompt):
            line.setAlignment(Qt.AlignmentFlag.AlignCenter)
        column.addWidget(self.board_title)
        column.addWidget(self.board, 1)
        column.addWidget(self.prompt)
        return widget

    def show_state(
        self, snapshot: Snapshot, arm: str, hints: Sequence[Hint], demo: bool, pointing: bool, status: str
    ) -> None:
        """Show a tick.

        Args:
            snapshot: The latest tick.
            arm: The name of the arm that is being steered.
            hints: The controls of the device in hand.
            demo: Whether the simulated operator is driving, which disables the choice of arm and pointer.
            pointing: Whether the engine takes a pointing ray, so that there is a pointer to choose.
            status: The engine's own line on what it is doing.
        """
        level, text = guard_line(alerts_of(snapshot))
        self.guard.show_text(text)
        if level != self._level:
            self._level = level
            self.guard.setStyleSheet(f"color: {theme.LEVELS[level]}")
        for name, choice in self.arms.items():
            choice.setVisible(name in snapshot.arms)
            choice.setChecked(name == arm)
            choice.setEnabled(not demo and self._workbench.vr is None)
        self.mode.show_text(readout.mode_summary(snapshot))
        self.grip.show_text(readout.grip_summary(snapshot, arm))
        switched_on = snapshot.cues.switched_on
        self.assistance.setText("ASSISTANCE" + {None: "", True: ": ON", False: ": OFF"}[switched_on])
        self.engine_status.show_text(status)
        if snapshot.engine != self._engine:
            self._engine = snapshot.engine
            self.engine_status.shrink()
        self.bars.show_goals(
            readout.likeliest_goals(snapshot, arm, ROWS), readout.goal_summary(snapshot, arm)
        )
        self.bars.setVisible(self._shows_belief and (not pointing or bool(snapshot.cues.belief)))
        for widget in (self.assistance, self.engine_status):
            widget.setVisible(self._shows_belief or bool(status) or switched_on is not None)
        self._pointer_row.setVisible(pointing)
        self._pointer_row.setEnabled(not demo and self._workbench.vr is None)
        for mouse, choice in self.pointers.items():
            choice.setChecked(mouse == self._workbench.hub.mouse_points)
        self.device_status.show_text((self._workbench.vr or self._workbench.hub).status())
        self.hints.show_hints(useful_hints(hints, snapshot, pointing))

    def _row_of_pointers(self) -> QWidget:
        widget = QWidget()
        row = QHBoxLayout(widget)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(label("Point with", "muted"))
        for choice in self.pointers.values():
            choice.setCheckable(True)
            row.addWidget(choice, 1)
        widget.hide()
        return widget

    def _chooser(self, arm: str) -> Callable[[], None]:
        return lambda: self._workbench.hub.set_active_arm(arm)

    def _scrolling_part(self) -> QScrollArea:
        content = QWidget()
        column = QVBoxLayout(content)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        arms = QHBoxLayout()
        for choice in self.arms.values():
            choice.setCheckable(True)
            choice.hide()
            arms.addWidget(choice)
        column.addLayout(arms)
        column.addSpacing(3)
        for caption, line in (("Mode", self.mode), ("Gripper", self.grip)):
            row, name = QHBoxLayout(), label(caption, "muted")
            self._captions.append(name)
            row.addWidget(name)
            row.addWidget(line, 1)
            column.addLayout(row)
        for heading, widgets in (
            (self.assistance, (self.engine_status, self._pointer_row, self.bars)),
            (label("CONTROLS", "heading"), (self.device_status, self.hints)),
        ):
            column.addSpacing(_GAP)
            for widget in (heading, *widgets):
                column.addWidget(widget)
        column.addStretch(1)
        area = scrolling(content)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        return area

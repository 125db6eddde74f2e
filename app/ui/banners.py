"""The cards over the 3D view (a stop, a question, a message, loading) and the strip below it that gives the next
step.
"""

from collections.abc import Callable

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QProgressBar, QVBoxLayout, QWidget

from app.ui import theme
from app.ui.widgets import TextLine, button, label
from robot.messages.cues import Question

_WIDTH = 460


class Card(QFrame):
    """A frame over the 3D view, whose width follows the text size as far as the view has room.

    Args:
        style: The name of a rule in the style sheet.
        width: In pixels, at the usual text size.
    """

    def __init__(self, style: str, width: int) -> None:
        super().__init__()
        self._width = width
        self.setObjectName(style)

    def sizeHint(self) -> QSize:
        return QSize(theme.wide(self._width), super().sizeHint().height())


class HaltBanner(Card):
    """The card that says why the arms are stopped.

    Args:
        resume: Called by its Resume button.
    """

    def __init__(self, resume: Callable[[], None]) -> None:
        super().__init__("halt", _WIDTH)
        self.reason = TextLine("Why the arms stopped", lines=2)
        self.resume = button("Resume", "Resume", resume, "resume")
        words = QVBoxLayout()
        words.setSpacing(0)
        words.addWidget(label("Stopped", "title"))
        words.addWidget(self.reason)
        row = QHBoxLayout(self)
        row.setContentsMargins(16, 10, 16, 8)
        row.addLayout(words, 1)
        row.addWidget(self.resume)
        self.hide()

    def show_reason(self, reason: str | None) -> None:
        """Show the card with why the arms are stopped, or hide it if `reason` is None."""
        self.reason.show_text(reason or "")
        self.setVisible(reason is not None)


class QuestionBanner(Card):
    """The card with the question that the engine is asking."""

    def __init__(self) -> None:
        super().__init__("question", _WIDTH + 120)
        self.caption = TextLine("Question", "title", lines=2)
        self.caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
        row = QHBoxLayout(self)
        row.setContentsMargins(16, 6, 16, 6)
        row.addWidget(self.caption)
        self.hide()

    def show_question(self, question: Question | None) -> None:
        """Show the card with `question`, or hide it if that is None."""
        self.caption.show_text(question.text if question else "")
        self.setVisible(question is not None)


class MessageBanner(Card):
    """A card that says what went wrong. A dialog would take the keyboard's focus, which stops the arms.

    Args:
        name: What a screen reader calls the message.
        dismiss: Called by the Close button. By default that hides the card.
    """

    def __init__(self, name: str, dismiss: Callable[[], None] | None = None) -> None:
        super().__init__("banner", _WIDTH + 120)
        self.message = TextLine(name, lines=4)
        self.message.setAlignment(Qt.AlignmentFlag.AlignTop)
        words = QVBoxLayout()
        self._title = label("", "title")
        words.addWidget(self._title)
        words.addWidget(self.message)
        row = QHBoxLayout(self)
        row.setContentsMargins(16, 10, 16, 8)
        row.addLayout(words, 1)
        row.addWidget(button("Close", "Close this message", dismiss or self.hide))
        self.hide()

    def show_message(self, title: str, message: str) -> None:
        """Show the card.

        Args:
            title: A few words, in bold.
            message: The details, as plain text. What exceeds four lines is in the tooltip.
        """
        self._title.setText(title)
        self.message.show_text(message)
        self.show()


class LoadingBanner(Card):
    """The card that says what is being loaded."""

    def __init__(self) -> None:
        super().__init__("banner", _WIDTH)
        self._step = TextLine("Loading progress", lines=2)
        bar = QProgressBar()
        bar.setAccessibleName("Loading")
        bar.setRange(0, 0)
        bar.setTextVisible(False)
        column = QVBoxLayout(self)
        column.setContentsMargins(16, 12, 16, 16)
        for widget in (label("Getting ready", "title"), self._step, bar):
            column.addWidget(widget)

    def show_progress(self, progress: str | None) -> None:
        """Show the card with the step that the load has reached, or hide it if `progress` is None."""
        self._step.show_text(progress or "")
        self.setVisible(progress is not None)


class CoachBar(QWidget):
    """The strip under the 3D view, with a badge and one sentence on what to do next."""

    def __init__(self) -> None:
        super().__init__()
        self._step = label("", "step")
        self.lesson: tuple[str, str] | None = None
        """The tutorial's badge and, unless it leaves that to the coach, its sentence."""

        self._step.hide()
        self.line = TextLine("What to do next", "coach", lines=2)
        row = QHBoxLayout(self)
        row.setContentsMargins(12, 5, 12, 5)
        row.setSpacing(12)
        row.addWidget(self._step, 0, Qt.AlignmentFlag.AlignVCenter)
        row.addWidget(self.line, 1)

    def show_line(self, badge: str, text: str) -> None:
        """Show the next step, unless the tutorial has its own words.

        Args:
            badge: Such as "Step 2 of 5". Empty hides the badge.
            text: The instruction.
        """
        if self.lesson is not None:
            badge, text = self.lesson[0], self.lesson[1] or text
        self._step.setFixedHeight(theme.px(22))
        self._step.setText(badge)
        self._step.setVisible(bool(badge))
        self.line.show_text(text)

"""The experimenter's read-outs: the participant's steps, the live measures, the engine's belief and the devices'
health.
"""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt6.QtWidgets import QGridLayout, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from app.study.belief_trace import SPAN, BeliefTrace
from app.study.controller import StudyController
from app.study.design import Step
from app.ui import theme
from app.ui.study import wording
from app.ui.study.bench import StudyBench
from app.ui.widgets import TextLine, label, plain_tooltip
from vr.status.model import Level

_COLORS = ("#56b4e9", "#e69f00", "#59eb9e", "#cc79a7")
_AXIS, _LEGEND, _ROW = 40, 160, 20
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


class BeliefPlot(QWidget):
    """A live plot of the probabilities of the likeliest goals over the trial's time."""

    def __init__(self) -> None:
        super().__init__()
        self.trace = BeliefTrace()
        self.setAccessibleName("Belief over time")
        self.setMinimumHeight(90)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        area, end = QRectF(self.rect()).adjusted(_AXIS, 8, -_LEGEND, -_ROW), self.trace.end
        with QPainter(self) as painter:
            painter.fillRect(area, QColor(theme.RAISED))
            painter.setPen(QColor(theme.MUTED))
            for text, y in (("100%", area.top()), ("0", area.bottom())):
                painter.drawText(QRectF(0, y - 8, _AXIS - 4, _ROW), _RIGHT, text)
            for time, side in ((end - SPAN, _LEFT), (end, _RIGHT)):
                painter.drawText(area.translated(0, area.height() + 2), side, f"{time:.0f} s")
            if not (lines := self.trace.lines()):
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, "No goal is being predicted")
            for index, (name, points) in enumerate(lines.items()):
                painter.setPen(QPen(QColor(_COLORS[index]), 1))  # wider lines cost Qt many times more
                spots = (
                    QPointF(area.right() + (t - end) / SPAN * area.width(), area.bottom() - p * area.height())
                    for t, p in points
                )
                painter.drawPolyline(QPolygonF(list(spots)))
                row = QRectF(area.right() + 8, area.top() + index * _ROW, _LEGEND - 8, _ROW)
                shown = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _LEGEND - 50)
                painter.drawText(row, _LEFT, shown)
                painter.drawText(row, _RIGHT, f"{points[-1][1]:.0%}")


def show_level(line: TextLine, level: Level, text: str, good: str = theme.TEXT) -> None:
    """Show a text in the colour of how much it matters.

    Args:
        line: Where to show it.
        level: Sets the colour.
        text: What to show.
        good: The colour for the level "good".
    """
    line.show_text(text)
    style = f"QLabel {{ color: {good if level == 'good' else theme.LEVELS[level]} }}"
    if style != line.styleSheet():
        line.setStyleSheet(style)


class OrderList(QTreeWidget):
    """A participant's steps. The selection follows what is due, but stays on a trial that has just ended."""

    def __init__(self, controller: StudyController) -> None:
        super().__init__()
        self._controller = controller
        self._shown: tuple[object, ...] = ()
        self._steps: list[Step] = []
        self.setAccessibleName("Order")
        self.setHeaderLabels(["Condition", "Step", "Result"])
        self.setRootIsDecorated(False)
        self.setColumnWidth(0, 95)
        self.setColumnWidth(1, 165)

    @property
    def selected(self) -> Step | None:
        """The step to mark, redo or skip."""
        row = self.currentIndex().row()
        return self._steps[row] if row >= 0 else None

    def refresh(self) -> None:
        """Catch up with the journal."""
        journal, step, running = self._controller.journal, self._controller.step, self._controller.trial
        if journal is None or (state := (journal, journal.entries, step, running)) == self._shown:
            return
        if self._shown[:1] != (journal,):
            self.clear()
            self._steps = journal.steps
            self.addTopLevelItems([QTreeWidgetItem() for _ in journal.steps])
        moved = self._shown[:1] != state[:1] or self._shown[2:] != state[2:]
        just_ended, self._shown = bool(self._shown and self._shown[3]), state
        for row, each in enumerate(journal.steps):
            item, texts = self.topLevelItem(row), wording.step_row(journal, each)
            assert item is not None
            ink = theme.ACCENT if each is step else theme.MUTED if journal.is_done(each) else theme.TEXT
            for column, text in enumerate((*texts[:2], "running") if running and each is step else texts):
                item.setText(column, text)
                item.setToolTip(column, plain_tooltip(text))
                item.setForeground(column, QColor(ink))
            if moved and each is step:
                self.scrollToItem(item)
                if not just_ended:
                    self.setCurrentItem(item)


class Monitor(QWidget):
    """The running trial's measures and belief, which stay until the next one starts, and the health of each part.

    Args:
        controller: Gives the trial.
        bench: Gives the snapshots and the devices.
    """

    def __init__(self, controller: StudyController, bench: StudyBench) -> None:
        super().__init__()
        self._controller, self._bench = controller, bench
        self.measures = {name: TextLine(name, "title") for name in wording.MEASURES}
        self.plot = BeliefPlot()
        self.health = {name: TextLine(name) for name in wording.health(bench, False)}
        measures, health = QGridLayout(), QGridLayout()
        for place, (name, value) in enumerate(self.measures.items()):
            value.show_text("–")
            measures.addWidget(label(name, "caption"), 0, place)
            measures.addWidget(value, 1, place)
        for row, (name, line) in enumerate(self.health.items()):
            health.addWidget(label(name, "muted"), row, 0)
            health.addWidget(line, row, 1)
        measures.setColumnMinimumWidth(0, 124)
        health.setColumnStretch(1, 1)
        for grid in (measures, health):
            grid.setVerticalSpacing(1)
            grid.setHorizontalSpacing(10)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(measures)
        column.addWidget(self.plot, 1)
        column.addLayout(health)

    def refresh(self) -> None:
        """Show the present state."""
        trial, client = self._controller.trial, self._bench.client
        if trial is not None and client is not None:
            self.plot.trace.add(trial.time, client.snapshot)
            self.plot.update()
        if (shown := trial or self._controller.last_trial) is not None:
            for line, text in zip(self.measures.values(), wording.live_measures(shown), strict=True):
                line.show_text(text)
        for name, (level, text) in wording.health(self._bench, trial is not None).items():
            show_level(self.health[name], level, text)

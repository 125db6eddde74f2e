"""Letting someone type in a dialog although the space bar or a digit is a scheme's signal."""

from PyQt6.QtCore import QEvent, QObject
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication

from app.access.station import Station


class Typist(QObject):
    """Call `follow` on every tick."""

    _station: Station

    def follow(self, station: Station) -> None:
        """Watch the text field that has the keyboard, if one has."""
        self._station = station
        field: QObject | None = QApplication.focusWidget()
        if field is not None and (field.inherits("QLineEdit") or field.inherits("QAbstractSpinBox")):
            field.installEventFilter(self)
        else:
            station.end_typing()

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.text().isalnum():
            self._station.typed(event.text().lower())
        return False

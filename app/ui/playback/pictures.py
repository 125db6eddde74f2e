"""The recorded cameras' pictures, in a column."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from app.playback.player import Player
from app.ui import theme

_WIDTH, _CAPTION = 196, 18


class Pictures(QWidget):
    """Hidden for a recording that has none."""

    def __init__(self) -> None:
        super().__init__()
        self.images: dict[str, QImage] = {}
        self._jpegs: dict[str, bytes] = {}
        self.setAccessibleName("Recorded cameras")
        self.setFixedWidth(_WIDTH)

    def follow(self, player: Player) -> None:
        """Show each camera's last picture before the player's time."""
        recording = player.recording
        jpegs = {name: recording.picture(name, player.time) or b"" for name in sorted(recording.cameras)}
        self.setVisible(bool(jpegs))
        if jpegs != self._jpegs:
            self.images = {
                name: self.images[name] if self._jpegs.get(name) == jpeg else QImage.fromData(jpeg, "JPEG")
                for name, jpeg in jpegs.items()
            }
            self._jpegs = jpegs
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        width, top = _WIDTH - 8, 0.0
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setPen(QColor(theme.MUTED))
            for name, image in self.images.items():
                caption = f"{name}: unreadable" if image.isNull() else name
                painter.drawText(QRectF(8, top, width, _CAPTION), Qt.AlignmentFlag.AlignVCenter, caption)
                room = self.height() // len(self.images) - _CAPTION
                size = image.size().scaled(width, room, Qt.AspectRatioMode.KeepAspectRatio)
                painter.drawImage(QRectF(8, top + _CAPTION, size.width(), size.height()), image)
                top += _CAPTION + size.height()

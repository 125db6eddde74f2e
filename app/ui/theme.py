"""Colours, text size and the style sheet. Read a colour when painting, since the look can change."""

import os
import re

from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

from app.access.profile import profile_at_start
from vr.render import palette

_USUAL = ("#1b2029", "#29303d", "#3a4354", "#e9edf4", "#9aa6b8", "#667084", "#2f6f5a")
_HIGH_CONTRAST = ("#000000", "#141414", "#ffffff", "#ffffff", "#ffffff", "#9c9c9c", "#0037b8")
PANEL, RAISED, LINE, TEXT, MUTED, FAINT, SELECTED = _USUAL
INK = "#10141b"
"""Of words on a light fill."""

MARK = "#ffe566"
"""Of the keyboard's focus and of the mark on the board."""

ACCENT = "#59eb9e"
LEVELS = {"good": ACCENT, "question": "#d685ff", "warning": "#ffc857", "danger": "#ff7a70"}
_look = (100, False)
_ROOM_FOR_DOUBLE = (1280, 720)
"""The smallest screen, in Qt's scaled pixels, that holds the board and Stop with text of twice the usual size."""

_HANDED_DOWN = "TANDEM_HIGH_CONTRAST"
"""The environment variable through which a playback window gets the contrast of the window that opened it."""


def _style() -> str:
    left, right = (qcolor(palette.arm_color(arm)).name() for arm in ("left", "right"))
    stop = "#b00000" if _look[1] else "#d92d27"
    return f"""
QWidget {{ font-size: 13px; }}
QMenuBar {{ background: {PANEL}; border-bottom: 1px solid {RAISED}; }}
QMenuBar::item:selected, QMenu::item:selected {{ background: {SELECTED}; }}
QMenu {{ background: {RAISED}; border: 1px solid {LINE}; }}
QToolTip {{ color: {TEXT}; background: {RAISED}; border: 1px solid {LINE}; padding: 4px; }}
QLabel#caption {{ color: {MUTED}; font-size: 11px; }}
QLabel#heading {{ color: {MUTED}; font-size: 11px; font-weight: bold; }}
QLabel#muted {{ color: {MUTED}; font-size: 12px; }}
QWidget#hints {{ font-size: 12px; }}
QLabel#sheet {{ font-size: 20px; }}
QLabel#coach {{ font-size: 14px; }}
QLabel#title {{ font-size: 16px; font-weight: bold; }}
QLabel#step {{ color: {INK}; background: {ACCENT}; border-radius: 11px; padding: 0 10px;
    font-weight: bold; }}
QComboBox {{ min-height: 26px; background: {RAISED}; combobox-popup: 0; }}
QComboBox QAbstractItemView {{ border: 1px solid {LINE}; selection-background-color: {SELECTED}; }}
QPushButton {{ background: {RAISED}; border: 1px solid {LINE}; border-radius: 5px; padding: 6px 14px; }}
QPushButton:hover {{ border-color: {MUTED}; }}
QPushButton:focus {{ border: 2px solid {MARK}; }}
QPushButton:pressed {{ background: {SELECTED}; }}
QPushButton:disabled {{ color: {FAINT}; }}
QPushButton:checked {{ color: {INK}; background: {ACCENT}; border-color: {ACCENT}; font-weight: bold; }}
QPushButton#left:checked {{ background: {left}; border-color: {left}; }}
QPushButton#right:checked {{ background: {right}; border-color: {right}; }}
QPushButton#record:checked {{ color: {TEXT}; background: {RAISED}; border-color: {LEVELS["danger"]}; }}
QPushButton#stop {{ color: white; background: {stop}; border: none; border-radius: 8px; font-size: 24px;
    font-weight: bold; }}
QPushButton#stop:hover {{ background: #ef3b34; }}
QPushButton#stop:pressed {{ background: #a81f1a; }}
QPushButton#resume {{ color: {INK}; background: {ACCENT}; border: none; padding: 11px 20px; font-size: 15px;
    font-weight: bold; }}
QFrame#banner {{ background: {PANEL}; border: 1px solid {LINE}; border-radius: 8px; }}
QFrame#question {{ background: {PANEL}; border: 2px solid {LEVELS["question"]}; border-radius: 8px; }}
QFrame#halt {{ background: #42181a; border: 2px solid #d92d27; border-radius: 8px; }}
QCheckBox::indicator {{ width: {px(12)}px; height: {px(12)}px; border: 2px solid {MUTED}; }}
QCheckBox::indicator:checked {{ background: {ACCENT}; }}
QTreeWidget::item {{ padding: 3px; }}
QProgressBar {{ background: {RAISED}; border: none; max-height: 4px; }}
QProgressBar::chunk {{ background: {ACCENT}; }}
"""


def qcolor(color: palette.Color) -> QColor:
    """Return one of the renderer's colours for Qt."""
    return QColor.fromRgbF(*color)


def level_color(level: str) -> str:
    """Return the colour of the words of an alert of some `level`, such as "warning"."""
    return LEVELS.get(level, TEXT)


def scale() -> float:
    """Return the text size, with 1 for the usual."""
    return _look[0] / 100


def high_contrast() -> bool:
    """Return whether the colours are those of high contrast."""
    return _look[1]


def px(size: float) -> int:
    """Return a length in pixels, grown with the text.

    Args:
        size: The length at the usual text size.
    """
    return round(size * scale())


def wide(size: float) -> int:
    """Return a panel's width in pixels. It grows half as fast as the text, which wraps, to leave room for the scene.

    Args:
        size: The width at the usual text size.
    """
    return round(size * (1 + scale()) / 2)


def set_look(text_size: int, high_contrast: bool) -> None:
    """Change the text size and the colours of every window.

    Args:
        text_size: In percent of the usual. A small screen limits it to what still leaves Stop and the board in view.
        high_contrast: Whether to use white on black.
    """
    global _look, PANEL, RAISED, LINE, TEXT, MUTED, FAINT, SELECTED
    os.environ[_HANDED_DOWN] = f"{high_contrast:d}"
    if (screen := QApplication.primaryScreen()) is not None:
        room = min(screen.size().width() / _ROOM_FOR_DOUBLE[0], screen.size().height() / _ROOM_FOR_DOUBLE[1])
        text_size = min(text_size, max(100, 25 * int(8 * room)))
    if (text_size, high_contrast) != _look:
        _look = text_size, high_contrast
        PANEL, RAISED, LINE, TEXT, MUTED, FAINT, SELECTED = _HIGH_CONTRAST if high_contrast else _USUAL
        application: QApplication | None = QApplication.instance()
        if application is not None:
            apply_theme(application)


def adopt_contrast() -> None:
    """Take the contrast of the window that started this process, or else of the profile used at every start."""
    if given := os.environ.get(_HANDED_DOWN):
        set_look(_look[0], given == "1")
    elif (profile := profile_at_start()) is not None:
        set_look(_look[0], profile.options.high_contrast)


def apply_theme(application: QApplication) -> None:
    """Give the application its dark look, the same on every platform."""
    if not application.styleSheet():
        application.setStyle("Fusion")
    colors = QPalette(QColor(RAISED), QColor(PANEL))
    role = QPalette.ColorRole
    for roles, color in (
        ((role.WindowText, role.Text, role.ButtonText, role.HighlightedText), TEXT),
        ((role.Base, role.AlternateBase), RAISED),
        ((role.Highlight,), SELECTED),
    ):
        for each in roles:
            colors.setColor(each, QColor(color))
    for each in (role.WindowText, role.Text, role.ButtonText):
        colors.setColor(QPalette.ColorGroup.Disabled, each, QColor(FAINT))
    application.setPalette(colors)
    style = _style()
    if _look[1]:
        style += f"QComboBox, QAbstractItemView {{ border: 1px solid {LINE}; }}"
    application.setStyleSheet(
        re.sub(r"font-size: (\d+)px", lambda size: f"font-size: {px(int(size[1]))}px", style)
    )

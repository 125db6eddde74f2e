"""The window's way to the dialog."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QWidget

from app.ui.widgets import show_dialog, show_error
from app.ui.workbench import Workbench

if TYPE_CHECKING:
    from app.sensing.feeds import LiveCameras

_NO_CAMERAS = "These objects come from the scene. To use cameras, start with --set world.source=cameras."


def edit_objects(window: QWidget, workbench: Workbench) -> None:
    """Open the dialog, or bring it to the front."""

    def cameras() -> LiveCameras | None:
        return workbench.session.cameras if workbench.session else None

    if cameras() is None:
        if workbench.session is not None:
            show_error(window, _NO_CAMERAS)
        return
    from app.ui.objects_dialog import ObjectsDialog  # only a session with cameras loads perception

    if dialog := window.findChild(ObjectsDialog):
        dialog.activateWindow()
    else:
        show_dialog(ObjectsDialog(cameras, window))

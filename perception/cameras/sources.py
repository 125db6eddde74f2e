"""Opening a source of frames from the text that names it in a rig file or on the command line."""

from pathlib import Path

from perception.cameras.folder import FILES, FolderSource
from perception.cameras.frame import FrameSource
from robot.errors import InputError
from robot.files.rig_file import names_a_device

RECORDINGS = (".bag", ".db3")


def open_source(text: str) -> FrameSource:
    """Open a frame folder, a recording or a live camera.

    Args:
        text: The path of a frame folder, of a folder of them or of a RealSense recording; a RealSense's
            serial number; or "realsense" or nothing for the only camera attached. An existing folder comes
            first.

    Raises:
        TandemError: It is none of these, or cannot be opened.
    """
    path = Path(text).expanduser() if text.startswith(("~/", "~\\")) else Path(text)
    try:
        is_folder, exists = bool(text) and path.is_dir(), path.exists()
    except OSError as error:
        raise InputError(f"{text}: cannot be read: {error.strerror}") from None
    if is_folder:
        return FolderSource(path)
    if names_a_device(text):
        from perception.cameras.realsense import RealSenseCamera

        return RealSenseCamera(text if text.isdecimal() else "")
    if exists and path.suffix.lower() in RECORDINGS:
        from perception.cameras.realsense_recording import RealSenseRecording

        return RealSenseRecording(path)
    raise InputError(
        f"{text}: {'this is not a source of frames' if exists else 'there is no such file or folder'}; "
        f"valid choices: a folder with {', '.join(FILES)}, a folder of such folders, "
        f'a RealSense recording ({" or ".join(RECORDINGS)}), a serial number, or "realsense" for the only camera'
    )

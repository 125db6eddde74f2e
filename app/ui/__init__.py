"""The desktop: the live window, the playback window, a study's two windows, and drawing without a window."""

__all__: list[str] = []

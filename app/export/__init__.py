"""`tandem export`: recordings as CSV tables, MP4 videos and LeRobot data sets."""

__all__: list[str] = []

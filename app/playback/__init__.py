"""Playback without a window: its clock, and what is plotted and said about a recording."""

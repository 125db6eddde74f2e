"""Running trials without a display."""

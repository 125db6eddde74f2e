"""Running trials without a display, driven by the simulated operator or by an inputs file."""

"""The renderer that the headset and the desktop window share."""

"""What the operator is told, free of Qt. The window, the headset and the board all show these values."""

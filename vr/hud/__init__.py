"""What the operator in the headset does and is told, free of OpenXR and OpenGL."""

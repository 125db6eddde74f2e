"""Policy blending with primitives (Maeda)."""

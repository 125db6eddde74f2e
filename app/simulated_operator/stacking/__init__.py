"""The simulated operator for stacking in clutter: its `candidates` for a step, its `strategy` and its moves."""

"""Stacking tasks: their judge, and the simulated operator that digs objects out of clutter and stacks them."""

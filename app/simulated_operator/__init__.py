"""The simulated operator, trials and their measures."""

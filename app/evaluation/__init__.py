"""Whether a task was done, and the measures of a trial."""

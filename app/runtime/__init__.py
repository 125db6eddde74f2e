"""The control loop and the worker thread that runs it."""

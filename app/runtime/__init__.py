"""The robot's side: the control loop, the runtime around it, and the client through which an operator reaches it."""

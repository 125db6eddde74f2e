"""Running on what cameras see: a driver whose world is the perceived one, fed by a process or in lockstep."""

"""What the control loop commands: the MuJoCo simulation, or real arms, behind one `Driver` interface."""

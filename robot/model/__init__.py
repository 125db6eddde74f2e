"""Arms, grippers, cameras and rigs, and their kinematics."""

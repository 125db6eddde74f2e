"""What lies on the table (`world`), what is to be done with it (`task` and its kinds), and both together (`scene`)."""

"""What lies on the table, and what is to be done with it."""

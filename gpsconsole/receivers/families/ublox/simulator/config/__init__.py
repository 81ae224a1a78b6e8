"""What the simulated receiver is set to, by legacy messages or by configuration keys."""

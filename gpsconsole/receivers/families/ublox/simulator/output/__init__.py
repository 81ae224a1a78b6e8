"""The messages that the simulated receiver sends about its fix and its state."""

"""Random plans on faulty simulators, each outcome compared with the simulator's true state."""

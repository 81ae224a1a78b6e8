"""The Furuno GN-80 and the San Jose FV-18, which has a Furuno GN-79 inside."""

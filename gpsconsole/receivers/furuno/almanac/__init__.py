"""The almanac dumps of the GN-80 and the FV-18."""

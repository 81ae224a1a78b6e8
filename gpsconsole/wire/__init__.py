"""Bytes to frames to epochs, with no I/O."""

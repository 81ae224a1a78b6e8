"""Frames to one epoch for each receiver cycle. Start with `assembler`."""

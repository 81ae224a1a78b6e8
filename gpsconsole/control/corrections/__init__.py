"""Corrections for a rover: getting them from their source, and passing them on."""

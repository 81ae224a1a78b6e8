"""Geodetic datums: their figures, and choosing one by name or number."""

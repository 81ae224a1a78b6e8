"""Procedures that the families share. `control` does not use them."""

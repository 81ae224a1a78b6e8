"""Setting up several marked sources at once."""

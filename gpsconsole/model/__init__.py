"""Frozen values and pure arithmetic that every other package shares."""

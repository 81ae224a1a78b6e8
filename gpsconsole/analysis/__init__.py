"""Conclusions drawn from epochs: trends, events, warnings and the merged sky."""

"""Passing the receiver's bytes on to other programs, one way."""

"""Almanacs: the orbit model, the file formats and sky prediction."""

"""This computer's clock, files and folders."""

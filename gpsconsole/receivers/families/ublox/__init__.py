"""u-blox receivers, from generation 6 to M10."""

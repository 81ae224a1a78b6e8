"""The receivers' side of the line, written from the manuals apart from the drivers."""

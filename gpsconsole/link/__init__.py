"""Our side of the line: the sources and the worker that reads and writes them."""

"""A transport for each kind of live source."""

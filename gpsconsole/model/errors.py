"""Errors that a user can act on. The message names the cause and the cure."""


class GpsConsoleError(Exception):
    """The base of every expected failure; `exit_code` is what the command line returns."""

    exit_code = 1


class InputError(GpsConsoleError):
    """Bad usage, a bad value or a bad file. No change was sent."""

    exit_code = 2


class SourceError(GpsConsoleError):
    """No port, or no receiver on it."""

    exit_code = 3


class LinkLostError(SourceError):
    """The source went away while it was in use."""


class TransferError(GpsConsoleError):
    """A transfer began and did not finish."""


class StorageError(GpsConsoleError):
    """A file could not be written."""

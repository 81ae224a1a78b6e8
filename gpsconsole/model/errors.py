"""Errors that a user can act on. The message names the cause and the cure."""


class GpsConsoleError(Exception):
    """The base of every expected failure; `exit_code` is what the command line returns."""

    exit_code = 1

    def __init__(self, message: str = "", *, command_line_hint: str = "") -> None:
        super().__init__(f"{message} {command_line_hint}" if command_line_hint else message)
        self.without_hint = message
        """The message for the console, where a flag or a shell command is of no use."""


class InputError(GpsConsoleError):
    """Bad usage, a bad value or a bad file. No change was sent."""

    exit_code = 2


class NoConsentError(InputError):
    """The user was asked for consent, or could not be, and did not give it."""

    def __init__(self, warning: str) -> None:
        super().__init__(f"{warning} Nothing was done.", command_line_hint="Add --yes to go on.")


class SourceError(GpsConsoleError):
    """No port, or no receiver on it."""

    exit_code = 3


class HeldByGpsdError(SourceError):
    """The port is busy, but gpsd runs, and `source` reaches the receiver through it."""

    def __init__(self, message: str, source: str) -> None:
        super().__init__(message, command_line_hint=f"Or go through gpsd, with the source {source}")
        self.source = source


class LinkLostError(SourceError):
    """The source went away while it was in use."""


class NoAnswerError(SourceError):
    """The receiver does not answer, so no work could begin."""


class TransferError(GpsConsoleError):
    """A transfer began and did not finish."""


class StorageError(GpsConsoleError):
    """A file could not be written."""

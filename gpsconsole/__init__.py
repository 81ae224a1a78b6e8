"""Watch and set up a GPS receiver, and prove every change. See docs/python.md."""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gpsconsole.api import Info, Receiver, Status, connect
    from gpsconsole.model.epoch import Epoch, Satellite
    from gpsconsole.model.errors import GpsConsoleError
    from gpsconsole.model.outcome import Outcome, Result
    from gpsconsole.receivers.logs import read_log

__all__ = [
    "Epoch",
    "GpsConsoleError",
    "Info",
    "Outcome",
    "Receiver",
    "Result",
    "Satellite",
    "Status",
    "connect",
    "read_log",
]

# Each is imported when it is first used, since every command starts by importing this file.
_HOMES = ("model.errors", "model.epoch", "model.outcome", "receivers.logs", "api")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'gpsconsole' has no attribute {name!r}")
        modules = (import_module(f"gpsconsole.{home}") for home in _HOMES)
        return next(getattr(each, name) for each in modules if hasattr(each, name))

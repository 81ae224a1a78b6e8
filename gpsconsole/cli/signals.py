"""Ending a command on a signal, in a way that leaves time to restore the receiver.

The first signal cancels the work, which then restores the receiver. Further signals are ignored,
because a closing terminal or a service manager may send several. Only a second Ctrl-C gives up.
"""

import os
import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_OUTPUT_GRACE_S = 2.0


@dataclass
class _State:
    stopping: bool = False
    ctrl_c_count: int = 0
    cancel: Callable[[], object] | None = None


_state = _State()


def stopping() -> bool:
    """True once a signal has asked the command to end."""
    return _state.stopping


@contextmanager
def handling_signals() -> Iterator[None]:
    """For the whole life of the process: afterwards the signals are ignored."""
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    for number in numbers:
        # Under nohup, SIGHUP stays ignored.
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _on_signal)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        if sys.platform != "win32":
            signal.setitimer(signal.ITIMER_REAL, 0)


@contextmanager
def on_stop(cancel: Callable[[], object] | None) -> Iterator[None]:
    """Within the block, a signal calls `cancel`.

    With None it raises KeyboardInterrupt, which is the only way out of a call that blocks.
    """
    before, _state.cancel = _state.cancel, cancel
    try:
        yield
    finally:
        _state.cancel = before


def discard_output(descriptor: int) -> None:
    """Send all further output nowhere, including what Python flushes at exit."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, descriptor)
    os.close(nowhere)


def _on_signal(number: int, frame: object) -> None:
    if number == signal.SIGINT:
        _state.ctrl_c_count += 1
    if _state.stopping and (number != signal.SIGINT or _state.ctrl_c_count < 2):
        return
    _state.stopping = True
    if sys.platform != "win32":
        signal.signal(signal.SIGALRM, _discard_blocked_output)
        signal.setitimer(signal.ITIMER_REAL, _OUTPUT_GRACE_S, _OUTPUT_GRACE_S / 4)
    if _state.cancel is None or _state.ctrl_c_count > 2:
        raise KeyboardInterrupt
    _state.cancel()


def _discard_blocked_output(number: int, frame: object) -> None:
    """An output that nobody reads must not keep us alive. Python retries the blocked write."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if not select.select([], [descriptor], [], 0.1)[1]:
                discard_output(descriptor)

"""Reading a log with every family's codec."""

import os
from collections.abc import Iterator
from pathlib import Path

from gpsconsole.link.log_file import log_epochs
from gpsconsole.model.epoch import Epoch
from gpsconsole.receivers.registry import codecs
from gpsconsole.wire.framer import Framer


def read_log(path: str | os.PathLike[str]) -> Iterator[Epoch]:
    """Each receiver cycle in a log of NMEA sentences or binary messages, read as it is needed."""
    return log_epochs(Path(path), None, Framer(codecs()))

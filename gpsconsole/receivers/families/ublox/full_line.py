"""Polling a unit whose output overflows the line.

Its buffer has room only just before a fix, and a reply that finds none is dropped. One that does
find room waits behind the whole buffer.
"""

from gpsconsole.link.worker import Worker

SPREAD_S = 1.1
"""The time over which a poll is repeated: a little more than the usual fix interval."""
_COPIES = 9
_LONGEST_MESSAGE = 300  # bytes, for all but the lists of satellites
_BUFFER_BYTES = 8192
_LONGEST_BACKLOG_S = 17


def backlog_s(line: Worker) -> float:
    return min(line.wire_time(_BUFFER_BYTES), _LONGEST_BACKLOG_S)


async def send_repeatedly(line: Worker, polls: bytes) -> None:
    """It stops when the output does, since the unit may have restarted at another speed."""
    end = line.clock.now() + SPREAD_S
    await line.write(polls)
    while line.clock.now() < min(end, line.last_frame_at + line.wire_time(_LONGEST_MESSAGE)):
        await line.write(polls, max(SPREAD_S / _COPIES - line.wire_time(len(polls)), 0))

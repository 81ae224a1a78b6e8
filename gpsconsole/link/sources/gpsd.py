"""One of the receivers that gpsd holds.

gpsd is asked for the receiver's own bytes, which come between its JSON reports. If those are in
a binary protocol that gives us no fix, it is asked for its translation into NMEA instead.
gpsd sends nothing to tell two receivers apart, so only one is ever watched.

A command goes to gpsd as hex in a ?DEVICE request, and gpsd writes it to the receiver.
"""

import asyncio
import json
import math
import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

from gpsconsole.link.sources.address import Source
from gpsconsole.link.sources.network import Socket
from gpsconsole.link.transport import Sink
from gpsconsole.model.errors import InputError, LinkLostError, SourceError
from gpsconsole.model.text import visible

Report = dict[str, Any]
Decoded = Literal["nothing", "messages", "a fix"]
"""The most that we can make of some bytes."""

_ANSWER_S = 10
_FIRST_CYCLE_S = 1.5
_CHECK_S = 2.0
_SET_UP_S = 2.5  # from naming a receiver, gpsd takes up to two of its cycles to set it up
_WORK_S = 150.0  # the longest that a piece of work listens between two commands
_MOST_BYTES = 255  # in one request
_LONGEST = 65_536
_OPENING = b'{"class":"'
_REPORT = re.compile(rb'\{"class":"[A-Z0-9]+"[^\n]*\n')
_NO_RECEIVER = re.compile(r"/dev/pps|ntrip://|dgpsip://")
_SEEN_GPS = 1  # a bit of a device's "flags"
STOP_GPSD = "Stop gpsd and open the receiver's own port."
_READ_ONLY = "This gpsd is read-only, so it passes no command on. Start it without -b."
_TRANSLATED = f"We get only gpsd's translation into NMEA, which holds no replies. {STOP_GPSD}"


class Gpsd(Socket):
    through_gpsd = True

    def __init__(
        self, source: Source, baud: int | None, decode: Callable[[bytes], Decoded]
    ) -> None:
        super().__init__(source, baud)
        self._decode = decode
        self._device = source.device
        self._translated = False
        self._present = True
        self._held = b""
        self._sample = b""
        """The receiver's bytes since the last check."""
        self._fixes_missed = 0
        self._checking: asyncio.Task[None] | None = None
        self._named_as: object = None
        """What gpsd takes the receiver for, and has since the time `_named_at`."""
        self._named_at = 0.0
        self._written_at = -math.inf
        self._writing = asyncio.Lock()
        self._answers: asyncio.Queue[Report] = asyncio.Queue(maxsize=1)

    @property
    def identity(self) -> str:
        return self._address_of(self._device)

    @property
    def _is_at_work(self) -> bool:
        return time.monotonic() - self._written_at < _WORK_S

    async def open(self, sink: Sink) -> None:
        reader = await self._connect()
        self._held = self._sample = b""
        self._named_as, self._written_at = None, -math.inf
        try:
            first = await self._start(reader)
        except BaseException:
            await self.close()
            raise
        self._checking = asyncio.create_task(self._keep_checking())
        self._reading = asyncio.create_task(self._read_after(first, reader, sink))

    async def close(self) -> None:
        if self._checking:
            self._checking.cancel()
        await super().close()

    async def settle(self) -> None:
        """Wait until gpsd has probed the receiver and set it up, as it does on opening the port."""
        deadline = time.monotonic() + _ANSWER_S
        while not self.unwritable and time.monotonic() < min(self._named_at + _SET_UP_S, deadline):
            self._send("?DEVICES")
            await asyncio.sleep(_SET_UP_S / 10)

    async def write(self, data: bytes) -> None:
        if self.unwritable:
            raise InputError(self.unwritable)
        self._written_at = time.monotonic()
        writing = asyncio.ensure_future(self._write_pieces(data))
        writing.add_done_callback(lambda done: done.cancelled() or done.exception())
        await asyncio.shield(writing)  # half a command would swallow the start of the next

    async def _write_pieces(self, data: bytes) -> None:
        """One request at a time, since gpsd drops a request that it reads in two parts."""
        async with self._writing:
            for start in range(0, len(data), _MOST_BYTES):
                request = {"path": self._device, "hexdata": data[start : start + _MOST_BYTES].hex()}
                self._answers = asyncio.Queue(maxsize=1)
                await super().write(f"?DEVICE={json.dumps(request)};\n".encode())
                try:
                    answer = await asyncio.wait_for(self._answers.get(), _ANSWER_S)
                except TimeoutError:
                    raise LinkLostError(f"{self.name} does not answer. Check gpsd.") from None
                if str(answer.get("message")).startswith("Can't open"):
                    raise LinkLostError(f"gpsd has lost {visible(self._device)}. Check the cable.")
                if answer["class"] == "ERROR":
                    raise SourceError(
                        f"gpsd did not pass the command on. {_quoted(answer)} It writes only to a "
                        "receiver that it has heard, and not at all if it was started with -b."
                    )

    async def _read_after(self, first: bytes, reader: asyncio.StreamReader, sink: Sink) -> None:
        sink.data(first)
        await self._read(reader, sink)

    async def _start(self, reader: asyncio.StreamReader) -> bytes:
        """Choose the receiver and the mode. Returns what has been read of the receiver."""
        named = self._source.device
        self._watch(named)
        report = await self._await_report(reader, "DEVICES", "ERROR")
        if report["class"] == "ERROR":
            raise SourceError(await self._explain_refusal(reader, report))
        devices = _devices(report)
        if not named:
            self._choose(devices)
            if not self._device:
                raise SourceError(
                    "gpsd has no receiver. Plug one in, or add its port with `gpsdctl add PORT`."
                )
            self._watch(self._device)
            if len(devices) > 1:  # until gpsd confirms the choice, their bytes are mixed
                while not (await self._await_report(reader, "WATCH")).get("device"):
                    pass
        self._learn(devices.get(self._device, {}))
        if devices.get(self._device, {}).get("native") and not self._translated:
            return await self._try_first_cycle(reader)
        return b""

    async def _await_report(self, reader: asyncio.StreamReader, *classes: str) -> Report:
        with suppress(OSError, ValueError):  # a timeout, or an endless line
            async with asyncio.timeout(_ANSWER_S):
                while line := await reader.readline():
                    report = _parse(line[line.find(_OPENING) :])
                    if report.get("class") in classes:
                        return report
        raise SourceError(
            f"{self.name} does not answer as gpsd does. Check the port; "
            "a plain stream of bytes is socket://HOST:PORT."
        )

    async def _explain_refusal(self, reader: asyncio.StreamReader, error: Report) -> str:
        cure = "Check that gpsd holds it."
        self._send("?DEVICES")
        with suppress(SourceError):
            if paths := _receivers(_devices(await self._await_report(reader, "DEVICES"))):
                cure = f"Name one that it holds: {', '.join(map(self._address_of, paths))}."
        return f"{_quoted(error)} {cure}"

    async def _try_first_cycle(self, reader: asyncio.StreamReader) -> bytes:
        """Hold a binary receiver's first bytes back, so that none are passed on as noise."""
        first = b""
        with suppress(OSError):
            async with asyncio.timeout(_FIRST_CYCLE_S):
                while len(first) < _LONGEST and (data := await reader.read(16_384)):
                    first += self._unwrap(data)
                    if self._decode(first) != "nothing":
                        return first
        if first:
            self._translate()
            with suppress(SourceError):
                await self._await_report(reader, "WATCH")
        return b""

    def _choose(self, devices: dict[str, Report]) -> None:
        """Stay with the receiver that we have, if gpsd still holds it."""
        paths = _receivers(devices)
        if self._device in paths:
            return
        was, self._device = self._device, paths[0] if paths else ""
        if self._device and (was or len(paths) > 1):
            text = f"Watching gpsd's receiver on {visible(self._device)}."
            if paths[1:]:
                text += f" It also holds {', '.join(map(self._address_of, paths[1:]))}."
            self.notices.send(text)

    def _address_of(self, device: str) -> str:
        host = self._source.target
        host = f"[{host}]" if ":" in host else host
        return f"gpsd://{host}:{self._source.port}:{visible(device)}"

    def _watch(self, device: str) -> None:
        mode = {"raw": 0, "nmea": True} if self._translated else {"raw": 2}
        which = {"device": device} if device else {}
        self._send(f"?WATCH={json.dumps({'enable': True, **mode, **which})}")

    def _send(self, request: str) -> None:
        if self._writer and not self._writer.is_closing():
            self._writer.write(f"{request};\n".encode())

    def _translate(self) -> None:
        self._translated, self.unwritable = True, _TRANSLATED
        self._watch(self._device)
        self.notices.send(
            "gpsd runs the receiver in a binary protocol, so this is gpsd's translation into NMEA."
        )

    async def _keep_checking(self) -> None:
        """At any time, gpsd may switch the receiver to binary, or lose it."""
        while True:
            await asyncio.sleep(_CHECK_S)
            sample, self._sample = self._sample, b""
            if not sample:
                self._send("?DEVICES")
            elif not self._translated and not sample.isascii():
                decoded = self._decode(sample)
                if decoded == "nothing":
                    self._translate()
                elif decoded == "messages" and not self._is_at_work:  # they may be replies
                    self._send("?POLL")  # does gpsd make more of them?
                else:
                    self._fixes_missed = 0

    def _on_report(self, report: Report) -> None:
        if report.get("class") == "POLL" and not self._translated:
            fixes = [each for each in _objects(report, "tpv") if each.get("mode") in (2, 3)]
            has_fix = any(each.get("device") == self._device for each in fixes)
            self._fixes_missed = self._fixes_missed + 1 if has_fix else 0
            if self._fixes_missed >= 2:  # the first may have come just after our sample
                self._translate()
        elif report.get("class") == "DEVICES":
            self._on_devices(_devices(report))
        elif report.get("class") in ("DEVICE", "ACK", "ERROR"):
            if report.get("path") == self._device:
                self._learn(report)
            if self._answers.empty():
                self._answers.put_nowait(report)

    def _learn(self, device: Report) -> None:
        if type(baud := device.get("bps")) is int and 0 < baud < 10**8:
            self.baud = baud
        if not self._translated:  # gpsd 3.22 does not tell, and drops the commands
            self.unwritable = _READ_ONLY if device.get("readonly") in (True, "true") else ""
        if (named_as := (device.get("driver"), device.get("subtype"))) != self._named_as:
            self._named_as, self._named_at = named_as, time.monotonic()

    def _on_devices(self, devices: dict[str, Report]) -> None:
        if self._device not in devices and not self._source.device and _receivers(devices):
            if self._is_at_work and self._writer:
                self._writer.transport.abort()  # the rest of the work must not reach another unit
                return
            self._choose(devices)
            self._watch(self._device)
        self._learn(devices.get(self._device, {}))
        was_present, self._present = self._present, self._device in devices
        if was_present and not self._present:
            self.notices.send(f"gpsd has lost {visible(self._device)}. Waiting for it to return.")

    def _unwrap(self, data: bytes) -> bytes:
        data = self._held + data
        for line in _REPORT.findall(data):
            self._on_report(_parse(line))
        data = _REPORT.sub(b"", data)
        start = _unfinished_report(data)
        data, self._held = data[:start], data[start:]
        self._sample = (self._sample + data)[-_LONGEST:]
        return data


def _unfinished_report(data: bytes) -> int:
    """Where a report begins that is still to be completed; else the end."""
    start = data.find(_OPENING, data.rfind(b"\n") + 1)
    if start >= 0 and len(data) - start <= _LONGEST:
        return start
    start = data.rfind(b"{")
    return start if start >= 0 and _OPENING.startswith(data[start:]) else len(data)


def _parse(line: bytes) -> Report:
    with suppress(ValueError, RecursionError):
        if isinstance(report := json.loads(line), dict):
            return report
    return {}


def _quoted(error: Report) -> str:
    return f"gpsd says: {visible(str(error.get('message'))[:200]).rstrip('.')}."


def _objects(report: Report, key: str) -> list[Report]:
    listed = report.get(key)
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []


def _devices(report: Report) -> dict[str, Report]:
    return {str(each["path"]): each for each in _objects(report, "devices") if "path" in each}


def _receivers(devices: dict[str, Report]) -> list[str]:
    """Without pulse inputs and correction services. Those known to give positions come first."""

    def gives_positions(path: str) -> bool:
        flags = devices[path].get("flags")
        return isinstance(flags, int) and bool(flags & _SEEN_GPS)

    paths = [path for path in devices if not _NO_RECEIVER.match(path)]
    return sorted(paths, key=gives_positions, reverse=True)

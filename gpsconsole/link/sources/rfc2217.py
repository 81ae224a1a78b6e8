"""A serial port behind a server that speaks RFC 2217, such as ser2net."""

import re

import serial

from gpsconsole.link.sources.serial_port import POLL_S, PyserialPort
from gpsconsole.model.errors import LinkLostError, SourceError


class Rfc2217Port(PyserialPort):
    _ignore_control = False
    """A server whose port has no DTR or RTS never confirms that it has set them."""

    def gone(self) -> LinkLostError:
        return LinkLostError(f"{self.name} has gone away. Check the server and the network.")

    def _stuck(self) -> SourceError:
        return SourceError(f"{self.name} does not respond. Check the server and the network.")

    def _connect(self) -> serial.Serial:
        url, form = self.name, self.character_format
        if self._ignore_control:
            url += "&ign_set_control" if "?" in url else "?ign_set_control"
        try:
            port = serial.serial_for_url(url, self.baud, *form, timeout=POLL_S)
        except Exception as error:
            if "option 'control'" in str(error) and not self._ignore_control:
                self._ignore_control = True
                return self._connect()
            raise SourceError(self._explain(str(error))) from error
        return port

    def _explain(self, error: str) -> str:
        if "support RFC2217" in error:
            plain = "socket://" + self.name.partition("://")[2].partition("?")[0]
            return (
                f"{self.name} does not answer in RFC 2217. Switch that on at the server, check "
                f"that no other client holds the port, or use {plain}."
            )
        if "rejected value" in error or "parameter change" in error:
            return (
                f"{self.name} does not take {self.baud} baud, {self.character_format}. "
                "Check the speed and the framing, and that the server can open its port."
            )
        cause = re.sub(r"^Could not open port \S+: |\[\w+ -?\d+\] ", "", error).rstrip(".")
        return (
            f"Cannot reach {self.name}: {cause}. Check the address, and that the server is running."
        )

"""The machine's serial ports, and why one would not open. Nothing here opens a port."""

import errno
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gpsconsole.host.files import WINDOWS_PORT
from gpsconsole.model.errors import HeldByGpsdError, SourceError

_LIST_THEM = "`gpsconsole ports` lists the ports."
_MASTERS = {"/dev/ptmx", "/dev/pts/ptmx"}
_CURES = {
    "gpsd": "Stop it (sudo systemctl stop gpsd.socket gpsd).",
    "ModemManager": "Wait half a minute, or stop it (sudo systemctl stop ModemManager).",
}
_GPSD_PORT_OPTION = re.compile(r" (?:-[bGnNpr]*S ?|--port[ =])(\d+)")


class Port(NamedTuple):
    device: str
    description: str | None
    usb_id: str | None
    """Vendor and product, as in 067b:2303."""
    identity: str | None
    """What stays the same when a USB device returns under another name."""
    location: str | None = None
    """The USB socket that it sits in."""


class UsbDevice(NamedTuple):
    """A USB port as it was when we opened it."""

    port: Port
    has_twin: bool
    """Cheap adapters can share a serial number. Then only the socket tells them apart."""

    @property
    def identity(self) -> str:
        socket = f"@{self.port.location}" if self.has_twin else ""
        return f"{self.port.identity}{socket}"

    def find(self) -> str | None:
        """Its present name, or None if it is not plugged in."""
        alike = [port for port in list_ports() if port.identity == self.port.identity]
        if self.has_twin or len(alike) > 1:
            alike = [port for port in alike if port.location == self.port.location]
        return alike[0].device if alike else None


def list_ports() -> list[Port]:
    """USB ports first."""
    from serial.tools.list_ports import comports

    ports = []
    for info in comports():
        usb_id = identity = None
        if info.vid is not None and info.pid is not None:
            usb_id = f"{info.vid:04x}:{info.pid:04x}"
            # Cheap adapters have no serial number, so the socket that they sit in must do.
            interface = (info.location or "").partition(":")[2]
            which = f"{info.serial_number}:{interface}" if info.serial_number else info.location
            identity = which and f"usb:{usb_id}:{which}"
        words = [text for text in (info.manufacturer, info.description) if text and text != "n/a"]
        description = " ".join(dict.fromkeys(words)) or None
        ports.append(Port(info.device, description, usb_id, identity, info.location))
    return sorted(ports, key=lambda port: (port.usb_id is None, len(port.device), port.device))


def canonical_name(device: str) -> str:
    """The one name of a port that has several: a link's target, or COM10 for com10."""
    if WINDOWS_PORT.fullmatch(device):
        return device.rpartition("\\")[2].upper()
    return os.path.realpath(device)


def usb_device(device: str) -> UsbDevice | None:
    """None unless `device` is a USB port that can be recognised later."""
    ports = list_ports()
    for port in ports:
        if port.identity and canonical_name(port.device) == canonical_name(device):
            twins = [each for each in ports if each.identity == port.identity]
            return UsbDevice(port, any(each.location != port.location for each in twins))
    return None


def holders(device: str) -> list[tuple[int, str]]:
    """The id and name of each other process that has the port open, where the system tells."""
    real, found = os.path.realpath(device), []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            targets = {link.name: _target(link) for link in (folder / "fd").iterdir()}
            open_as = [fd for fd, target in targets.items() if target == real]
            locked = any("FLOCK" in (folder / "fdinfo" / fd).read_text() for fd in open_as)
            # Whoever made a pseudo-terminal keeps both of its ends open, and reads only one.
            made_it = real.startswith("/dev/pts/") and _MASTERS & {*targets.values()}
            if open_as and (locked or not made_it) and int(folder.name) != os.getpid():
                found.append((int(folder.name), (folder / "comm").read_text().strip()))
    return found


def _target(link: Path) -> str:
    try:
        return str(link.readlink())
    except OSError:
        return ""


def gpsd_source(device: str, proc: Path = Path("/proc")) -> str:
    """The gpsd:// source for a port that gpsd has, or empty. Nothing is connected to.

    gpsd runs as a user of its own, so its open files are mostly hidden, but not its arguments.
    """
    real = os.path.realpath(device)
    for folder in proc.glob("[0-9]*"):
        with suppress(OSError):
            if (folder / "comm").read_bytes() != b"gpsd\n":
                continue
            words = os.fsdecode((folder / "cmdline").read_bytes()).split("\0")
            named = [word for word in words if word[:1] == "/" and os.path.realpath(word) == real]
            # udev adds a USB receiver later, under its plain name.
            may_be_added = "/tty" in real and not any(w.startswith("/dev/pts/") for w in words)
            if named or may_be_added:
                port = _GPSD_PORT_OPTION.search(" ".join(words))
                return f"gpsd://localhost:{port[1] if port else 2947}:{named[0] if named else real}"
    return ""


def busy_error(device: str, held_by: list[tuple[int, str]]) -> SourceError:
    pid, name = held_by[0] if held_by else (0, "")
    if name:
        cure = _CURES.get(name, "Close that program and try again.")
        message = f"{device} is busy: {name} (process {pid}) holds it. {cure}"
    else:
        message = (
            f"{device} is busy. Close the program that holds it; gpsd and ModemManager are the "
            "usual ones."
        )
    if name in ("", "gpsd") and (source := gpsd_source(device)):
        return HeldByGpsdError(message, source)
    return SourceError(message)


def open_error(device: str, error: Exception, settings: str) -> SourceError:
    """The cause and the cure of a port that would not open with these `settings`."""
    code, text, hint = getattr(error, "errno", None), str(error), ""
    refused = isinstance(error, ValueError | OverflowError) or errno.EINVAL in error.args[:1]
    # On Windows, a port that another program holds gives a PermissionError, of which pyserial
    # keeps only the repr. Its wording is in the user's language, but the class name is not.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in text:
        return busy_error(device, holders(device))
    if code in (errno.EACCES, errno.EPERM):
        message = f"No permission to open {device}. {_group_cure(device)}"
    elif code == errno.ENOENT or "FileNotFoundError" in text:
        message, hint = f"There is no port {device}. Check the cable and the name.", _LIST_THEM
    elif refused or "Cannot configure port" in text:
        message = f"{device} does not take {settings}. Check the speed and the framing."
    elif "Could not configure port" in text:
        message, hint = f"{device} is no working serial port. Choose another.", _LIST_THEM
    else:
        cause = os.strerror(code) if code else text.rstrip(".")
        message = f"Cannot open {device}: {cause}. Check the cable and the name."
    return SourceError(message, command_line_hint=hint)


def _group_cure(device: str) -> str:
    try:
        group = Path(device).group()
    except (OSError, KeyError, NotImplementedError):
        return "Ask for access to it."
    if group == "root":
        return "It belongs to the group root: give it to a group of yours with a udev rule."
    return f"Join its group with `sudo usermod -aG {group} $USER`, then log in again."

"""The machine's serial ports, and why one would not open. Nothing here opens a port."""

import errno
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_MASTERS = {"/dev/ptmx", "/dev/pts/ptmx"}
_CURES = {
    "gpsd": "Stop it (sudo systemctl stop gpsd.socket gpsd), or watch through gpsd://localhost.",
    "ModemManager": "Wait half a minute, or stop it (sudo systemctl stop ModemManager).",
}


class Port(NamedTuple):
    device: str
    description: str | None
    usb_id: str | None
    """Vendor and product, as in 067b:2303."""
    identity: str | None
    """What stays the same when a USB device returns under another name."""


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
        ports.append(Port(info.device, " ".join(dict.fromkeys(words)) or None, usb_id, identity))
    return sorted(ports, key=lambda port: (port.usb_id is None, len(port.device), port.device))


def identity_of(device: str) -> str | None:
    real = os.path.realpath(device)
    return next((p.identity for p in list_ports() if p.device in (device, real)), None)


def holders(device: str, proc: Path = Path("/proc")) -> list[tuple[int, str]]:
    """The id and name of each other process that has the port open, where the system tells."""
    real, found = os.path.realpath(device), []
    for folder in proc.glob("[0-9]*"):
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


def busy_message(device: str, held_by: list[tuple[int, str]]) -> str:
    if not held_by:
        return (
            f"{device} is busy. Close the program that holds it; gpsd and ModemManager are the "
            "usual ones."
        )
    pid, name = held_by[0]
    cure = _CURES.get(name, "Close that program and try again.")
    return f"{device} is busy: {name} (process {pid}) holds it. {cure}"


def explain_failure(device: str, error: Exception) -> str:
    """The cause and the cure of a port that would not open."""
    code = getattr(error, "errno", None)
    # On Windows a port that another program holds is "Access is denied".
    if code in (errno.EBUSY, errno.EAGAIN) or re.search("Access is denied", str(error)):
        return busy_message(device, holders(device))
    if code in (errno.EACCES, errno.EPERM):
        return f"No permission to open {device}. {_group_cure(device)}"
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"There is no port {device}. Check the cable; `gpsconsole ports` lists the ports."
    if "Could not configure port" in str(error):
        return f"{device} is no working serial port. `gpsconsole ports` lists the ports."
    cause = os.strerror(code) if code else str(error).rstrip(".")
    return f"Cannot open {device}: {cause}. Check the cable and the name."


def _group_cure(device: str) -> str:
    try:
        group = Path(device).group()
    except (OSError, KeyError, NotImplementedError):
        return "Ask for access to it."
    if group == "root":
        return "It belongs to the group root: give it to a group of yours with a udev rule."
    return f"Join its group with `sudo usermod -aG {group} $USER`, then log in again."

"""Pseudo-terminals, loopback servers and outside programs, all of the test's own making."""

import asyncio
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import pytest

from gpsconsole.simulator.terminal import SimulatedPort
from tests.simulators import make_simulator

GGA = b"$GPGGA,042626.001,3345.7471,N,11750.8451,W,1,04,8.7,32.28,M,,,,*16\r\n"
LONG_S = 30
# Not the key of a gpsd in real use. One for all runs, since gpsd as root leaves its segment behind.
OWN_MEMORY = {"GPSD_SHM_KEY": "0x47505354"}


def program(name):
    path = shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
    return path or pytest.skip(f"needs {name} (apt install {name})")


class Pty:
    def __init__(self):
        tty = pytest.importorskip("tty", reason="pseudo-terminals need a POSIX system")
        self.master, self.slave = os.openpty()
        self.path = os.ttyname(self.slave)
        tty.setraw(self.slave)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.unplug()

    def unplug(self):
        for fd in {self.master, self.slave} - {None}:
            os.close(fd)
        self.master = self.slave = None


@contextmanager
def in_background(work):
    """Runs `work(stop)` in a thread, until the block ends."""
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(LONG_S)


@contextmanager
def simulated_port(model, **switches):
    """Yields the path of a pseudo-terminal, and the simulator that talks on it."""
    pytest.importorskip("termios", reason="pseudo-terminals need a POSIX system")
    texts = {name: str(value) for name, value in switches.items()}
    simulator = make_simulator(model, texts, datetime.now(UTC))
    with SimulatedPort(simulator) as port, in_background(port.serve):
        yield port.path, simulator


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@contextmanager
def _server(command, port, **options):
    with ExitStack() as cleanup:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, **options)
        cleanup.callback(process.wait, LONG_S)
        cleanup.callback(process.kill)
        deadline = time.monotonic() + LONG_S
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(ConnectionRefusedError):
                socket.create_connection(("127.0.0.1", port), LONG_S).close()
                break
            time.sleep(0.02)
        else:
            pytest.fail(f"{command[0]} did not start listening; its status is {process.poll()}")
        yield port


def running_gpsd(*devices, options=("-b", "-n")):
    """The real gpsd, by default read-only. Yields its loopback port.

    It gives NTP no time from a device in /dev/pts, so it cannot move this machine's clock.
    """
    port = free_port()
    if "-n" not in options:  # it then opens them only after it has given up root's rights
        for device in devices:
            Path(device).chmod(0o666)
    command = [program("gpsd"), *options, "-N", "-S", str(port), *devices]
    return _server(command, port, env=os.environ | OWN_MEMORY)


@contextmanager
def running_ser2net(device, folder, accepter="telnet(rfc2217),tcp"):
    """The real ser2net. Yields its loopback port."""
    port, probe, config = free_port(), free_port(), folder / "ser2net.yaml"
    # It is seen to be up at its second port, since the first takes one client at a time.
    config.write_text(
        f"connection: &ours\n  accepter: {accepter},127.0.0.1,{port}\n"
        f"  connector: serialdev,{device},4800n81,local\n"
        f"connection: &probe\n  accepter: tcp,127.0.0.1,{probe}\n  connector: echo\n"
    )
    with _server([program("ser2net"), "-n", "-u", "-c", str(config)], probe):
        yield port


async def until(condition):
    async with asyncio.timeout(LONG_S):
        while not condition():
            await asyncio.sleep(0.01)

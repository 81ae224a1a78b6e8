"""Sharing from the command palette, with a real client."""

import socket

import pytest

from tests.link.real import LONG_S, free_port
from tests.tui.driving import drive
from tests.tui.form import command


async def submit(console, text, then):
    await console.press("ctrl+u")
    await console.type(text)
    await console.press("enter")
    await console.until(then, step=0.1)


def test_sharing_is_switched_on_counts_its_clients_outlives_the_source_and_is_switched_off():
    port = free_port()

    async def scene(console):
        await console.ready()
        await command(console, "Share the receiver")
        await submit(console, "[b]nonsense", then="Cannot share to '[b]nonsense'")
        await submit(console, f"tcp://:{port}", then="shared: 0 clients")
        with socket.create_connection(("127.0.0.1", port), LONG_S) as client:
            await console.until("shared: 1 client ", step=0.1)
            await console.wait(2)
            assert client.recv(99_999).startswith(b"$")
            await console.press("o", "y")
            await console.until(lambda: console.app.main_screen is None)
            console.app.connect("sim://gn80?lat=-33")
            await console.until(lambda: console.app.main_screen and console.context.ready)
            await console.wait(2)
            await command(console, f"Stop sharing to tcp://127.0.0.1:{port}")
            assert b",S," in client.makefile("rb").read()
        assert "shared:" not in console.text
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", port))

    drive("sim://gn80", scene)

"""ports, detect and simulate."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gpsconsole.cli.options import (
    PATH,
    Options,
    assignments,
    complete_model,
    json_option,
    source_options,
)
from gpsconsole.cli.terminal import show, show_json, show_table, tell

if TYPE_CHECKING:
    from gpsconsole.control.connection.session import Session


@click.command()
@json_option
def ports(as_json: bool) -> None:
    """List the serial ports, without opening any."""
    from gpsconsole.link.sources.ports import list_ports
    from gpsconsole.receivers.simulators import simulated_models
    from gpsconsole.storage.preferences import Preferences

    found, recent = list_ports(), Preferences().recent_sources
    simulators = [f"sim://{model}" for model in simulated_models()]
    if as_json:
        listed = [
            {"device": p.device, "description": p.description, "usb_id": p.usb_id} for p in found
        ]
        show_json({"ports": listed, "recent": recent, "simulators": simulators})
        return
    if not found:
        tell("There is no serial port. Plug in the receiver or its USB adapter.")
    rows = [(p.device, " ".join(filter(None, (p.description, p.usb_id)))) for p in found]
    rows += [(source, "used recently") for source in recent if source not in simulators]
    show_table([*rows, *((source, "simulator") for source in simulators)])


@click.command()
@source_options()
def detect(options: Options) -> None:
    """Find a receiver's model, speed and protocol."""
    from gpsconsole.cli.connection import with_source
    from gpsconsole.control.connection.detect import identify_log
    from gpsconsole.link.sources.address import parse_source
    from gpsconsole.receivers.contract.model import Identity
    from gpsconsole.receivers.registry import models

    serial = None

    async def work(session: "Session") -> tuple[Identity, int | None]:
        nonlocal serial
        await session.detect(always=True)
        identity = session.identity or Identity("nmea")
        if not identity.doubt:
            await session.read_nameplate()
        status, serial = session.status, session.status.serial
        identity = identity._replace(
            protocol=session.status.protocol, product=status.product, firmware=status.firmware
        )
        return identity, session.port.baud

    source = parse_source(options.source)
    identity, baud = (identify_log(source), None) if source.is_log else with_source(options, work)
    unit = {
        "product": identity.product or None,
        "firmware": identity.firmware or None,
        "serial": serial or None,
    }
    if options.as_json:
        found = {"model": identity.model, "baud": baud, "protocol": identity.protocol, **unit}
        show_json({**found, "doubt": identity.doubt or None, "candidates": identity.candidates})
    else:
        speed = f", {baud} baud" if baud else ""
        show(f"{models()[identity.model].title} ({identity.model}){speed}, {identity.protocol}")
        show_table((f"{name.capitalize()}:", text) for name, text in unit.items() if text)
    if identity.doubt:
        choice = " or ".join(f"--model {name}" for name in identity.candidates)
        tell(f"Not certain. {identity.doubt} Which is it? Tell other commands with {choice}.")
    sys.exit(4 if identity.doubt and identity.model != "nmea" else 0)


@click.command()
@click.argument("model", shell_complete=complete_model)
@click.argument("switches", nargs=-1, metavar="[SWITCH=VALUE...]")
@click.option("--link", type=PATH, help="Make a symbolic link to the port here.")
@click.option("--baud", type=int, help="The speed to start at, if the model has several.")
@click.option("--switches", "listing", is_flag=True, help="List the model's switches, and exit.")
@json_option
def simulate(
    model: str,
    switches: tuple[str, ...],
    link: Path | None,
    baud: int | None,
    listing: bool,
    as_json: bool,
) -> None:
    """Run a simulated receiver on a pseudo-terminal, until stopped."""
    import threading
    from datetime import UTC, datetime

    from gpsconsole.receivers.simulators import make_simulator
    from gpsconsole.simulator.terminal import SimulatedPort

    if listing:
        _list_switches(model, as_json)
        return
    typed, now = assignments(switches, "delay=1.5"), datetime.now(UTC)
    simulator = make_simulator(model, typed, now)
    if baud not in (None, simulator.baud):
        simulator = make_simulator(model, {**typed, "baud": str(baud)}, now)
    with suppress(KeyboardInterrupt), SimulatedPort(simulator, link) as port:
        # The history goes by serial number, so two simulators must not have the same one.
        simulator.unit_name = str(link.absolute() if link else port.path)
        if as_json:
            show_json({"port": port.path, "model": model, "baud": simulator.baud})
        else:
            show(port.path)
        tell(f"Simulating {model} at {simulator.baud} baud. Ctrl-C stops it.")
        port.serve(threading.Event())


def _list_switches(model: str, as_json: bool) -> None:
    from gpsconsole.receivers.simulators import switches_of
    from gpsconsole.simulator.switches import describe_switches

    switches = describe_switches(switches_of(model))
    if as_json:
        show_json({"model": model, "switches": switches})
        return
    for each in switches:
        show(f"{each['name']}={each['default']}  ({each['takes']})")
        show(click.wrap_text(each["help"], initial_indent="    ", subsequent_indent="    "))
    tell(f"Give them as SWITCH=VALUE here, or in a source: 'sim://{model}?delay=1&lose=0.2'.")

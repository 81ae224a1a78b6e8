"""The corrections and mounts commands."""

from asyncio import CancelledError

import click

from gpsconsole.cli.connection import run_until_stopped, with_receiver
from gpsconsole.cli.options import (
    Options,
    json_option,
    rtcm_baud_option,
    send_position_option,
    share_option,
    source_options,
)
from gpsconsole.cli.terminal import ask_for_passwords, show_json, show_table, tell
from gpsconsole.control.connection.session import Session
from gpsconsole.control.corrections.service import Corrections, Tally, dgps_state
from gpsconsole.control.corrections.stream import parse_rtcm_source
from gpsconsole.link.sources.address import CorrectionSource
from gpsconsole.link.sources.caster import fetch_mounts
from gpsconsole.link.sources.caster_address import parse_caster
from gpsconsole.model.coordinates import parse_position
from gpsconsole.model.errors import InputError
from gpsconsole.wire.ntrip import nearest_first


@click.command()
@source_options()
@click.argument("rtcm_source", metavar="RTCM-SOURCE", type=click.Path(readable=False))
@send_position_option
@rtcm_baud_option
@share_option
def corrections(
    options: Options, rtcm_source: str, send_position: bool, rtcm_baud: int | None
) -> None:
    """Forward RTCM corrections from a caster, file, port or socket.

    A caster is ntrip://[USER[:PASSWORD]@]HOST[:PORT]/MOUNT, or ntrip+tls:// for TLS.

    Only whole, valid messages reach the receiver. Everything else is dropped and counted.
    """
    parse_rtcm_source(rtcm_source)
    ask_for_passwords(rtcm_source)
    wanted, restored = CorrectionSource(rtcm_source, rtcm_baud, send_position), True

    def show_tally(session: Session, tally: Tally) -> None:
        tell(f"{tally}; {dgps_state(session)}.")
        if options.as_json:
            latest = session.feed.latest
            counts = {"messages": tally.messages, "dropped_bytes": tally.dropped}
            show_json({"bytes": tally.forwarded, "quality": latest and latest.quality, **counts})

    async def work(session: Session) -> None:
        nonlocal restored
        service = Corrections(session, wanted)
        try:
            await service.run_alone()
        except CancelledError:  # the usual end for a source that never ends
            if session.left_as:
                restored = False
            else:
                show_tally(session, service.tally)
            raise
        show_tally(session, service.tally)

    try:
        with_receiver(options, work)
    except KeyboardInterrupt:
        if not restored:
            raise


@click.command()
@click.argument("caster")
@click.option("--near", metavar="LAT,LON", help="List the nearest first. It is not sent anywhere.")
@json_option
def mounts(caster: str, near: str | None, as_json: bool) -> None:
    """List the bases of an NTRIP caster.

    CASTER is ntrip://[USER[:PASSWORD]@]HOST[:PORT], or ntrip+tls:// for TLS.
    """
    address = parse_caster(caster)
    try:
        here = None if near is None else parse_position(near)
    except ValueError as error:
        raise InputError(f"--near takes LAT,LON, such as 52.4,9.7. {error}") from None
    ask_for_passwords(caster)
    found = run_until_stopped(fetch_mounts(address))
    found = nearest_first(found, *here) if here else found
    if as_json:
        show_json({"mounts": [each._asdict() for each in found]})
    elif found:
        show_table([("Mount", "Distance", "Place", "Format", "Needs"), *(m.cells for m in found)])
    else:
        tell(f"{address} lists no mounts. A hidden one works all the same, if you know its name.")

"""The corrections command."""

from typing import TYPE_CHECKING

import click

from gpsconsole.cli.options import Options, source_options
from gpsconsole.cli.terminal import show_json, tell

if TYPE_CHECKING:
    from gpsconsole.control.connection.session import Session


@click.command()
@source_options()
@click.argument("rtcm_source", metavar="RTCM-SOURCE", type=click.Path(readable=False))
@click.option("--rtcm-baud", type=click.IntRange(50), help="The speed of a serial RTCM-SOURCE.")
def corrections(options: Options, rtcm_source: str, rtcm_baud: int | None) -> None:
    """Forward RTCM corrections from a file, port or socket.

    Only whole, valid messages reach the receiver. Everything else is dropped and counted.
    """
    from asyncio import CancelledError

    from gpsconsole.cli.connection import with_receiver
    from gpsconsole.control.corrections import Tally, dgps_state, forward
    from gpsconsole.link.sources.address import parse_source

    source, tally, restored = parse_source(rtcm_source), Tally(), True

    def show_tally(session: "Session") -> None:
        tell(f"{tally}; {dgps_state(session)}.")
        if options.as_json:
            latest = session.feed.latest
            counts = {"messages": tally.messages, "dropped_bytes": tally.dropped}
            show_json({"bytes": tally.forwarded, "quality": latest and latest.quality, **counts})

    async def work(session: "Session") -> None:
        nonlocal restored
        try:
            await forward(session, source, rtcm_baud, tally)
        except CancelledError:  # the usual end for a source that never ends
            if session.left_as:
                restored = False
            else:
                show_tally(session)
            raise
        show_tally(session)

    try:
        with_receiver(options, work)
    except KeyboardInterrupt:
        if not restored:
            raise

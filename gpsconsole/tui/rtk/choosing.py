"""Asking where corrections come from, and for a caster's password and mount."""

from textual.widgets import Input

from gpsconsole.control.corrections.stream import parse_rtcm_source
from gpsconsole.link.sources.address import CorrectionSource, Source
from gpsconsole.link.sources.caster import fetch_mounts
from gpsconsole.link.sources.caster_address import (
    Caster,
    is_caster,
    parse_caster,
    set_password_aside,
)
from gpsconsole.model.errors import InputError, SourceError
from gpsconsole.tui.base_app import BaseApp
from gpsconsole.tui.base_dialog import Confirm, T, TextPrompt
from gpsconsole.tui.context import Context
from gpsconsole.tui.dialogs.picker import Choose
from gpsconsole.tui.row_list import Item
from gpsconsole.tui.text import plain
from gpsconsole.wire.ntrip import Mount, nearest_first

_CHOICES = """\
ntrip://USER@HOST        lists the caster's bases
ntrip://USER@HOST/MOUNT  one of them; ntrip+tls:// for TLS
socket://HOST:PORT       a base that shares its RTCM
PORT or FILE             a radio, or a recording
sim://MODEL?mode=base    a simulated base

A password is asked for next."""


class AddressPrompt(TextPrompt[T]):
    """A password that is typed into the address goes from the screen as soon as it is entered."""

    def respond(self, key: str) -> None:
        try:
            self._field.value = set_password_aside(self._field.value.strip())
        except InputError as error:
            self.complain(error.without_hint)
        else:
            super().respond(key)


async def ask_for_password(app: BaseApp, address: str, as_base: bool = False) -> None:
    """If the address names a caster whose password is not known."""
    if is_caster(address) and (caster := parse_caster(address)).lacks_password(as_base):
        field = Input(password=True, compact=True)

        async def keep(typed: str) -> None:
            caster.keep_password(typed)

        text = f"For {caster}. It is kept only until the console ends."
        await app.ask(TextPrompt("Password", text, "Log in", field, keep))


async def choose_corrections(context: Context, last: str) -> CorrectionSource | None:
    """None if the user cancels."""

    async def accept(typed: str) -> CorrectionSource | None:
        await ask_for_password(context.app, typed)
        try:
            if is_caster(typed) and not (caster := parse_caster(typed)).mount:
                prompt.text.update(plain(f"Asking {caster} for its bases…"))
                return await _choose_mount(context, caster, await fetch_mounts(caster))
            source = parse_rtcm_source(typed)
        except SourceError as error:
            raise InputError(error.without_hint) from None
        finally:
            prompt.text.update(plain(_CHOICES))
        if isinstance(source, Source) and source.kind == "stdin":
            raise InputError("The console reads its keys there. Name a file, a port or a caster.")
        if isinstance(source, Source) and source.kind in ("serial", "rfc2217"):
            speeds = 57600, 115200, 38400, 19200, 9600, 4800
            at = await context.app.ask(Choose("The radio's speed", "", [*map(str, speeds)]))
            return None if at is None else CorrectionSource(typed, speeds[at])
        return CorrectionSource(typed)

    field = Input(last, placeholder="ntrip://", compact=True, max_length=500)
    prompt = AddressPrompt("Corrections from", _CHOICES, "Connect", field, accept)
    return await context.app.ask(prompt)


async def _choose_mount(
    context: Context, caster: Caster, mounts: list[Mount]
) -> CorrectionSource | None:
    if not mounts:
        raise InputError(f"{caster} lists no mounts. If you know one, add /MOUNT.")
    epoch, text = context.session.feed.latest, "There is no fix yet, so there are no distances."
    if epoch and epoch.lat is not None and epoch.lon is not None:
        mounts, text = nearest_first(mounts, epoch.lat, epoch.lon), "The nearest come first."
    width = min(max(len(each.mount) for each in mounts), 20)
    items = [
        Item(
            f"{name:{width}} {distance:>11}  {place[:20]:20}",
            " · ".join(filter(None, (form, needs and f"needs {needs}"))),
        )
        for name, distance, place, form, needs in (each.cells for each in mounts)
    ]
    if (at := await context.app.ask(Choose(f"Bases of {caster.server}", text, items))) is None:
        return None
    mount = mounts[at]
    if mount.needs_position:
        text = f"{mount.mount} needs the rover's position. It would go to {caster.server}."
        if not await context.app.ask(Confirm("Send the position?", text, "Send")):
            return None
    return CorrectionSource(str(caster._replace(mount=mount.mount)), None, mount.needs_position)

"""Makes the frames of any message that has a rate."""

from collections.abc import Callable

from gpsconsole.receivers.families.ublox.simulator.config import keys as k
from gpsconsole.receivers.families.ublox.simulator.frames import NMEA, RTCM, rtcm, ubx
from gpsconsole.receivers.families.ublox.simulator.messages import MESSAGES, Message
from gpsconsole.receivers.families.ublox.simulator.output import corrections, sentences
from gpsconsole.receivers.families.ublox.simulator.output import navigation_messages as navigation
from gpsconsole.receivers.families.ublox.simulator.output import satellite_messages as satellites
from gpsconsole.receivers.families.ublox.simulator.output import status_messages as status
from gpsconsole.receivers.families.ublox.simulator.output.moment import Moment

# Each function has the name of its message.
_PAYLOADS: dict[str, Callable[[Moment], bytes]] = {
    write.__name__: write
    for write in (
        *(navigation.nav_pvt, navigation.nav_sol, navigation.nav_status, navigation.nav_dop),
        *(navigation.nav_posllh, navigation.nav_posecef, navigation.nav_velned),
        *(navigation.nav_velecef, navigation.nav_timeutc, navigation.nav_timegps),
        *(navigation.nav_clock, navigation.nav_eoe, navigation.nav_svin, navigation.tim_svin),
        *(satellites.nav_sat, satellites.nav_svinfo, satellites.nav_orb, satellites.rxm_rawx),
        *(status.mon_hw, status.mon_rf, status.tim_tp),
    )
}
_SENTENCES: dict[str, Callable[[Moment], list[bytes]]] = {
    write.__name__: write
    for write in (
        *(sentences.gga, sentences.gll, sentences.gsa, sentences.gsv, sentences.rmc),
        *(sentences.vtg, sentences.zda, sentences.gst, sentences.gns),
        *(sentences.pubx_00, sentences.pubx_04),
    )
}


def switched_on(values: k.Values, port: int) -> list[tuple[Message, int]]:
    """The messages that `port` sends, each with the number of fixes from one to the next."""
    protocols = {NMEA: k.NMEA, RTCM: k.RTCM3}
    return [
        (message, every)
        for message in MESSAGES
        if (every := values.get(message.key(port)))
        and values.get(k.sends(port, protocols.get(message.group, k.UBX)))
    ]


def frames_of(message: Message, moment: Moment, port: int) -> list[bytes]:
    name = message.name
    if name in _PAYLOADS:
        return [ubx(message.group, message.id, _PAYLOADS[name](moment))]
    if name in _SENTENCES:
        return _SENTENCES[name](moment)
    if name == "rxm_sfrbx":
        return [ubx(message.group, message.id, each) for each in satellites.rxm_sfrbx(moment)]
    if message.group == RTCM:
        return [rtcm(payload) for payload in _corrections(int(name[-4:]), moment, port)]
    return []


def _corrections(kind: int, moment: Moment, port: int) -> list[bytes]:
    if kind == 1005:
        return corrections.station(moment)
    if kind == 1230:
        return corrections.glonass_biases(moment)
    return corrections.observations(moment, kind, port)

"""Makes the frames of any message that has a rate."""

from collections.abc import Callable

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config.settings import interval_ms
from gpsconsole.receivers.families.ublox.simulator.frames import RTCM, ubx
from gpsconsole.receivers.families.ublox.simulator.messages import MESSAGES, Message
from gpsconsole.receivers.families.ublox.simulator.navigation import TIME_ONLY
from gpsconsole.receivers.families.ublox.simulator.output import navigation_messages as navigation
from gpsconsole.receivers.families.ublox.simulator.output import satellite_messages as satellites
from gpsconsole.receivers.families.ublox.simulator.output import sentences
from gpsconsole.receivers.families.ublox.simulator.output import status_messages as status
from gpsconsole.receivers.families.ublox.simulator.output.moment import Moment
from gpsconsole.simulator import rtk

# Each function has the name of its message.
_PAYLOADS: dict[str, Callable[[Moment], bytes]] = {
    write.__name__: write
    for write in (
        *(navigation.nav_pvt, navigation.nav_sol, navigation.nav_status, navigation.nav_dop),
        *(navigation.nav_posllh, navigation.nav_posecef, navigation.nav_velned),
        *(navigation.nav_velecef, navigation.nav_timeutc, navigation.nav_timegps),
        *(navigation.nav_clock, navigation.nav_eoe, navigation.nav_svin, navigation.tim_svin),
        *(satellites.nav_sat, satellites.nav_svinfo, satellites.nav_orb, satellites.rxm_rawx),
        *(navigation.nav_hpposllh, navigation.nav_relposned, navigation.nav_timels),
        *(satellites.nav_sig, status.mon_span, status.sec_sig),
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
    return [
        (message, every)
        for message in MESSAGES
        if (every := values.get(message.key(port))) and values.get(k.sends(port, message.protocol))
    ]


def frames_of(message: Message, moment: Moment, port: int) -> list[bytes]:
    name = message.name
    if name == "rxm_rawx" and moment.product.firmware == "SPG":
        return []
    if name in _PAYLOADS:
        return [ubx(message.group, message.id, _PAYLOADS[name](moment))]
    if name in _SENTENCES:
        return _SENTENCES[name](moment)
    if name == "rxm_sfrbx":
        return [ubx(message.group, message.id, each) for each in satellites.rxm_sfrbx(moment)]
    if message.group == RTCM:
        return _corrections(message, moment, port)
    return []


def _corrections(message: Message, moment: Moment, port: int) -> list[bytes]:
    state, kind, station = moment.state, _rtcm_kind(message), moment.values.get(k.OWN_STATION, 0)
    if kind == 1005:
        has_position = state.kind == TIME_ONLY
        return [rtk.position_message(station, state.ecef, state.systems)] if has_position else []
    if kind == 1230:
        return [rtk.glonass_bias_message(station)] if "glonass" in state.systems else []
    tracked = [
        rtk.Tracked(
            each.number,
            *moment.range_and_rate(each),
            {signal.rtcm_id: cn0 for signal, cn0 in satellites.signals_of(state, each)},
        )
        for each in state.satellites
        if each.cn0 and each.system == rtk.observed_system(kind)
    ]
    if not (tracked and state.time_known):
        return []
    heard = {each.system for each in state.satellites if each.cn0}
    fix = moment.gps_ms // interval_ms(moment.values)
    is_last = not any(
        _rtcm_kind(each) > kind and rtk.observed_system(_rtcm_kind(each)) in heard
        for each, every in switched_on(moment.values, port)
        if each.group == RTCM and fix % every == 0
    )
    return [
        rtk.observation_message(
            kind, station, moment.gps_ms, moment.leap_s, tracked, is_last=is_last
        )
    ]


def _rtcm_kind(message: Message) -> int:
    return 1000 + message.id

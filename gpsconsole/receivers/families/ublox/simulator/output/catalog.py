"""Makes the frames of any message that has a rate."""

from collections.abc import Callable

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config.settings import interval_ms
from gpsconsole.receivers.families.ublox.simulator.frames import MESSAGES, RTCM, Message, ubx
from gpsconsole.receivers.families.ublox.simulator.navigation import TIME_ONLY, Moment
from gpsconsole.receivers.families.ublox.simulator.output import navigation_messages as navigation
from gpsconsole.receivers.families.ublox.simulator.output import satellite_messages as satellites
from gpsconsole.receivers.families.ublox.simulator.output import sentences
from gpsconsole.receivers.families.ublox.simulator.output import status_messages as status
from gpsconsole.simulator import rtk

# A UBX message's payload is made by the function of its name in one of these modules.
_PAYLOADS: dict[str, Callable[[Moment], bytes]] = {
    message.name: getattr(module, message.name)
    for module in (navigation, satellites, status)
    for message in MESSAGES
    if hasattr(module, message.name)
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
    if message.protocol == k.NMEA:
        return sentences.write(name, moment)
    if message.protocol == k.RTCM3:
        return _corrections(message, moment, port)
    if name == "rxm_sfrbx":
        return [ubx(message.group, message.id, each) for each in satellites.subframes(moment)]
    is_sent = name in _PAYLOADS and (name != "rxm_rawx" or moment.product.firmware != "SPG")
    return [ubx(message.group, message.id, _PAYLOADS[name](moment))] if is_sent else []


def _corrections(message: Message, moment: Moment, port: int) -> list[bytes]:
    state, kind, station = moment.state, 1000 + message.id, moment.values.get(k.OWN_STATION, 0)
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
        each.id > message.id and rtk.observed_system(1000 + each.id) in heard
        for each, every in switched_on(moment.values, port)
        if each.group == RTCM and fix % every == 0
    )
    time = (moment.gps_ms, moment.leap_s)
    return [rtk.observation_message(kind, station, *time, tracked, is_last=is_last)]

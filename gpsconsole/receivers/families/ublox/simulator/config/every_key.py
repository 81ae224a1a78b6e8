"""The keys that a unit holds besides those that have an effect here.

pyubx2 gives their names and ids. It is slow to import, so that waits until one of them is wanted.
Which product has which, and the factory's values, follow a real M9N, F9P and F9T. For the later
products they are inferred.
"""

import re
from functools import lru_cache

from gpsconsole.receivers.families.ublox.simulator import keys as k
from gpsconsole.receivers.families.ublox.simulator.config.factory import factory_values
from gpsconsole.receivers.families.ublox.simulator.messages import MESSAGES
from gpsconsole.receivers.families.ublox.simulator.products import X20, Product

PAGE = 64
"""The most keys that one message holds."""
# The keys of other kinds of product, and those about which `factory_values` decides.
_NOWHERE = (
    r"^SF|^PMP|QZSS_?L6|TP3|POLYGON|VERTEX|RTCM2X|_(AID|ESF|HNR)_|_THS|_PMP|DAHEADING|PVAT|_ATT"
    r"|NAV_(DGPS|NMI|PRIO)|NAV2_EELL|RXM_(ALM|EPH|IMES|SVSI|TM|MEAS\w?\d)|IMU|PROPLIMIT|D1D2"
    r"|^I2C_(PULL|REMAP)|^HW_(BYPASS|FLASH|OSC|SENS|TCXO)|^PM_(AUTO|POSRETRY|SELECTIVE)|COM_SIGN"
    r"|^SIGNAL|^TMODE|PROT_RTCM3X"
)
_ONLY_X20 = r"^NAVCOR|^NAVMASK|OSNMA|AUTHDATA|TRUSTED|DF028|RANGERATE|_OSR|TO_SCALE|HW_RF\d"
_ONLY_RTK = (
    r"^RTCM|^NAVHPG|SPARTN|NAV2|HPPOS|4072_0|_PL_|MON_SYS|SIGLOG|GEO_PRN|1_TO_5|BASELINE|DRSTR"
)
_DEFAULTS = {
    r"NAVSPG_PL_ENA|TP_DRSTR|QZSS_USE_SLAS_DGNSS|USB_SELFPOW|NMEA_CONSIDER|INPROT_SPARTN": 1,
    r"DET_POL|ANA_USE_ANA|PM_UPDATEEPH": 1,
    r"INFIL_MINSVS|ITFM_BBTHRESHOLD|DGNSSMODE": 3,
    r"INFMSG_NMEA": 7,
    r"COGMAXSPEED|PM_(ACQ|POSUPDATE)PERIOD": 10,
    r"ITFM_CWTHRESHOLD|SUP_SHORT_PIN": 15,
    r"COGMAXPOSACC|SPI_MAXFF": 50,
    r"OUTFIL_PACC|ANA_ORBMAXERR": 100,
    r"OUTFIL_[PT]DOP": 250,
    r"OUTFIL_TACC|SLAS_MAX_BASELINE": 350,
    **{"SUP_OPEN_PIN": 8, "SUP_SWITCH_PIN": 16, "ON_SHORT_US": 500, "VOLTCTRL": 1},
    **{"ALTVAR": 10_000, "DGNSSTO$": 60, "INFIL_MAXSVS": 32, "OUTFIL_FACC": 150},
    **{"USRDAT_FLAT": k.float_bits(298.257223563), "USRDAT_MAJA": k.float_bits(6_378_137)},
    **{"WKNROLLOVER": 2117, "COGLPGAIN": 76, "VELLPGAIN": 153, "PRNSCANMASK": 0x72B88},
    **{"I2C_ADDRESS": 0x84, "VENDOR_ID": 0x1546, "PRODUCT_ID": 0x01A9, "RINV_DATA_SIZE": 22},
}
# Each of these runs over four keys of eight bytes.
_TEXTS = {
    "USB_VENDOR_STR": b"u-blox AG - www.u-blox.com",
    "USB_PRODUCT_STR": b"u-blox GNSS receiver",
    "RINV_CHUNK": b"Notice: no data saved!",
}
# How many keys of a real F9P no public list names, by their first two bytes. Their ids are made up.
_UNNAMED = {
    **{0x2001: 30, 0x3001: 28, 0x3002: 1, 0x1004: 1, 0x2009: 6, 0x1011: 12, 0x2011: 14, 0x1014: 10},
    **{0x2022: 8, 0x1033: 5, 0x1034: 19, 0x1041: 11, 0x2052: 4, 0x2053: 3, 0x2064: 4, 0x1065: 7},
    **{0x1081: 5, 0x1082: 5, 0x1083: 5, 0x1084: 5, 0x1085: 5, 0x10A1: 3, 0x10A3: 31, 0x40A3: 11},
    **{0x40A4: 14, 0x40A5: 10, 0x40A6: 1, 0x20C5: 2, 0x20C6: 39, 0x50C6: 12, 0x40D0: 2},
    **{0x10F6: 15, 0x50F6: 7},
}
_FIRST_UNNAMED_ITEM = 0xE00


@lru_cache(maxsize=32)
def every_key(product: Product, *, whole_pages: bool) -> k.Values:
    """All the factory's values. With `whole_pages`, there is a multiple of `PAGE` of them."""
    from pyubx2 import UBX_CONFIG_DATABASE

    lacking = re.compile(_lacking_names(product))
    rates = {message.key(port) for message in MESSAGES for port in k.PORTS}
    decided = {*rates, *k.SECOND_PULSE, *k.SECOND_PULSE.values()}
    values = {
        key: _default(name[4:])
        for name, (key, _) in UBX_CONFIG_DATABASE.items()
        if key not in decided and not lacking.search(name[4:])
    }
    for head, count in _UNNAMED.items():
        first = head << 16 | _FIRST_UNNAMED_ITEM
        values |= {key: key % 2 for key in range(first, first + count)}
    values |= factory_values(product)
    count = 250 if product.rtk else 140  # the rates of messages that have no public name
    count += -(len(values) + count) % PAGE if whole_pages else 0
    first = 0x20910000 | _FIRST_UNNAMED_ITEM
    return values | dict.fromkeys(range(first, first + count), 0)


def _lacking_names(product: Product) -> str:
    """A pattern for the names, without `CFG_`, of the keys that the product does not have."""
    has = {
        _NOWHERE: False,
        _ONLY_X20: product.generation == X20,
        _ONLY_RTK: product.rtk,
        "RTCM_3X": product.sends_rtcm,
        "TYPE1007": product.timing,
        "^PM_|^ANA|^BATCH|AOPSTATUS|NAV_EELL|SIGATTCOMP": len(product.bands) == 1,
        "USE_PPP": not product.rtk,
        "IONOONLY": len(product.bands) > 1,
        "^ITFM": product.protocol < 40,
        "JAMDET|SPOOFDET|NOT_IN_PRNMASK": product.sec_sig_version == 2,
        "HW_RF_LNA": product.generation == 10,
        "NAVIC": "navic" in product.systems,
        "TP1": product.generation != X20,
        "TP2": k.SECOND_PULSE[k.PULSE_ON] in factory_values(product),
        "DRSTR_TP2": product.generation == X20,
        **{k.PORT_NAMES[port].upper(): port in product.ports for port in k.PORTS},
    }
    return "|".join(pattern for pattern, present in has.items() if not present)


def _default(name: str) -> int:
    if name.startswith("MSGOUT"):  # most keys are these
        return 0
    if text := _TEXTS.get(name[:-1]):
        return int.from_bytes(text[8 * int(name[-1]) :][:8], "little")
    return next((value for pattern, value in _DEFAULTS.items() if re.search(pattern, name)), 0)

"""The Furuno GN-80 and the San Jose FV-18, which speak $PFEC.

Nothing is acknowledged, so everything is read back, at one command a second. GPset is read with
GPsrq, GPint with GPirq, and GPdif with GPdrq. An interval of 0 sends a sentence once and then
switches it off, so a sentence is fetched that way only after two replies have said that it is off.

The driver rests on the manuals: we have seen no real GPssd, GPisd, GPtst or almanac dump. The
GN-80's lacks the page for GPset's letters D, G, H, M, S and T, which are taken from the FV-18's.
Its letters for the maximum DOP and the DGPS time-out are not known. The FV-18's limits datums to
171 yet lists 254, so all are offered. Clear mode 4 is outside the command's range, and is not used.
"""

from pathlib import Path

DATUM_TABLE = Path(__file__).with_name("datums.tsv")

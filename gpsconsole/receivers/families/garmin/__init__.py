"""Garmin's OEM sensors (GPS 15, 16, 17, 18, 18x and 25), which speak $PGRM.

PGRMC and PGRMC1 hold the settings, and the unit stores both by itself. A good command is echoed,
and a bad one is answered with the standing values. No query tells the model or the sentences.

The driver rests on single pages of Garmin's specifications, three real configuration replies and
real logs. We have seen no two-way log, no table of factory values, and no $GPALM that is known to
come from a Garmin. These are inferred: an empty field in a reply is a setting that the unit lacks;
a unit without PGRMC1 lacks PGRMM and PGRMB too; $GPALM has the scales of the broadcast almanac.
"""

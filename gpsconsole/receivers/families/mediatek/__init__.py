"""MediaTek receivers (MT3329, MT3333, MT3339), which speak $PMTK.

Some firmware acknowledges what it ignores, so only a query or the output proves a change. The
driver rests on GlobalTop's and MediaTek's packet manuals, two real logs, and real replies that
other programs quote. The layout of PMTK711, the almanac record, rests on one real record.
"""

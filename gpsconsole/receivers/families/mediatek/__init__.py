"""MediaTek receivers, which speak `$PMTK`."""

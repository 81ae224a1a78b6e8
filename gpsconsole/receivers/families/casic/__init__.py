"""CASIC receivers (AT6558, ATGM332D, ATGM336H, Quectel L76K), which speak $PCAS and binary."""

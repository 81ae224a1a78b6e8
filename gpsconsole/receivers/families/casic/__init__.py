"""CASIC receivers (AT6558, ATGM332D, ATGM336H, Quectel L76K), which speak $PCAS and binary.

A text command gets no answer, so settings go in binary wherever there is a message for them. Each
CFG message gets an ACK or a NAK. Without a payload it is a poll, whose data come before its ACK.

The driver rests on specification 4.2.0.3, the hardware notes of casictool and satpulse, and real
exchanges with firmware URANUS5 and URANUS6. URANUS6 lays several messages out anew, and we have
seen only its elevation mask written. Any other firmware is only watched.
"""

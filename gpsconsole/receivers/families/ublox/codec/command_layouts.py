"""The fields of what a host sends, and of the replies of the same name: CFG, AID and MGA."""

from gpsconsole.receivers.families.ublox.codec.layout import Message

_PORT_PROTOCOLS = "12 X2 Input <protocols>; 14 X2 Output <protocols>; 16 X2 Flags"
_PORT_RATES = "2 U1 On I2C; 3 U1 On UART1; 4 U1 On UART2; 5 U1 On USB; 6 U1 On SPI"
_DATUM = """{} R8 Semi-major axis [m]; {} R8 Inverse flattening; {} R4 X shift [m];
    {} R4 Y shift [m]; {} R4 Z shift [m]; {} R4 X rotation [″]; {} R4 Y rotation [″];
    {} R4 Z rotation [″]; {} R4 Scale [ppm]"""
_DATUM_OFFSETS = (0, 8, 16, 20, 24, 28, 32, 36, 40)
# A position is sent as ECEF or as angles, and a flag says which.
_POSITION = "4 I4 X or latitude [cm or 1e-7°]; 8 I4 Y or longitude [cm or 1e-7°];"
_POSITION += "12 I4 Z or height [cm];"

# fmt: off
COMMANDS = (
    Message("CFG-PRT", "Port", (1,), "0 U1 Poll of port <port>"),
    *(
        Message("CFG-PRT", "Port", (20,), begins=bytes([uart]), layout="""
            0 U1 Port <port>; 4 U4:6-7 Data bits <data_bits>; 4 U4:9-11 Parity <parity>;
            4 U4:12-13 Stop bits <stop_bits>; 8 U4 Speed [baud];""" + _PORT_PROTOCOLS)
        for uart in (1, 2)
    ),
    Message("CFG-PRT", "Port", (20,), "0 U1 Port <port>;" + _PORT_PROTOCOLS),
    Message("CFG-MSG", "Message rate", (2,)),
    Message("CFG-MSG", "Message rate", (3,), "2 U1 On this port"),
    Message("CFG-MSG", "Message rate", (8,), _PORT_RATES),
    Message("CFG-RATE", "Fix interval", (6,), """
        0 U2 Measurement interval [ms]; 2 U2 Measurements a fix; 4 U2 Time base <grid>"""),
    Message("CFG-INF", "Text messages", (1,), "0 U1 Poll of protocol <text_protocol>"),
    Message("CFG-INF", "Text messages", (0,), block_size=10, block="""
        0 U1 Protocol <text_protocol>; 4 X1 I2C <levels>; 5 X1 UART1 <levels>;
        6 X1 UART2 <levels>; 7 X1 USB <levels>; 8 X1 SPI <levels>"""),
    Message("CFG-NAV5", "Navigation settings", (36,), """
        0 X2 Applies to <nav5_mask>; 2 U1 Platform <platform>; 3 U1 Fix mode <fix_mode>;
        4 I4 Altitude in 2D [0.01 m]; 8 U4 Its variance [1e-4 m²]; 12 I1 Elevation mask [°];
        14 U2 PDOP mask [0.1]; 16 U2 TDOP mask [0.1]; 18 U2 Position accuracy mask [m];
        20 U2 Time accuracy mask [m]; 22 U1 Static hold speed [0.01 m/s]; 23 U1 DGPS timeout [s];
        24 U1 Satellites over threshold; 25 U1 Signal threshold [dB-Hz];
        28 U2 Static hold distance [m]; 30 U1 UTC standard"""),
    Message("CFG-NAVX5", "More navigation settings", (40, 44), """
        0 U2 Version; 2 X2 Applies to <navx5_mask>; 10 U1 Fewest satellites;
        11 U1 Most satellites; 12 U1 Signal mask [dB-Hz]; 14 U1 First fix in 3D <yes>;
        17 U1 Acknowledge aiding <yes>; 18 U2 Rollover week; 26 U1 PPP <yes>"""),
    Message("CFG-GNSS", "Constellations", (4,), """
        1 U1 Channels; 2 U1 Channels in use; 3 U1 Systems""", block_size=8, block="""
        0 U1 System <system>; 1 U1 Fewest channels; 2 U1 Most channels; 4 U4:0-0 On <yes>;
        6 X1 Signals"""),
    Message("CFG-SBAS", "SBAS", (8,), """
        0 X1 Mode <sbas_mode>; 1 X1 Used for <sbas_use>; 2 U1 Most channels;
        3 X1 PRNs from 152; 4 X4 PRNs from 120"""),
    Message("CFG-TP5", "Time pulse", (1,), "0 U1 Poll of pulse"),
    Message("CFG-TP5", "Time pulse", (32,), """
        0 U1 Pulse; 4 I2 Cable delay [ns]; 6 I2 Receiver delay [ns]; 8 U4 Period [µs or Hz];
        12 U4 Period when locked [µs or Hz]; 16 U4 Length [µs or duty];
        20 U4 Length when locked [µs or duty]; 24 I4 Own delay [ns]; 28 X4 Flags <pulse_flags>;
        28 U4:7-10 Time grid <grid>"""),
    Message("CFG-TMODE", "Time mode", (28,), """
        0 U4 Mode <time_mode>; 4 I4 X [0.01 m]; 8 I4 Y [0.01 m]; 12 I4 Z [0.01 m];
        16 U4 Variance [mm²]; 20 U4 Survey at least [s]; 24 U4 Survey variance [mm²]"""),
    Message("CFG-TMODE2", "Time mode", (28,), f"""
        0 U1 Mode <time_mode>; 2 U2:0-0 Position as <position_form>; {_POSITION}
        16 U4 Accuracy [1e-3 m]; 20 U4 Survey at least [s]; 24 U4 Survey accuracy [1e-3 m]"""),
    Message("CFG-TMODE3", "Time mode", (40,), f"""
        2 U1 Mode <time_mode>; 3 U1:0-0 Position as <position_form>; {_POSITION}
        16 I1 First, fine; 17 I1 Second, fine; 18 I1 Third, fine; 20 U4 Accuracy [1e-4 m];
        24 U4 Survey at least [s]; 28 U4 Survey accuracy [1e-4 m]"""),
    Message("CFG-RXM", "Power mode", (2,), "1 U1 Mode <low_power>"),
    Message("CFG-PMS", "Power setup", (8,), """
        1 U1 Setup <power_setup>; 2 U2 Period [s]; 4 U2 Time on [s]"""),
    Message("CFG-PM2", "Power saving", (44, 48), """
        0 U1 Version; 4 X4 Flags; 8 U4 Update period [ms]; 12 U4 Search period [ms];
        16 U4 Grid offset [ms]; 20 U2 Time on [s]; 22 U2 Shortest search [s]"""),
    Message("CFG-NMEA", "NMEA version", (4, 12, 20), """
        0 X1 Filter; 1 U1 Version <nmea_hex>; 2 U1 Most satellites; 3 X1 Flags <nmea_flags>;
        4 X4 Systems left out; 8 U1 Extended numbers <yes>; 9 U1 Talker <talker>;
        10 U1 Main talker in GSV <yes>"""),
    Message("CFG-DAT", "Datum", (2,), "0 U2 Number"),
    Message("CFG-DAT", "Datum", (44,), _DATUM.format(*_DATUM_OFFSETS)),
    Message("CFG-DAT", "Datum", (52,),
        "0 U2 Number; 2 C6 Name;" + _DATUM.format(*(8 + at for at in _DATUM_OFFSETS))),
    Message("CFG-ITFM", "Jamming monitor", (8,), """
        0 U4:0-3 Broadband threshold [dB]; 0 U4:4-8 Carrier threshold [dB]; 0 U4:31-31 On <yes>"""),
    Message("CFG-ANT", "Antenna supervisor", (4,), "0 X2 Flags <antenna_flags>; 2 X2 Pins"),
    Message("CFG-USB", "USB identity", (108,), """
        0 X2 Vendor id; 2 X2 Product id; 8 U2 Current [mA]; 10 X2 Flags; 12 C32 Vendor;
        44 C32 Product; 76 C32 Serial number"""),
    Message("CFG-RST", "Restart", (4,), "0 U2 Start <start>; 2 U1 Reset <reset>"),
    Message("CFG-CFG", "Clear, save or load settings", (12, 13), """
        0 X4 Clear <sections>; 4 X4 Save <sections>; 8 X4 Load <sections>;
        12 X1 Devices <devices>"""),
    Message("CFG-VALSET", "Set values", (4,), "1 X1 Layers <layers>", block_size=1),
    Message("CFG-VALDEL", "Delete stored values", (4,), "1 X1 Layers <layers>", block_size=4),
    Message("CFG-VALGET", "Values", (4,), "1 U1 Layer <layer>; 2 U2 Skipped", block_size=1,
        begins=b"\1"),
    Message("CFG-VALGET", "Ask for values", (4,), "1 U1 Layer <layer>; 2 U2 Skip", block_size=4),
    Message("ACK-ACK", "Accepted", (2,)),
    Message("ACK-NAK", "Refused", (2,)),
    Message("RXM-PMREQ", "Go to sleep", (8,), "0 U4 Duration [ms]; 4 X4 Flags <sleep_flags>"),
    Message("RXM-PMREQ", "Go to sleep", (16,), """
        4 U4 Duration [ms]; 8 X4 Flags <sleep_flags>; 12 X4 Woken by"""),
    Message("UPD-SOS", "Backup in flash", (4, 8), "0 U1 Command <backup>; 4 U1 Response"),
    Message("AID-ALM", "GPS almanac", (1,), "0 U1 Poll of PRN"),
    Message("AID-ALM", "GPS almanac", (8, 40), "0 U4 PRN; 4 U4 Week;"
        + ";".join(f"{4 * word - 4} X4 Word {word}" for word in range(3, 11))),
    Message("AID-INI", "Initial position and time", (48,), """
        0 I4 X or latitude [cm or 1e-7°]; 4 I4 Y or longitude [cm or 1e-7°];
        8 I4 Z or height [cm]; 12 U4 Position accuracy [0.01 m]; 18 U2 Week or date;
        20 U4 Time of week or of day; 24 I4 Fraction [ns]; 28 U4 Time accuracy [ms];
        32 U4 Time accuracy, fine [ns]; 36 I4 Clock drift; 44 X4 Flags <aid_flags>"""),
    Message("MGA-GPS", "GPS almanac", (36,), begins=b"\2", layout="""
        2 U1 PRN; 3 U1 Health; 4 U2 Eccentricity [2^-21]; 6 U1 Week modulo 256;
        7 U1 Reference time [4096 s]; 8 I2 Inclination offset [2^-19 semicircles];
        10 I2 Rate of right ascension [2^-38 semicircles/s]; 12 U4 Root of the axis [2^-11 √m];
        16 I4 Right ascension [2^-23 semicircles]; 20 I4 Argument of perigee [2^-23 semicircles];
        24 I4 Mean anomaly [2^-23 semicircles]; 28 I2 Clock bias [2^-20 s];
        30 I2 Clock drift [2^-38 s/s]"""),
    Message("MGA-INI", "Initial time", (24,), begins=b"\x10", layout="""
        3 I1 Leap seconds; 4 U2 Year; 6 U1 Month; 7 U1 Day; 8 U1 Hour; 9 U1 Minute; 10 U1 Second;
        12 U4 Fraction [ns]; 16 U2 Accuracy [s]; 20 U4 Accuracy, fine [ns]"""),
    Message("MGA-INI", "Initial position", (20,), begins=b"\1", layout="""
        4 I4 Latitude [1e-7 °]; 8 I4 Longitude [1e-7 °]; 12 I4 Above ellipsoid [0.01 m];
        16 U4 Accuracy [0.01 m]"""),
    Message("MGA-ACK", "Reply to aiding", (8,), """
        0 U1 Used <yes>; 2 U1 Reason <aid_refusal>; 3 X1 Message id; 4 H4 Its first bytes"""),
    Message("MGA-DBD", "Record of the navigation database", (12,), block_size=1),
)
# fmt: on

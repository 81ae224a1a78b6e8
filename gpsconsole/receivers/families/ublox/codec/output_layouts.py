"""The fields of what a receiver reports: NAV, TIM, MON, SEC and RXM. See layout.py."""

from gpsconsole.receivers.families.ublox.codec.layout import Message

_TOW = "0 U4 Time of week [ms];"

# fmt: off
OUTPUTS = (
    Message("NAV-PVT", "Position, velocity and time", (84, 92), _TOW + """
        4 U2 Year; 6 U1 Month; 7 U1 Day; 8 U1 Hour; 9 U1 Minute; 10 U1 Second;
        11 X1 Valid <pvt_valid>; 12 U4 Time accuracy [ns]; 16 I4 Fraction [ns]; 20 U1 Fix <fix>;
        21 X1 Flags <pvt_flags>; 21 U1:6-7 Carrier <carrier>; 23 U1 Satellites used;
        24 I4 Longitude [1e-7 °]; 28 I4 Latitude [1e-7 °]; 32 I4 Above ellipsoid [1e-3 m];
        36 I4 Above sea level [1e-3 m]; 40 U4 Horizontal accuracy [1e-3 m];
        44 U4 Vertical accuracy [1e-3 m]; 48 I4 North [1e-3 m/s]; 52 I4 East [1e-3 m/s];
        56 I4 Down [1e-3 m/s]; 60 I4 Speed [1e-3 m/s]; 64 I4 Course [1e-5 °];
        68 U4 Speed accuracy [1e-3 m/s]; 72 U4 Course accuracy [1e-5 °]; 76 U2 PDOP [0.01];
        84 I4 Vehicle heading [1e-5 °]; 88 I2 Declination [0.01 °]"""),
    Message("NAV-SOL", "Solution in ECEF", (52,), _TOW + """
        4 I4 Fraction [ns]; 8 I2 Week; 10 U1 Fix <fix>; 11 X1 Flags <fix_flags>; 12 I4 X [0.01 m];
        16 I4 Y [0.01 m]; 20 I4 Z [0.01 m]; 24 U4 Accuracy [0.01 m]; 28 I4 X speed [0.01 m/s];
        32 I4 Y speed [0.01 m/s]; 36 I4 Z speed [0.01 m/s]; 40 U4 Speed accuracy [0.01 m/s];
        44 U2 PDOP [0.01]; 47 U1 Satellites used"""),
    Message("NAV-STATUS", "State of the fix", (16,), _TOW + """
        4 U1 Fix <fix>; 5 X1 Flags <fix_flags>; 7 U1:3-4 Spoofing <spoofing>;
        7 U1:6-7 Carrier <carrier>; 8 U4 Time to first fix [1e-3 s]; 12 U4 Uptime [1e-3 s]"""),
    Message("NAV-POSLLH", "Position", (28,), _TOW + """
        4 I4 Longitude [1e-7 °]; 8 I4 Latitude [1e-7 °]; 12 I4 Above ellipsoid [1e-3 m];
        16 I4 Above sea level [1e-3 m]; 20 U4 Horizontal accuracy [1e-3 m];
        24 U4 Vertical accuracy [1e-3 m]"""),
    Message("NAV-HPPOSLLH", "Precise position", (36,), """
        3 U1:0-0 Invalid <yes>; 4 U4 Time of week [ms]; 8 I4 Longitude [1e-7 °];
        12 I4 Latitude [1e-7 °]; 16 I4 Above ellipsoid [1e-3 m]; 20 I4 Above sea level [1e-3 m];
        24 I1 Longitude, fine [1e-9 °]; 25 I1 Latitude, fine [1e-9 °];
        26 I1 Ellipsoid, fine [0.1 mm]; 27 I1 Sea level, fine [0.1 mm];
        28 U4 Horizontal accuracy [1e-4 m]; 32 U4 Vertical accuracy [1e-4 m]"""),
    Message("NAV-POSECEF", "Position in ECEF", (20,), _TOW + """
        4 I4 X [0.01 m]; 8 I4 Y [0.01 m]; 12 I4 Z [0.01 m]; 16 U4 Accuracy [0.01 m]"""),
    Message("NAV-VELECEF", "Velocity in ECEF", (20,), _TOW + """
        4 I4 X [0.01 m/s]; 8 I4 Y [0.01 m/s]; 12 I4 Z [0.01 m/s]; 16 U4 Accuracy [0.01 m/s]"""),
    Message("NAV-VELNED", "Velocity", (36,), _TOW + """
        4 I4 North [0.01 m/s]; 8 I4 East [0.01 m/s]; 12 I4 Down [0.01 m/s];
        16 U4 Speed in 3D [0.01 m/s]; 20 U4 Speed [0.01 m/s]; 24 I4 Course [1e-5 °];
        28 U4 Speed accuracy [0.01 m/s]; 32 U4 Course accuracy [1e-5 °]"""),
    Message("NAV-DOP", "Dilution of precision", (18,), _TOW + """
        4 U2 GDOP [0.01]; 6 U2 PDOP [0.01]; 8 U2 TDOP [0.01]; 10 U2 VDOP [0.01];
        12 U2 HDOP [0.01]; 14 U2 North DOP [0.01]; 16 U2 East DOP [0.01]"""),
    Message("NAV-TIMEGPS", "GPS time", (16,), _TOW + """
        4 I4 Fraction [ns]; 8 I2 Week; 10 I1 Leap seconds; 11 X1 Valid <gps_valid>;
        12 U4 Accuracy [ns]"""),
    Message("NAV-TIMEUTC", "UTC", (20,), _TOW + """
        4 U4 Accuracy [ns]; 8 I4 Fraction [ns]; 12 U2 Year; 14 U1 Month; 15 U1 Day; 16 U1 Hour;
        17 U1 Minute; 18 U1 Second; 19 X1 Valid <utc_valid>"""),
    Message("NAV-TIMELS", "Leap seconds", (24,), _TOW + """
        8 U1 Source; 9 I1 Leap seconds; 11 I1 Next change [s]; 12 I4 Time to it [s];
        16 U2 Its week; 18 U2 Its day; 23 X1 Valid <leap_valid>"""),
    Message("NAV-CLOCK", "Receiver's clock", (20,), _TOW + """
        4 I4 Bias [ns]; 8 I4 Drift [ns/s]; 12 U4 Time accuracy [ns];
        16 U4 Frequency accuracy [ps/s]"""),
    Message("NAV-EOE", "End of epoch", (4,), _TOW),
    Message("NAV-SAT", "Satellites", (8,), _TOW + "5 U1 Satellites", block_size=12, block="""
        0 U1 System <system>; 1 U1 Number; 2 U1 Signal [dB-Hz]; 3 I1 Elevation [°];
        4 I2 Azimuth [°]; 6 I2 Residual [0.1 m]; 8 X4 Flags <sat_flags>"""),
    Message("NAV-SVINFO", "Satellites", (8,), _TOW + "4 U1 Channels", block_size=12, block="""
        0 U1 Channel; 1 U1 Number; 2 X1 Flags <svinfo_flags>; 4 U1 Signal [dB-Hz];
        5 I1 Elevation [°]; 6 I2 Azimuth [°]; 8 I4 Residual [0.01 m]"""),
    Message("NAV-SIG", "Signals", (8,), _TOW + "5 U1 Signals", block_size=16, block="""
        0 U1 System <system>; 1 U1 Number; 2 U1 Signal id; 4 I2 Residual [0.1 m];
        6 U1 Signal [dB-Hz]; 7 U1 Quality; 10 X2 Flags <sig_flags>"""),
    Message("NAV-SVIN", "Survey-in", (40,), """
        4 U4 Time of week [ms]; 8 U4 Duration [s]; 12 I4 Mean X [0.01 m]; 16 I4 Mean Y [0.01 m];
        20 I4 Mean Z [0.01 m]; 24 I1 X, fine [0.1 mm]; 25 I1 Y, fine [0.1 mm];
        26 I1 Z, fine [0.1 mm]; 28 U4 Accuracy [1e-4 m]; 32 U4 Observations; 36 U1 Valid <yes>;
        37 U1 Running <yes>"""),
    Message("TIM-SVIN", "Survey-in", (28,), """
        0 U4 Duration [s]; 4 I4 Mean X [0.01 m]; 8 I4 Mean Y [0.01 m]; 12 I4 Mean Z [0.01 m];
        16 U4 Variance [mm²]; 20 U4 Observations; 24 U1 Valid <yes>; 25 U1 Running <yes>"""),
    Message("TIM-TP", "The next time pulse", (16,), _TOW + """
        4 U4 Fraction [2^-32 ms]; 8 I4 Quantisation error [ps]; 12 U2 Week;
        14 X1 Flags <pulse_report>"""),
    Message("TIM-TM2", "Time mark", (28,), """
        0 U1 Channel; 1 X1 Flags; 2 U2 Count; 4 U2 Rising, week; 6 U2 Falling, week;
        8 U4 Rising, time of week [ms]; 12 U4 Rising, fraction [ns];
        16 U4 Falling, time of week [ms]; 20 U4 Falling, fraction [ns]; 24 U4 Accuracy [ns]"""),
    Message("MON-VER", "Versions", (40,), "0 C30 Software; 30 C10 Hardware",
        block_size=30, block="0 C30 Extension"),
    *(
        Message("MON-HW", "Antenna and interference", (length,), f"""
            16 U2 Noise; 18 U2 Gain control; 20 U1 Antenna <antenna>;
            21 U1 Antenna power <antenna_power>; 22 U1:2-3 Jamming <jamming>;
            {level_at} U1 Jamming level""")
        for length, level_at in ((60, 45), (68, 53))
    ),
    Message("MON-RF", "Antenna and interference by band", (4,), "1 U1 Bands", block_size=24,
        block="""0 U1 Band; 1 U1:0-1 Jamming <jamming>; 2 U1 Antenna <antenna>;
        3 U1 Antenna power <antenna_power>; 12 U2 Noise; 14 U2 Gain control;
        16 U1 Jamming level"""),
    Message("MON-GNSS", "Constellations", (8,), """
        1 X1 Supported <systems>; 2 X1 Default <systems>; 3 X1 On <systems>; 4 U1 Most at once"""),
    Message("MON-COMMS", "Ports", (8,), "1 U1 Ports; 2 X1 Errors", block_size=40, block="""
        0 U2 Port <comms_port>; 2 U2 Waiting to be sent; 4 U4 Sent; 8 U1 Output buffer [%];
        9 U1 Output peak [%]; 12 U4 Received; 18 U2 Overruns; 36 U4 Skipped"""),
    Message("SEC-UNIQID", "Unique ID", (9,), "0 U1 Version; 4 H5 ID"),
    Message("SEC-UNIQID", "Unique ID", (10,), "0 U1 Version; 4 H6 ID"),
    Message("RXM-SFRBX", "Broadcast subframe", (8,), """
        0 U1 System <system>; 1 U1 Number; 4 U1 Words""", block_size=4, block="0 X4 Word"),
    Message("RXM-RAWX", "Raw measurements", (16,), """
        0 R8 Time of week [s]; 8 U2 Week; 10 I1 Leap seconds; 11 U1 Signals""", block_size=32,
        block="""0 R8 Range [m]; 8 R8 Carrier phase [cycles]; 16 R4 Doppler [Hz];
        20 U1 System <system>; 21 U1 Number; 24 U2 Locked [ms]; 26 U1 Signal [dB-Hz]"""),
    Message("RXM-RTCM", "Correction received", (8,), """
        1 U1:0-0 Bad checksum <yes>; 1 U1:1-2 Use <rtcm_use>; 4 U2 Station; 6 U2 Message"""),
)
# fmt: on

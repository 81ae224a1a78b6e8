"""Makes RTCM 2 messages, with the parity equations as IS-GPS-200 table 20-XIV writes them."""

# For each parity bit: which bit of the previous word it takes, and which data bits.
PARITY = (
    (29, (1, 2, 3, 5, 6, 10, 11, 12, 13, 14, 17, 18, 20, 23)),
    (30, (2, 3, 4, 6, 7, 11, 12, 13, 14, 15, 18, 19, 21, 24)),
    (29, (1, 3, 4, 5, 7, 8, 12, 13, 14, 15, 16, 19, 20, 22)),
    (30, (2, 4, 5, 6, 8, 9, 13, 14, 15, 16, 17, 20, 21, 23)),
    (30, (1, 3, 5, 6, 7, 9, 10, 14, 15, 16, 17, 18, 21, 22, 24)),
    (29, (3, 5, 6, 8, 9, 10, 11, 13, 15, 19, 22, 23, 24)),
)


def message(sequence=0, satellites=6):
    """The 24-bit words of a type 1 message from station 268."""
    body = b"".join(bytes([prn, 0, 9 * prn + sequence, 1, 7]) for prn in range(1, satellites + 1))
    body += b"\xaa" * (-len(body) % 3)
    words = [int.from_bytes(body[at : at + 3]) for at in range(0, len(body), 3)]
    second = (100 + sequence) << 11 | sequence % 8 << 8 | len(words) << 3
    return [0x66 << 16 | 1 << 10 | 268, second, *words]


def encode(messages, msb_first=False, lead_bits=0):
    """The bytes of a stream. `lead_bits` zeros shift it against the byte boundaries."""
    bits, previous = [0] * lead_bits, {29: 0, 30: 0}
    for word in (word for each in messages for word in each):
        data = [word >> 23 - n & 1 for n in range(24)]
        parity = [(previous[p] + sum(data[n - 1] for n in taken)) % 2 for p, taken in PARITY]
        bits += [bit ^ previous[30] for bit in data] + parity
        previous = {29: parity[4], 30: parity[5]}
    bits += [0] * (-len(bits) % 6)
    groups = ("".join(map(str, bits[at : at + 6])) for at in range(0, len(bits), 6))
    return bytes(0x40 | int(group if msb_first else group[::-1], 2) for group in groups)

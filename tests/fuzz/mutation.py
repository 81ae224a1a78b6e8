"""Edits that know of fields and lines. Coverage cannot guide a fuzzer through `float` or `re`."""

import re

_VALUE = re.compile(rb'"[^"\n]*"|[-+.\w]+|(?<=,)(?=,)')
_AWKWARD = (
    *("", " ", "0", "-0", "1", "-1", "00", "60", "99", "255", "1023", "1024", "9999", "65536"),
    *("nan", "inf", "-inf", "1e308", "-1e308", "1e400", "1e-320", "999999999999", "0.5", "1_0"),
    *("9" * 30, "9" * 400, "9" * 5000, "0x" + "F" * 4000, "0." + "0" * 400 + "1", "²", "٣", "."),
    *("235959.9999", "235960.9999", "000000", "311279", "010180", "9000.0000", "18000.0000"),
    *("None", "True", "true", "\\", '"', "=1+1", "[/]", "\x1b[2J", '"\\u001b[2J"', '"\\u0000"'),
    *("[]", "[[1]]", "[1.5]", '["a"]', "[true]", "{}", "{a = {b = 1}}", "[" * 2000, '""'),
    *("1979-05-27", "07:32:00", '"1-99999999999"', '"+99:99"', '"²"', '"1e999"', '"nan"'),
)
AWKWARD = tuple(word.encode() for word in _AWKWARD)


def mutate(data, chance):
    lines = data.split(b"\n")
    at, other = chance.randrange(len(lines)), chance.randrange(len(lines))
    values = list(_VALUE.finditer(lines[at]))
    kind = chance.random()
    if kind < 0.1:
        lines.insert(other, lines[at])
    elif kind < 0.2 or not values:
        del lines[at]
    elif kind < 0.3:
        lines[at] = lines[at][: chance.choice(values).end()]
    else:
        value = chance.choice(values)
        new = chance.choice(AWKWARD)
        if kind < 0.45:  # the same width, for the formats that have no separators
            new = re.sub(rb"\d", lambda _: b"%d" % chance.choice((0, 9, 9, 5)), value[0])
        elif kind < 0.55:
            new = b'"%s"' % new
        lines[at] = lines[at][: value.start()] + new + lines[at][value.end() :]
    return b"\n".join(lines)

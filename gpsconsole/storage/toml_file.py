"""TOML that a person wrote, within limits that are far above any real profile or theme.

Without them, `tomllib` takes quadratic time and memory over a long dotted key, and reads a number
in hex that is too long for Python to print.
"""

import tomllib
from typing import Any

from gpsconsole.host.files import check_nesting
from gpsconsole.model.text import decode_text

MOST_CHARACTERS = 120_000  # a profile of every key of a receiver has about 45,000
LONGEST_LINE = 1000


def parse_toml(data: bytes) -> dict[str, Any]:
    """Raises ValueError with the cause; TOMLDecodeError if that lies in the syntax."""
    text = decode_text(data)
    if len(text) > MOST_CHARACTERS:
        raise ValueError(f"it has over {MOST_CHARACTERS:,} characters")
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > LONGEST_LINE:
            raise ValueError(f"line {number} has over {LONGEST_LINE:,} characters")
    try:
        document = tomllib.loads(text.replace("\xa0", " "))  # web pages have no-break spaces
    except RecursionError:
        raise ValueError("it nests too deeply") from None
    check_nesting(document)
    return document

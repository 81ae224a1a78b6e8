"""Reading a check-up's trace, in order to replay it."""

from pathlib import Path

from pydantic import ValidationError

from gpsconsole.model.errors import InputError
from gpsconsole.model.text import decode_text
from gpsconsole.storage.trace import SIZE_LIMIT, Trace


def bytes_of(text: str) -> bytes:
    return text.encode() if text.startswith("$") or text.endswith("\n") else bytes.fromhex(text)


def read_trace(path: Path) -> Trace:
    """Raises InputError."""
    try:
        if not path.is_file() or path.stat().st_size > SIZE_LIMIT:
            raise InputError(f"{path} is no file of up to {SIZE_LIMIT:,} bytes. Check the path.")
        return Trace.model_validate_json(decode_text(path.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read the trace {path}: {error.strerror}.") from error
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["loc"] == ("version",):
            raise InputError(f"{path} is from a later gpsconsole. Upgrade to read it.") from None
        place = ".".join(map(str, problem["loc"][:2])) or "the file"
        raise InputError(
            f"{path} is not a whole trace ({place}: {problem['msg']}). "
            "Run the check-up again to make a new one."
        ) from None

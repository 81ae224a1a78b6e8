"""The last position and the last almanacs, kept for a receiver that has lost its memory.

What comes from a simulator is made up, so it has a file of its own and reaches no real receiver.
"""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, ValidationError

from gpsconsole.host.files import read_whole, write_errors_explained, write_whole
from gpsconsole.host.places import state_folder
from gpsconsole.model.errors import InputError, StorageError


class LastKnown(BaseModel):
    version: Literal[1] = 1
    position: (
        tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
        | None
    ) = None
    almanacs: dict[str, str] = {}
    """For each dump format, the latest download as the text of an almanac file."""


def path_of(simulated: bool) -> Path:
    return state_folder() / "last-known" / ("simulators.json" if simulated else "receivers.json")


def load(simulated: bool) -> LastKnown:
    """Empty if there is no file, or it is damaged. Raises StorageError for a later version's."""
    path = path_of(simulated)
    try:
        return LastKnown.model_validate_json(read_whole(path, "last position and almanac"))
    except ValidationError as error:
        if error.errors()[0]["loc"] == ("version",):
            raise StorageError(f"A later gpsconsole wrote {path}, so it is left alone.") from None
    except InputError:
        pass
    return LastKnown()


def store(known: LastKnown, simulated: bool) -> None:
    """Only the user may open its folder, since it holds a position. Raises StorageError."""
    path = path_of(simulated)
    with write_errors_explained(path):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_whole(path, known.model_dump_json(indent=1).encode())

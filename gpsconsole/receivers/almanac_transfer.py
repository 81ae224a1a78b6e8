"""What a driver can do with its receiver's almanac. It only reads and sends; `control` judges."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from gpsconsole.model.errors import InputError

if TYPE_CHECKING:
    from gpsconsole.almanac.dump_format import DumpFormat


@dataclass(frozen=True)
class Holdings:
    """What a receiver says of its almanac, short of the orbits. None where it does not say."""

    present: bool
    """Whether it holds any almanac."""
    count: int | None = None
    prns: tuple[int, ...] | None = None
    date: datetime | None = None

    @classmethod
    def listing(cls, prns: tuple[int, ...], date: datetime | None = None) -> "Holdings":
        """For a receiver that names every satellite whose almanac it holds."""
        return cls(present=bool(prns), count=len(prns), prns=prns, date=date)


class AlmanacTransfer(ABC):
    """With only `holdings` written, this is a receiver that tells what it holds and no more.

    The attributes describe the connected unit, so they may be set once its firmware is known.
    An upload is proved satellite by satellite if `download_format` can be decoded, and otherwise
    by `holdings` before and after.
    """

    download_format: "DumpFormat | None" = None
    """What `download` returns. None if the receiver cannot send its almanac."""
    upload_formats: "tuple[DumpFormat, ...]" = ()
    """What `upload` takes. Any other almanac is converted to the first that is not opaque."""
    no_download = "We know no way to download this receiver's almanac."
    no_upload = "We know no way to upload an almanac to this receiver."
    product = ""
    """If set, it is stored with a download, and an opaque dump goes only to the same product."""
    restarts = False
    """A download or an upload restarts the receiver, which may lose settings."""
    experimental = ""
    """Why an upload may not work, in a sentence, if no receiver is known to have taken one."""
    transfer_warning = ""
    """What a download or an upload does to the output, if anything."""

    @property
    def holdings_warning(self) -> str:
        """What `holdings` does to the output, if anything."""
        return ""

    @abstractmethod
    async def holdings(self) -> Holdings | None:
        """Ask the receiver, and update `status.almanac` if it names satellites.

        None if it does not answer.
        """

    async def download(self) -> bytes | None:
        """The dump: empty if the receiver holds no almanac, None if it does not answer.

        Raises TransferError if the dump began and is not whole.
        """
        raise InputError(self.no_download)

    async def upload(self, dump_format: "DumpFormat", data: bytes) -> Mapping[int, str]:
        """Send a dump, and return the PRNs that the receiver refused, each with its reason.

        It returns when the receiver is running again. However it ends, cancellation included, it
        must not leave the receiver waiting for more. Raises TransferError.
        """
        raise InputError(self.no_upload)

"""The address of a caster, and the one place where its password is kept.

A password is taken out of an address as soon as it is typed. No `Caster`, and no text that is
passed on, has it. So no message, file or traceback can show it.
"""

import os
import re
from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

from gpsconsole.model.errors import InputError

PASSWORD_VARIABLE = "GPSCONSOLE_NTRIP_PASSWORD"
FORM = "ntrip://[USER[:PASSWORD]@]HOST[:PORT]"
_PORTS = {"ntrip": 2101, "ntrip+tls": 443}
# The last @ ends the login, so neither an e-mail address nor a password needs escapes.
_ADDRESS = re.compile(r"([^:]*)://(?:(.*)@)?([^/]*)/?(.*)", re.DOTALL)
_PASSWORD = re.compile(r"(?!gpsd:|sim:)((?:[^:/]*:/+)?+[^:/]*):(.*)(@[^@]*)", re.DOTALL)
_typed_passwords: dict["Caster", str] = {}


class Caster(NamedTuple):
    scheme: str
    user: str
    host: str
    port: int
    mount: str = ""

    def __str__(self) -> str:
        user = f"{quote(self.user, safe='@')}@" if self.user else ""
        return f"{self.scheme}://{user}{self.server}{self.path if self.mount else ''}"

    @property
    def server(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def path(self) -> str:
        return "/" + quote(self.mount, safe="/+,=()!$&*~")

    def keep_password(self, password: str) -> None:
        """For the rest of this run. Without a mount, it holds for all of the caster's mounts."""
        if not password.isprintable():
            raise InputError("The password has a control character in it. Type it again.")
        _typed_passwords[self] = password

    def forget_password(self) -> None:
        """It was refused, so the console asks for it again."""
        if _typed_passwords.pop(self, None) is None:
            _typed_passwords.pop(self._replace(mount=""), None)

    def login(self, as_base: bool = False) -> tuple[str, str | None]:
        """The user and the password: as typed, else from the environment, else from ~/.netrc.

        Only a base logs in without a user. So the environment's password, which names no host, is
        not sent to a caster that is read without one.
        """
        for each in (self, self._replace(mount="")):
            if each in _typed_passwords:
                return self.user, _typed_passwords[each]
        if (self.user or as_base) and os.environ.get(PASSWORD_VARIABLE):
            return self.user, os.environ[PASSWORD_VARIABLE]
        user, password = _from_netrc(self.host)
        return (user, password) if self.user in ("", user) else (self.user, None)

    def lacks_password(self, as_base: bool = False) -> bool:
        return bool(self.user or as_base) and self.login(as_base)[1] is None


def is_caster(text: str) -> bool:
    return text.strip().partition("://")[0].lower() in _PORTS and "://" in text


def parse_caster(text: str, needs_mount: bool = False) -> Caster:
    """Its errors do not quote the text, in which a password may stand anywhere."""
    form = f"{FORM}/MOUNT" if needs_mount else FORM
    if not (is_caster(text) and (match := _ADDRESS.fullmatch(text.strip()))):
        raise InputError(f"That is no address of a caster. Write {form}, or ntrip+tls:// for TLS.")
    scheme, (user, colon, password) = match[1].lower(), (match[2] or "").partition(":")
    try:
        parts = urlsplit(f"//{match[3]}")
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        host, port = "", None
    if port == 0 or not re.fullmatch(r"[\w.:%-]+", host) or parts.netloc != match[3]:
        raise InputError(f"The caster's address has no valid host and port. Write {form}.")
    caster = Caster(scheme, unquote(user), host, port or _PORTS[scheme], unquote(match[4]))
    if not (caster.user + caster.mount).isprintable():
        raise InputError("The caster's address has a control character in it. Type it again.")
    if colon:
        caster.keep_password(unquote(password))
    if needs_mount and not caster.mount:
        hint = f"`gpsconsole mounts {caster}` lists them."
        raise InputError(f"{caster} names no mount. Write {form}.", command_line_hint=hint)
    return caster


def set_password_aside(word: str) -> str:
    """A typed word without its password, which is kept if the word names a caster."""
    start = re.match(r"--[\w-]+=|", word)
    option, text = (start[0], word[start.end() :]) if start else ("", word)
    if is_caster(text):
        return option + str(parse_caster(text))
    return option + without_password(text) if "://" in text else word


def without_password(text: str) -> str:
    """For quoting what may be a mistyped address."""
    match = _PASSWORD.fullmatch(text)
    return match[1] + match[3] if match else text


def _from_netrc(host: str) -> tuple[str, str | None]:
    """Its default entry is left out, since that is not meant for any caster in the world."""
    import netrc

    try:
        user, _, password = netrc.netrc().hosts.get(host, ("", "", None))
    except OSError:
        return "", None
    except (netrc.NetrcParseError, ValueError):  # their texts may quote a password
        raise InputError(
            "Cannot use ~/.netrc. Check its form, and that nobody else may read it (chmod 600)."
        ) from None
    return user, password

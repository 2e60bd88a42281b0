"""The kinds of value that the config holds, each with the check that says how to mend it."""

import codecs
import ipaddress
import os
import re
from pathlib import Path
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from illmail.errors import ConfigError, InputError
from illmail.formats.text import decode

_DOMAIN = r"@[A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?"
_LOCAL = r"[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+"


def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _matching(pattern: str, expected: str) -> AfterValidator:
    matches = re.compile(pattern).fullmatch

    def check(text: str) -> str:
        if not matches(text):
            raise ValueError(f"{text!r} is not {expected}")
        return text

    return AfterValidator(check)


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return folder / path.expanduser()


def _database(url: str, info: ValidationInfo) -> str:
    scheme, _, rest = url.partition("://")
    if scheme in ("postgresql", "postgres", "postgresql+psycopg"):
        return f"postgresql+psycopg://{rest}"
    if scheme == "sqlite" and rest.startswith("/") and rest not in ("/", "/:memory:"):
        return f"sqlite:///{_beside_config(Path(rest[1:]), info)}"
    raise ValueError('write "sqlite:///FILE" or "postgresql://USER@HOST/NAME"')


def _endpoint(text: object) -> object:
    if not isinstance(text, str | int):
        return text
    host, _, port = str(text).rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 65536):
        raise ValueError(f'{text!r} is not HOST:PORT, such as "127.0.0.1:2525"')
    return host.strip("[]") or "127.0.0.1", int(port)


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'{name!r} is not a time zone, such as "America/Winnipeg"') from None
    return name


def _charset(name: str) -> str:
    try:
        if "A:\t\n".encode(name) == b"A:\t\n":
            # Python's names for these are not the ones that MIME registers.
            known = codecs.lookup(name).name.replace("iso8859", "iso-8859")
            return "us-ascii" if known == "ascii" else known.replace("cp125", "windows-125")
    except (LookupError, ValueError):
        pass
    raise ValueError(f'{name!r} is not a mail charset, such as "utf-8", "latin-1" or "ascii"')


Address = Annotated[str, _matching(_LOCAL + _DOMAIN, "a mail address, such as ill@example.org")]
Sender = Annotated[
    str,
    _matching(f"({_LOCAL})?{_DOMAIN}", "a mail address or a domain, such as @example.org"),
    AfterValidator(lambda text: text.lower()),
]
Symbol = Annotated[str, _matching(r"[^\s,;]{0,63}[^\s,;:]", "a library symbol, such as XHLP")]
File = Annotated[Path, AfterValidator(_beside_config)]
DatabaseUrl = Annotated[str, AfterValidator(_database)]
Endpoint = Annotated[tuple[str, int], BeforeValidator(_endpoint)]
Port = Annotated[int, Field(ge=1, le=65535)]
Zone = Annotated[str, AfterValidator(_zone)]
Charset = Annotated[str, AfterValidator(_charset)]


class Table(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", str_strip_whitespace=True, defer_build=True
    )


class Secret(Table):
    password_env: str | None = None
    """The environment variable that holds the password."""
    password_file: File | None = None
    """A file that holds the password."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("give password_env or password_file, not both")
        return self

    def password(self) -> str:
        """Read at each use, so that a changed file needs no restart."""
        if self.password_file:
            try:
                return decode(self.password_file.read_bytes()).strip("\r\n")
            except (OSError, InputError) as error:
                raise ConfigError(f"password_file cannot be read: {error}") from error
        if password := os.environ.get(self.password_env or ""):
            return password
        raise ConfigError(f"password_env: set the environment variable {self.password_env}")

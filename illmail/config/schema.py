"""Every key of the config. docs/config.md is generated from this file."""

import datetime as dt
from collections import defaultdict
from functools import cached_property
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    Field,
    IPvAnyNetwork,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from illmail import limits
from illmail.config.values import (
    Address,
    Charset,
    DatabaseUrl,
    Endpoint,
    File,
    Port,
    Secret,
    Sender,
    Symbol,
    Table,
    Zone,
    is_loopback,
)

Form = Literal["iso", "gs", "plain"]
Language = Literal["en", "fr"]
Proof = Literal["dmarc", "auth", "network"]
Security = Literal["tls", "starttls", "none"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class Bridge(Table):
    address: Address
    """The address that every library mails, and the From of all that the bridge sends."""
    aliases: tuple[Address, ...] = ()
    """Further addresses that the listener accepts."""
    name: str = "ILL bridge"
    """The name beside the From address."""
    database: DatabaseUrl = Field("sqlite:///illmail.db", validate_default=True)
    """`sqlite:///FILE`, or `postgresql://...` for several nodes."""
    operator: Address | None = None
    """Who is told about held mail and failed deliveries."""
    libraries_file: File | None = None
    """A CSV file of further libraries, with a column for each `[[library]]` key used."""
    templates: File | None = None
    """A folder whose files replace the shipped templates of the same name."""
    timezone: Zone | None = None
    """Where days begin and end, such as `America/Winnipeg`. Unset: the machine's zone."""
    working_days: tuple[Weekday, ...] = Field(("mon", "tue", "wed", "thu", "fri"), min_length=1)
    """The days that count towards a lender's silence."""
    holidays: tuple[dt.date, ...] = ()
    """Dates that do not count."""
    remind_after_days: NonNegativeInt = 2
    """Working days of silence before the one reminder. 0: no reminder."""
    move_on_after_days: NonNegativeInt = 4
    """Working days of silence before the next lender is asked. 0: never."""
    close_after_days: PositiveInt = 30
    """Days to wait for the last message of a loan (check-in, or receipt of a copy)."""
    reorder_wait_minutes: NonNegativeInt = 10
    """How long a message that overtook its request waits for it."""
    digest_hour: int = Field(7, ge=0, le=23)
    """The hour from which the day's digests are sent."""
    erase_after_days: NonNegativeInt | None = None
    """Days after a transaction ends until its patron data and mail are erased. Unset: never."""
    require: tuple[Proof, ...] = ()
    """Proofs of a sender's identity, of which any one will do. Empty: From is believed."""
    networks: tuple[IPvAnyNetwork, ...] = ()
    """Source networks that count as the `network` proof, for every sender."""
    authserv_id: str | None = None
    """The name in our own boundary's Authentication-Results, or `microsoft`, which writes none."""
    max_mail_bytes: int = Field(limits.MAIL_BYTES, ge=1024, le=limits.MAIL_BYTES)
    """The largest mail accepted."""
    max_stranger_bytes: PositiveInt = 100 * 1024 * 1024
    """Room for held mail from strangers. When it is full, they are asked to try later."""

    @property
    def domain(self) -> str:
        return self.address.rpartition("@")[2].lower()

    def now(self) -> dt.datetime:
        return self.local(dt.datetime.now(dt.UTC))

    def local(self, moment: dt.datetime) -> dt.datetime:
        """The moment as the bridge's clock shows it."""
        return moment.astimezone(ZoneInfo(self.timezone) if self.timezone else None)

    def start_of(self, day: dt.date) -> dt.datetime:
        zone = ZoneInfo(self.timezone) if self.timezone else None
        return dt.datetime.combine(day, dt.time(), zone).astimezone(dt.UTC)

    def plus_part(self, address: str) -> str | None:
        """`XTAM` for bridge+XTAM@..., "" for the address itself, None for one that is not ours."""
        local, _, domain = address.rpartition("@")
        for own in (self.address, *self.aliases):
            own_local, _, own_domain = own.lower().rpartition("@")
            if domain.lower() == own_domain and f"{local.lower()}+".startswith(f"{own_local}+"):
                return local[len(own_local) + 1 :]
        return None


class SmtpUser(Secret):
    user: str
    """The name given in SMTP AUTH."""
    libraries: tuple[Symbol, ...] = ()
    """The libraries that this login vouches for. Empty: every sender."""

    @model_validator(mode="after")
    def _has_password(self) -> Self:
        if not (self.password_env or self.password_file):
            raise ValueError("give password_env or password_file")
        return self


class Smtp(Table):
    listen: Endpoint = Field(("127.0.0.1", 2525))
    """`HOST:PORT` to listen on."""
    security: Security = "none"
    """`starttls` refuses mail until the client has started TLS; `tls` is implicit TLS."""
    certificate: File | None = None
    """The PEM certificate chain. With `security = "none"`, STARTTLS is offered but optional."""
    key: File | None = None
    """The PEM private key, if it is not in `certificate`."""
    users: tuple[SmtpUser, ...] = ()
    """Logins for the `auth` proof, as `[[smtp.users]]` tables."""
    boundary: tuple[IPvAnyNetwork, ...] = ()
    """Networks, besides loopback, of our own mail servers, whose DMARC results are believed."""
    allow_unauthenticated: bool = False
    """Listen beyond loopback although some sender needs no proof."""
    max_connections: PositiveInt = 100
    """Connections at once."""
    max_connection_bytes: PositiveInt = 1024 * 1024 * 1024
    """Bytes that one connection may send."""
    max_connection_seconds: PositiveFloat = 900
    """How long one connection may last."""

    @model_validator(mode="after")
    def _has_certificate(self) -> Self:
        if self.security != "none" and not self.certificate:
            raise ValueError(f'security = "{self.security}" needs a certificate')
        return self


class OAuth(Table):
    provider: Literal["microsoft", "google", "command"]
    """Where XOAUTH2 tokens come from."""
    tenant: str | None = None
    """Microsoft: the directory (tenant) id."""
    client_id: str | None = None
    """Microsoft: the application id. Its secret is the login's password."""
    authority: str = "https://login.microsoftonline.com"
    """Microsoft: the sign-in service, which differs in national clouds."""
    credentials_file: File | None = None
    """Google: a service account's key, or an authorised user's JSON file."""
    command: tuple[str, ...] = ()
    """Command: a program and its arguments. It prints a token."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needs = {"microsoft": ("tenant", "client_id"), "google": ("credentials_file",)}
        for key in needs.get(self.provider, ("command",)):
            if not getattr(self, key):
                raise ValueError(f'provider = "{self.provider}" needs {key}')
        return self


class Login(Secret):
    """How to reach a server and log in to it."""

    host: str | None = None
    """The server's name or address."""
    port: Port | None = None
    """Unset: the usual port for `security`."""
    security: Security = "tls"
    """Certificates are always verified. `none` sends a password only to loopback."""
    ca_file: File | None = None
    """PEM certificates to trust instead of the system's."""
    user: str | None = None
    """The name to log in with."""
    oauth: OAuth | None = None
    """Log in with XOAUTH2, as this sub-table says."""
    timeout_seconds: PositiveFloat = 60
    """How long to wait for the server before trying again."""

    @model_validator(mode="after")
    def _safe_login(self) -> Self:
        has_password = self.password_env or self.password_file
        needs_password = not self.oauth or self.oauth.provider == "microsoft"
        if self.user and needs_password and not has_password:
            raise ValueError("user needs password_env or password_file")
        if not self.user and (has_password or self.oauth):
            raise ValueError("a password or oauth needs a user")
        if self.user and self.security == "none" and not is_loopback(self.host or ""):
            raise ValueError('the password would cross the network in clear: set security = "tls"')
        return self


class Imap(Login):
    host: str
    """The server's name or address."""
    user: str
    """The name to log in with."""
    folder: str = "INBOX"
    """The folder to read."""
    move_to: str | None = None
    """A folder to move taken mail to. Unset: mail stays where it is, untouched."""
    poll_seconds: PositiveFloat = 60
    """The longest wait between looks under `serve`. IDLE makes it look sooner."""

    @property
    def name(self) -> str:
        """Identifies the mailbox in the database and the log."""
        return f"{self.user}@{self.host}{f':{self.port}' if self.port else ''}/{self.folder}"

    @model_validator(mode="after")
    def _moves_elsewhere(self) -> Self:
        if self.move_to and self.move_to.casefold() == self.folder.casefold():
            raise ValueError("move_to must differ from folder")
        return self


class Outbound(Login):
    maildir: File | None = None
    """Deliver into this Maildir instead of to a `host`."""
    max_per_minute: PositiveInt | None = None
    """Mails in any minute, across all nodes."""
    max_per_day: PositiveInt | None = None
    """Mails in any 24 hours, across all nodes."""
    retry_seconds: PositiveFloat = 15
    """The wait after a first failure. It doubles each time, up to an hour."""
    give_up_after_days: PositiveFloat = 5
    """When a mail that is still deferred counts as failed."""

    @model_validator(mode="after")
    def _one_destination(self) -> Self:
        if (self.maildir is None) == (self.host is None):
            raise ValueError("give either maildir or host")
        return self


class Http(Table):
    listen: Endpoint = Field(("127.0.0.1", 9525))
    """A loopback `HOST:PORT` for /healthz and /metrics."""

    @model_validator(mode="after")
    def _loopback(self) -> Self:
        if not is_loopback(self.listen[0]):
            raise ValueError('listen must be on loopback, such as "127.0.0.1:9525"')
        return self


class Log(Table):
    format: Literal["text", "json"] = "text"
    """One line for each event, on standard error."""
    level: Literal["debug", "info", "warning", "error"] | None = None
    """Unset: `info` for `serve`, and `warning` for other commands."""


class Speaker(Table):
    require: tuple[Proof, ...] | None = None
    """Proofs of identity, in place of the bridge's `require`."""
    networks: tuple[IPvAnyNetwork, ...] = ()
    """Further source networks that count as this sender's `network` proof."""


class Library(Speaker):
    symbol: Symbol
    """Matched in any case, with or without an authority such as `nlc-bnc:`."""
    email: Address
    """Where its mail goes. May also speak for it."""
    format: Form
    """What it receives. What it sends is recognised by content."""
    name: str | None = None
    """Shown to people."""
    staff_email: Address | None = None
    """Where mail for people goes. May also speak for it."""
    senders: tuple[Sender, ...] = ()
    """Further addresses, or `@domain`s, that may speak for it."""
    language: Language = "en"
    """The language of what it receives. It may answer in either."""
    charset: Charset = "utf-8"
    """What this lacks is transliterated."""
    bare: bool = False
    """Send only the part that `format` names, as a single-part mail."""
    gs_style: Literal["perl", "relais"] = "perl"
    """`relais` writes Relais's request heading, and `NOT` for `REM`."""
    date_order: Literal["dmy", "mdy"] | None = None
    """How it means `03/04/2027`. Unset: it is asked."""
    postal_address: str | None = None
    """Its shipping address, for typed and catalogue requests that give none."""
    lenders: tuple[Symbol, ...] = ()
    """Tried in turn when its request names no lender."""
    overdue_notices: bool = False
    """Tell requesters when its loans are overdue."""
    digest: bool = False
    """Send it a daily list of what awaits its answer, and what is due."""

    @property
    def title(self) -> str:
        return f"{self.name} ({self.symbol})" if self.name else self.symbol

    def address_for(self, form: Form) -> str:
        return self.email if form == self.format else self.staff_email or self.email


class Catalog(Speaker):
    senders: tuple[Sender, ...]
    """Addresses, or `@domain`s, that may place requests for any library."""


class Config(Table):
    bridge: Bridge
    smtp: Smtp | None = None
    imap: tuple[Imap, ...] = ()
    outbound: Outbound
    http: Http | None = None
    log: Log = Log()
    library: tuple[Library, ...] = ()
    catalog: tuple[Catalog, ...] = ()
    labels: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    def find(self, symbol: str | None) -> Library | None:
        """The library that a symbol names, in any case, with or without its authority."""
        authority, _, bare = (symbol or "").casefold().rpartition(":")
        named = self._by_symbol.get(bare.strip(), {})
        if exact := named.get(authority) or named.get(""):
            return exact
        return next(iter(named.values())) if len(named) == 1 else None

    def libraries_of(self, address: str) -> list[Library]:
        """The libraries that an address may speak for, those that list it in full first."""
        address = address.lower()
        found = self.owners_of(address) + self._by_sender.get(_domain(address), [])
        return list({library.symbol: library for library in found}.values())

    def owners_of(self, address: str) -> list[Library]:
        """The libraries that list this very address."""
        return self._by_sender.get(address.lower(), []) if address[:1] != "@" else []

    def catalog_of(self, address: str) -> Catalog | None:
        keys = {address.lower(), _domain(address.lower())}
        return next((catalog for catalog in self.catalog if keys & set(catalog.senders)), None)

    @cached_property
    def _by_symbol(self) -> dict[str, dict[str, Library]]:
        index: dict[str, dict[str, Library]] = defaultdict(dict)
        for library in self.library:
            authority, _, bare = library.symbol.casefold().rpartition(":")
            index[bare][authority] = library
        return index

    @cached_property
    def _by_sender(self) -> dict[str, list[Library]]:
        index = defaultdict(list)
        for library in self.library:
            own = (library.email, library.staff_email or library.email, *library.senders)
            for sender in {sender.lower() for sender in own}:
                index[sender].append(library)
        return index


def _domain(address: str) -> str:
    return "@" + address.rpartition("@")[2] if "@" in address else ""

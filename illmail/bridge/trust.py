"""Whom a mail may speak for: its From address, and whatever proof the config asks of that."""

import ipaddress
from dataclasses import dataclass

from illmail.config.schema import Catalog, Config, Library
from illmail.config.values import is_loopback
from illmail.mail import dmarc
from illmail.mail.envelope import Envelope
from illmail.mail.head import Head


@dataclass(frozen=True)
class Voice:
    libraries: tuple[Library, ...] = ()
    """Those that list the address in full, or else those that list its domain."""
    further: tuple[Library, ...] = ()
    """Those that list its domain, when others list it in full."""
    is_catalog: bool = False

    def __bool__(self) -> bool:
        return bool(self.libraries or self.is_catalog)

    def speaks_for(self, symbol: str) -> bool:
        return any(library.symbol == symbol for library in (*self.libraries, *self.further))


def identify(config: Config, head: Head, envelope: Envelope) -> Voice:
    def proven(speaker: Library | Catalog) -> bool:
        proofs = config.bridge.require if speaker.require is None else speaker.require
        return not proofs or any(_PROOFS[p](config, speaker, head, envelope) for p in proofs)

    libraries = [library for library in config.libraries_of(head.sender) if proven(library)]
    listed = config.owners_of(head.sender)
    owners = [library for library in libraries if library in listed]
    catalog = config.catalog_of(head.sender)
    return Voice(
        tuple(owners or libraries),
        tuple(libraries[len(owners) :] if owners else ()),
        bool(catalog and proven(catalog)),
    )


def why_a_stranger(config: Config, head: Head) -> str:
    if not head.sender:
        return "the mail has no single From address"
    speaker = next(iter(config.libraries_of(head.sender)), config.catalog_of(head.sender))
    if speaker is None:
        return f"unknown sender {head.sender}: it is not the address of any library or catalogue"
    proofs = config.bridge.require if speaker.require is None else speaker.require
    return f"{head.sender} is known, but the mail lacks the required proof: {' or '.join(proofs)}"


def _dmarc(config: Config, speaker: Library | Catalog, head: Head, envelope: Envelope) -> bool:
    # A client that reaches the listener directly could have written the header itself.
    boundary = config.smtp.boundary if config.smtp else ()
    if envelope.peer and not (is_loopback(envelope.peer) or _within(envelope.peer, boundary)):
        return False
    return dmarc.passed(head, config.bridge.authserv_id or "")


def _auth(config: Config, speaker: Library | Catalog, head: Head, envelope: Envelope) -> bool:
    logins = config.smtp.users if config.smtp else ()
    return any(
        not login.libraries or any(config.find(each) == speaker for each in login.libraries)
        for login in logins
        if login.user == envelope.user
    )


def _network(config: Config, speaker: Library | Catalog, head: Head, envelope: Envelope) -> bool:
    networks = (*config.bridge.networks, *speaker.networks)
    return bool(envelope.peer and _within(envelope.peer, networks))


def _within(peer: str, networks: tuple[ipaddress.IPv4Network | ipaddress.IPv6Network, ...]) -> bool:
    address = ipaddress.ip_address(peer)
    address = getattr(address, "ipv4_mapped", None) or address
    return any(address in network for network in networks)


_PROOFS = {"dmarc": _dmarc, "auth": _auth, "network": _network}

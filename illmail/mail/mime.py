"""Unwrap MIME, however badly it was wrapped.

Parts are cut out by searching for their boundaries, and counted before they are read, so a mail
that is over a limit is refused at little cost. Python's parser would build all of it first.
"""

import binascii
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from illmail.mail import tnef
from illmail.mail.headers import Headers, decode_words, split, tidy
from illmail.mail.part import Budget, Mail, Part, check, valid_type

_BODIES = ("text/plain", "text/html", "text/rtf")
_MAILS = ("message/rfc822", "message/global")
_MAIL_FIELDS = ("subject", "message-id", "mime-version", "content-type", "received")
_BASE64_LINE = re.compile(rb"\s*+[A-Za-z0-9+/]++={0,3}[ \t]*+(?:[\r\n]|\Z)")
_BASE64_END = re.compile(rb"=\r?\n")
_PADDED_BREAK = re.compile(rb"=[ \t]++(?=\r?\n)")
_AFTER_BOUNDARY = re.compile(rb"(--)?[ \t]*+(?:\r?\n|\r?\Z)")


def unwrap(raw: bytes) -> Mail:
    check("bytes", len(raw))
    return _mail(raw, Budget(), 0)


def holding(files: list[Part]) -> Mail:
    """A mail with nothing but these files in it."""
    return _opened(Mail(Headers({}), files=files), Budget(), 0)


def is_mail(data: bytes) -> bool:
    """Whether a file is a saved mail. Typed labels and Generic Script look like a header too."""
    headers, _ = split(tidy(data[:100_000]))
    if any(name in headers for name in ("title", "titre", "tit")):
        return False
    if "mime-version" in headers and "content-type" in headers:
        return True
    return "@" in headers.get("from") and any(name in headers for name in _MAIL_FIELDS)


def _mail(raw: bytes, budget: Budget, depth: int) -> Mail:
    raw = tidy(raw)
    budget.spend("unwrapped", len(raw))
    check("lines", raw.count(b"\n"))
    headers, body = split(raw)
    return _entity(headers, body, budget, depth)


def _entity(
    headers: Headers, body: bytes, budget: Budget, depth: int, default: str = "text/plain"
) -> Mail:
    budget.spend("parts")
    check("depth", depth)
    check("head", headers.size)
    media_type = valid_type(headers.keyword("content-type"), default)
    parameters = headers.parameters("content-type")
    encoding = headers.keyword("content-transfer-encoding")

    if media_type.startswith("multipart/"):
        budget.spend("unwrapped", len(body))
        # A multipart may not be encoded. Some say that they are, and a few really are.
        boundary = b"--" + parameters.get("boundary", "").encode("latin-1")
        body = body if boundary in body else _decoded(body, encoding) or body
        if mail := _multipart(headers, media_type, _sections(body, boundary), budget, depth):
            return mail
        media_type, encoding = "text/plain", ""

    name = headers.parameters("content-disposition").get("filename") or parameters.get("name", "")
    part = Part(body, media_type, decode_words(name), parameters, headers.get("content-id"))
    data = _decoded(body, encoding or _implied_encoding(media_type, body))
    if data is None:
        return Mail(headers, damaged=[part])
    part = replace(part, data=data)
    attached = name or headers.keyword("content-disposition") == "attachment"
    if media_type in _BODIES and not attached and not tnef.is_tnef(part.data):
        return Mail(headers, plain=[part], rich=[part])
    return _opened(Mail(headers, files=[part]), budget, depth)


def _multipart(
    headers: Headers, media_type: str, sections: Iterator[bytes], budget: Budget, depth: int
) -> Mail | None:
    default = "message/rfc822" if media_type == "multipart/digest" else "text/plain"
    children = [_entity(*split(section), budget, depth + 1, default) for section in sections]
    if not children:
        return None
    mail = _joined(headers, children)
    # Outlook sends the text both beside winmail.dat and inside it.
    if beside := [part for part in mail.plain if not part.spare and part.data.strip()]:
        mail.plain, mail.rich = beside, [part for part in mail.rich if not part.spare]
    if media_type == "multipart/alternative":
        bodies = [child for child in children if any(part.data.strip() for part in child.plain)]
        mail.plain = bodies[0].plain if bodies else []
        mail.rich = bodies[-1].rich if bodies else []
        # The plainest version should come first, and does not always.
        if mail.rich and mail.rich[0].media_type == "text/plain" != mail.plain[0].media_type:
            mail.plain, mail.rich = mail.rich, mail.plain
    return mail


def _joined(headers: Headers, pieces: list[Mail]) -> Mail:
    return Mail(
        headers,
        [part for piece in pieces for part in piece.plain],
        [part for piece in pieces for part in piece.rich],
        [part for piece in pieces for part in piece.files],
        [mail for piece in pieces for mail in piece.enclosed],
        [part for piece in pieces for part in piece.damaged],
    )


def _opened(mail: Mail, budget: Budget, depth: int) -> Mail:
    """The mail with each file that is itself a mail, or a winmail.dat, unwrapped in its turn."""
    check("depth", depth)
    enclosed = [_opened(inner, budget, depth + 1) for inner in mail.enclosed]
    pieces = [replace(mail, files=[], enclosed=enclosed)]
    for part in mail.files:
        if tnef.is_tnef(part.data):
            piece = _opened(tnef.read(part, budget, depth + 1), budget, depth + 1)
        elif part.media_type in _MAILS or (_may_be_mail(part) and is_mail(part.data)):
            inner = replace(_mail(part.data, budget, depth + 1), source=part)
            piece = Mail(mail.headers, enclosed=[inner])
        else:
            piece = Mail(mail.headers, files=[part])
        pieces.append(piece)
    return replace(_joined(mail.headers, pieces), source=mail.source)


def _may_be_mail(part: Part) -> bool:
    return not part.media_type.startswith("message/") and "headers" not in part.media_type


def _sections(body: bytes, boundary: bytes) -> Iterator[bytes]:
    """What stands between the boundaries. The closing one is often missing."""
    if boundary == b"--":
        return
    body, delimiter = b"\n" + body, b"\n" + boundary
    start, at = None, body.find(delimiter)
    while at >= 0:
        if line := _AFTER_BOUNDARY.match(body, at + len(delimiter)):
            if start is not None:
                yield body[start:at].removesuffix(b"\r")
            if line[1]:
                return
            start = line.end()
        at = body.find(delimiter, at + len(delimiter))
    if start is not None and body[start:].strip():
        yield body[start:]


def _implied_encoding(media_type: str, body: bytes) -> str:
    """RFC 2503 calls for base64, and its own `transfer-encoding` parameter misleads senders."""
    return "base64" if "iso-10161" in media_type and _BASE64_LINE.match(body) else ""


def _decoded(body: bytes, encoding: str) -> bytes | None:
    """None when it is damaged. A body that plainly lacks its stated encoding stays as it is."""
    if encoding == "quoted-printable":
        return binascii.a2b_qp(_PADDED_BREAK.sub(b"=", body))
    try:
        if encoding == "base64" and _BASE64_LINE.match(body):
            # Padding may be missing, or end each of several pieces. A footer may follow it.
            pieces = takewhile(_BASE64_LINE.match, _BASE64_END.split(body))
            return b"".join(binascii.a2b_base64(piece + b"==") for piece in pieces)
        if "uue" in encoding and body.lstrip().startswith(b"begin "):
            lines = body.lstrip().split(b"\n")[1:]
            encoded = takewhile(lambda line: line.strip() not in (b"end", b"`", b""), lines)
            return b"".join(map(binascii.a2b_uu, encoded))
    except binascii.Error:
        return None
    return body

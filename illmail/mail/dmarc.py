"""Whether our own boundary vouches for a mail's From address (RFC 8601, RFC 7489)."""

from itertools import groupby

from illmail.mail.head import Head
from illmail.mail.headers import is_closed, tokens

MICROSOFT = "microsoft"
"""Stands for the authserv-id that Microsoft 365 leaves out."""


def passed(head: Head, authserv_id: str) -> bool:
    """A sender can write any field, but only below the boundary's: the topmost one decides."""
    for field in head.results:
        words = [word.lower() for word in tokens(field)]
        if _author(words) == authserv_id.lower():
            return _vouches(words, head.sender.rpartition("@")[2])
    return False


def _author(words: list[str]) -> str | None:
    if words[1:2] == ["="]:
        return MICROSOFT
    return words[0].strip('"') if words and words[0].strip('"') != MICROSOFT else None


def _vouches(words: list[str], domain: str) -> bool:
    results = [list(result) for _, result in groupby(words, ";".__eq__)]
    verdicts = [result for result in results if result[0].partition("/")[0] == "dmarc"]
    # A second verdict or a stray bracket comes from an envelope address that was copied unquoted.
    if len(verdicts) != 1 or not is_closed(words):
        return False
    verdict = verdicts[0]
    checked = [
        value.strip('"').rpartition("@")[2]
        for name, sign, value in zip(verdict, verdict[1:], verdict[2:], strict=False)
        if (name, sign) == ("header.from", "=")
    ]
    if verdict[1:3] != ["=", "pass"] or len(checked) != 1 or "." not in checked[0]:
        return False
    # For a subdomain, Google names the organisational domain whose policy it applied.
    return f".{domain}".endswith(f".{checked[0]}")

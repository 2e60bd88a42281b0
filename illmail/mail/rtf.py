"""The text of RTF, as TextEdit and WordPad save it and as winmail.dat compresses it."""

import re
from dataclasses import dataclass, replace

from illmail import limits
from illmail.formats.text import western

# What the window holds before decompression begins (MS-OXRTFCP, section 2.1.2.1).
_DICTIONARY = (
    rb"{\rtf1\ansi\mac\deff0\deftab720{\fonttbl;}{\f0\fnil \froman \fswiss \fmodern \fscript "
    rb"\fdecor MS Sans SerifSymbolArialTimes New RomanCourier{\colortbl\red0\green0\blue0"
    b"\r\n"
    rb"\par \pard\plain\f0\fs20\b\i\u\tab\tx"
)
_WINDOW = 4096
_TOKEN = re.compile(
    rb"\\(?P<word>[a-zA-Z]{1,32})(?P<number>-?[0-9]{1,10})? ?|(?P<hex>(?:\\'[0-9a-fA-F]{2})++)"
    rb"|\\(?P<symbol>.)|(?P<brace>[{}])|(?P<text>[^\\{}\r\n]++)",
    re.DOTALL,
)
_HIDDEN = {b"*", b"fonttbl", b"colortbl", b"stylesheet", b"info", b"pict", b"header", b"footer"}
_CHARACTERS = {
    word: character
    for character, words in {
        "\n": b"par line row page \n \r",
        "\t": b"tab cell",
        "‘": b"lquote",
        "’": b"rquote",
        "“": b"ldblquote",
        "”": b"rdblquote",
        "–": b"endash",
        "—": b"emdash",
        "•": b"bullet",
        " ": b"~",
        "-": b"_",
        "\\": b"\\",
        "{": b"{",
        "}": b"}",
    }.items()
    for word in words.split(b" ")
}


@dataclass(frozen=True)
class _Group:
    hidden: bool = False
    fallback: int = 1
    """How many characters follow a Unicode one, for readers that lack it."""


def is_rtf(data: bytes) -> bool:
    return data.startswith(b"{\\rtf") or data[8:12] in (b"LZFu", b"MELA")


def expand(data: bytes) -> bytes:
    """RTF itself. Decompression stops soon after the limit on text."""
    if data[8:12] != b"LZFu":
        return data[16:] if data[8:12] == b"MELA" else data
    out, at = bytearray(_WINDOW) + _DICTIONARY, 16
    start = len(out)
    while at < len(data) and len(out) - start <= limits.TEXT_BYTES:
        flags, at = data[at], at + 1
        for bit in range(8):
            if not flags >> bit & 1:
                out += data[at : at + 1]
                at += 1
                continue
            offset, length = divmod(int.from_bytes(data[at : at + 2]), 16)
            at += 2
            distance = (len(out) - offset) % _WINDOW
            if not distance:
                return bytes(out[start:])
            # A copy may run into what it has just written, and so repeat it.
            out += (out[len(out) - distance : len(out) - distance + 17] * 17)[: length + 2]
    return bytes(out[start:])


def to_text(rtf: bytes) -> str:
    declared = re.search(rb"\\ansicpg([0-9]{3,5})", rtf[:200])
    charset = f"cp{int(declared[1])}" if declared else "cp1252"
    groups, pieces, skip = [_Group()], [], 0
    for token in _TOKEN.finditer(rtf):
        word, number = token["word"] or token["symbol"], int(token["number"] or 0)
        piece = _CHARACTERS.get(word, "")
        if token["brace"]:
            skip = 0
            if token["brace"] == b"{":
                groups.append(groups[-1])
            elif len(groups) > 1:
                groups.pop()
        elif word in _HIDDEN:
            groups[-1] = replace(groups[-1], hidden=True)
        elif word == b"uc":
            groups[-1] = replace(groups[-1], fallback=max(number, 0))
        elif word == b"u":
            piece, skip = chr(number % 0x10000), groups[-1].fallback
        elif not word:
            data = token["text"] or bytes.fromhex(token["hex"].replace(b"\\'", b"").decode())
            piece, skip = _decoded(data[skip:], charset), max(skip - len(data), 0)
        if not groups[-1].hidden:
            pieces.append(piece)
    # Characters beyond U+FFFF come as two halves.
    return "".join(pieces).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _decoded(data: bytes, charset: str) -> str:
    try:
        return data.decode(charset)
    except (UnicodeError, LookupError):
        return western(data)

"""Text as people save and send it: any charset, any line ending, and narrow charsets out."""

import codecs
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

from anyascii import anyascii

from illmail import limits
from illmail.errors import InputError

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Labels that senders put on anything at all, and codecs of Python's that are not charsets.
_UNINFORMATIVE = re.compile("ascii|iso8859-1|utf-(8|16|32).*|idna|punycode|undefined|.*escape")
_SEVEN_BIT = ("iso2022", "utf-7", "hz")
_LINE_END = re.compile("\r{0,2}\n|[\r\v\f\x85\u2028\u2029]")
_SPACE = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]{0,20}m|"  # a terminal's colours
    "[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff"
    "\ud800-\udfff]"
)
_UNTIDY = re.compile("[^\t\n -~]")
_STRETCH = re.compile(r".{1,100}\S{0,60}", re.DOTALL)
# Charsets that give themselves away: by an escape, or by where they put an é.
_SIGNS = (
    (re.compile(rb"\x1b\$[B@]"), "iso2022_jp"),
    (re.compile(rb"[A-Za-z]\x82"), "cp850"),
    (re.compile(rb"[a-z]\x8e|[A-Z]\x8e[a-z]"), "mac_roman"),
)
# "ANNULÉ :" in Latin-1, with its no-break space, happens to be valid UTF-8.
_FRENCH_CAPITAL = re.compile(rb"[A-Z]\xc9[\xa0\xbb\x85]")
_USUAL_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80")
# Western words have an accent here and there. Cyrillic, Greek or Chinese ones have nothing else.
_HIGH_RUN = re.compile(rb"[\x80-\xff]{4,}")
_WINDOWS = {n: bytes([n]).decode("cp1252", "ignore") or " " for n in range(0x80, 0xA0)}
_STRAY = {0xDC00 + n: _WINDOWS.get(n, chr(n)) for n in range(0x80, 0x100)}
_STRAY_LETTERS = {chr(n) for n, sign in _STRAY.items() if sign not in "\xa0«»…‘’“”•–—·€£°©®™¡¿§"}
_UNFOLDED = str.maketrans({"œ": "oe", "æ": "ae", "’": "'", "‘": "'", "ʼ": "'"})


def decode(data: bytes, label: str | None = None) -> str:
    """Bytes as text. The bytes outrank the label, which is often missing or wrong."""
    if len(data) > limits.TEXT_BYTES:
        raise InputError(
            f"the text is over the limit of {limits.TEXT_BYTES:,} bytes",
            f"le texte dépasse la limite de {limits.TEXT_BYTES} octets",
        )
    if wide := _wide_charset(data):
        try:
            return data.decode(wide)
        except UnicodeDecodeError as error:
            raise InputError(
                f"the text begins as {wide} but is not valid {wide}",
                f"le texte commence en {wide}, mais n’est pas du {wide} valide",
            ) from error
    other = _codec(label) or next((name for sign, name in _SIGNS if sign.search(data)), None)
    if other and other.startswith(_SEVEN_BIT):
        charsets = (other, "utf-8")
    elif b"\xc9" in data and _FRENCH_CAPITAL.sub(b"", data).isascii():
        charsets = ("cp1252", "cp1252")
    else:
        charsets = ("utf-8", other or "utf-8")
    for charset in charsets:
        with suppress(UnicodeError, LookupError):
            return data.decode(charset).removeprefix("\ufeff")
    # A gateway may have put its Latin-1 banner on a UTF-8 mail.
    return "".join(map(_either, data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))


def _either(line: bytes) -> str:
    runs = (run.decode(errors="surrogateescape") for run in _HIGH_RUN.findall(line))
    if any(len(set(run) & _STRAY_LETTERS) > 2 for run in runs):
        raise InputError(
            "the text is neither UTF-8 nor Western, and no label names its charset: use UTF-8",
            "le texte n’est ni en UTF-8 ni occidental, et son jeu de caractères n’est pas "
            "indiqué : utilisez UTF-8",
        )
    if not _USUAL_UTF8.search(line):
        return western(line)
    return line.decode(errors="surrogateescape").translate(_STRAY)


def western(data: bytes) -> str:
    """Windows-1252, which is what most text called Latin-1 really is."""
    return data.decode("latin-1").translate(_WINDOWS)


def _wide_charset(data: bytes) -> str | None:
    for bom, charset in _BOMS:
        if data.startswith(bom):
            return charset
    even, odd = data[:400:2], data[1:400:2]
    if len(data) >= 4 and len(data) % 2 == 0:
        for zeros, letters, charset in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
            if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
                return charset
    return None


def _codec(label: str | None) -> str | None:
    try:
        name = codecs.lookup(label or "ascii").name
        "a".encode(name)  # refuses the codecs that are not for text, such as "hex"
    except (LookupError, ValueError):
        return None
    return None if _UNINFORMATIVE.fullmatch(name) else name


def normalise(text: str) -> str:
    """One kind of line end, one kind of space, composed accents, and nothing invisible."""
    if not _UNTIDY.search(text):
        return text
    return _composed(_INVISIBLE.sub("", _SPACE.sub(" ", "\n".join(split_lines(text)))))


def _composed(text: str) -> str:
    """A stretch at a time, since Python takes quadratic time over an endless pile of accents."""
    if text.isascii():
        return text
    return _STRETCH.sub(lambda stretch: unicodedata.normalize("NFC", stretch[0]), text)


def split_lines(text: str) -> list[str]:
    """Lines however they end. CR CR LF, left by converting twice, is one ending."""
    return _LINE_END.split(text)


def undouble(text: str) -> str:
    """Undo a gateway's doubling of every line end. Other text is returned as it is."""
    lines = text.strip("\n").split("\n")
    if len(lines) > 2 and not any(lines[1::2]):
        return "\n".join(lines[::2]) + "\n"
    return text


def fold(text: str) -> str:
    """A key for comparing words: no case, no accents, single spaces."""
    return " ".join((text.lower() if text.isascii() else "".join(map(_folded, text))).split())


@lru_cache(maxsize=4096)
def _folded(character: str) -> str:
    letters = unicodedata.normalize("NFKD", character).casefold().translate(_UNFOLDED)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def one_line(text: str, width: int = 200) -> str:
    """Text made safe and short enough for a header, a log or a table."""
    printable = "".join(c if c.isprintable() else " " for c in text[: width * 4])
    line = " ".join(printable.split())
    return line if len(line) <= width else line[: width - 3].rstrip() + "..."


def transliterate(text: str, charset: str) -> str:
    """Text with whatever `charset` lacks spelled in ASCII."""
    if _fits(text, charset):
        return text
    text = _composed(text)
    spelling = {ord(c): anyascii(c) for c in set(text) if not _fits(c, charset)}
    # A value that would vanish altogether is shown by its code points.
    return text.translate(spelling) if text.translate(spelling).strip() else ascii(text)[1:-1]


def _fits(text: str, charset: str) -> bool:
    try:
        text.encode(charset)
    except UnicodeEncodeError:
        return False
    return True

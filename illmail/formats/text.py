"""Text as people save and send it: any charset, any line ending, and narrow charsets out."""

import codecs
import re
import unicodedata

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
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u2060\ufeff\ud800-\udfff]")
_WINDOWS = {n: bytes([n]).decode("cp1252", "ignore") or " " for n in range(0x80, 0xA0)}
_UNFOLDED = str.maketrans({"œ": "oe", "æ": "ae", "’": "'", "‘": "'"})


def decode(data: bytes, label: str | None = None) -> str:
    """Bytes as text. The bytes outrank the label, which is often missing or wrong."""
    if len(data) > limits.TEXT_BYTES:
        raise InputError(f"the text is over the limit of {limits.TEXT_BYTES:,} bytes")
    if wide := _wide_charset(data):
        try:
            return data.decode(wide)
        except UnicodeDecodeError as error:
            raise InputError(f"the text begins as {wide} but is not valid {wide}") from error
    declared = _codec(label)
    seven_bit = declared and declared.startswith(_SEVEN_BIT)
    for charset in (declared, "utf-8") if seven_bit else ("utf-8", declared):
        try:
            if charset:
                return data.decode(charset).removeprefix("\ufeff")
        except (UnicodeError, LookupError):
            continue
    return western(data.removeprefix(codecs.BOM_UTF8))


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
    except (LookupError, ValueError):
        return None
    return None if _UNINFORMATIVE.fullmatch(name) else name


def normalise(text: str) -> str:
    """One kind of line end, one kind of space, composed accents, and nothing invisible."""
    text = _INVISIBLE.sub("", _SPACE.sub(" ", "\n".join(split_lines(text))))
    return unicodedata.normalize("NFC", text)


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
    text = text.casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(_UNFOLDED))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(text.split())


def one_line(text: str, width: int = 200) -> str:
    """Text made safe and short enough for a header, a log or a table."""
    printable = "".join(c if c.isprintable() else " " for c in text[: width * 4])
    line = " ".join(printable.split())
    return line if len(line) <= width else line[: width - 3].rstrip() + "..."


def transliterate(text: str, charset: str) -> str:
    """Text with whatever `charset` lacks spelled in ASCII."""
    if _fits(text, charset):
        return text
    text = unicodedata.normalize("NFC", text)
    spelling = {ord(c): anyascii(c) for c in set(text) if not _fits(c, charset)}
    # A value that would vanish altogether is shown by its code points.
    return text.translate(spelling) if text.translate(spelling).strip() else ascii(text)[1:-1]


def _fits(text: str, charset: str) -> bool:
    try:
        text.encode(charset)
    except UnicodeEncodeError:
        return False
    return True

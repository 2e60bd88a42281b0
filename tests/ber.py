"""BER put together by hand, for what our own writer would never produce."""

from asn1tools.codecs import ber

UNIVERSAL, APPLICATION, CONTEXT = 0x00, 0x40, 0x80


def _element(number, flags, contents):
    length = ber.encode_length_definite(len(contents))
    return bytes(ber.encode_tag(number, flags) + length + contents)


def leaf(number, contents=b"", tag_class=CONTEXT):
    return _element(number, tag_class, bytes(contents))


def tag(number, *children, tag_class=CONTEXT):
    return _element(number, tag_class | 0x20, b"".join(children))


def sequence(*children):
    return tag(16, *children, tag_class=UNIVERSAL)


def string(value):
    return leaf(27, value.encode() if isinstance(value, str) else value, UNIVERSAL)


def text(number, value):
    return tag(number, string(value))


def enumerated(value):
    return leaf(10, [value], UNIVERSAL)


def symbol(number, value):
    return tag(number, tag(0, text(1, value)))


def external(oid, value):
    reference = leaf(6, ber.encode_object_identifier(oid), UNIVERSAL)
    return tag(8, reference, tag(0, value), tag_class=UNIVERSAL)


def extension(item, critical=False):
    return sequence(leaf(0, [1]), leaf(1, [critical]), tag(2, item))


VERSION = leaf(0, [2])
TRANSACTION = tag(1, text(1, "2031"), text(2, "42"))
STAMP = tag(2, tag(0, leaf(0, b"20310304"), leaf(1, b"093000")))
PARTIES = symbol(3, "XHLP") + symbol(4, "XTAM")
OPENING = VERSION + TRANSACTION + STAMP + PARTIES


def apdu(number, *components, opening=OPENING):
    return tag(number, sequence(opening, *components), tag_class=APPLICATION)


def perl_apdu(number, *components):
    return tag(number, OPENING, *components, tag_class=APPLICATION)


def message(note, *components, opening=OPENING):
    return apdu(17, text(46, note), *components, opening=opening)


def request(*, before=b"", item=b"", after=b""):
    """A request with no defaults. `before` and `after` stand on either side of its item-id."""
    wishes = tag(11, leaf(0, [1]), leaf(1, [1]), leaf(2, [2]), leaf(3, [2]))
    return apdu(1, tag(9, enumerated(1)), wishes, before, tag(16, text(4, "Marshes"), item), after)


def indefinite(data):
    """The same elements, with every constructed one of indefinite length."""
    rewritten, offset, ends = bytearray(), 0, []
    while offset < len(data):
        after_tag = ber.skip_tag(data, offset)
        length, start = ber.decode_length(data, after_tag, enforce_definite=False)
        if data[offset] & 0x20:
            rewritten += data[offset:after_tag] + b"\x80"
            ends += [] if length is None else [start + length]
            offset = start
        else:
            rewritten += data[offset : start + length]
            offset = start + length
        while ends and ends[-1] == offset:
            ends.pop()
            rewritten += b"\0\0"
    return bytes(rewritten)

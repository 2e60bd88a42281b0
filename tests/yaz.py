"""YAZ's own ISO 10161 codec, through ctypes: the independent judge of our BER."""

import contextlib
import ctypes
import functools
import tempfile
from ctypes import POINTER, byref, c_char_p, c_int, c_void_p

from tests.needs import require

_DECODE, _ENCODE, _PRINT = range(3)
_SIGNATURES = {
    "odr_createmem": (c_void_p, c_int),
    "odr_destroy": (None, c_void_p),
    "odr_setbuf": (None, c_void_p, c_char_p, c_int, c_int),
    "odr_getbuf": (c_void_p, c_void_p, POINTER(c_int), c_void_p),
    "odr_getelement": (c_char_p, c_void_p),
    "odr_setprint": (None, c_void_p, c_void_p),
    "ill_APDU": (c_int, c_void_p, POINTER(c_void_p), c_int, c_char_p),
    "fopen": (c_void_p, c_char_p, c_char_p),
}


class RefusedError(Exception):
    """YAZ cannot decode the APDU. The text is the component at which it stopped."""


@functools.cache
def _load():
    try:
        library = ctypes.CDLL("libyaz.so.5")
    except OSError:
        return None
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def needed():
    """Skip the calling test where YAZ is absent."""
    require(_load(), "needs YAZ (Debian: libyaz5)")
    return _load()


@contextlib.contextmanager
def _stream(direction):
    stream = needed().odr_createmem(direction)
    try:
        yield stream
    finally:
        needed().odr_destroy(stream)


@contextlib.contextmanager
def _decoded(data):
    yaz, apdu = needed(), c_void_p()
    with _stream(_DECODE) as stream:
        yaz.odr_setbuf(stream, data, len(data), 0)
        if not yaz.ill_APDU(stream, byref(apdu), 0, None):
            raise RefusedError(yaz.odr_getelement(stream).decode())
        yield apdu


def rewrite(data):
    """The APDU as YAZ encodes it, which is with indefinite lengths wherever they are long."""
    yaz, size = needed(), c_int()
    with _decoded(data) as apdu, _stream(_ENCODE) as stream:
        assert yaz.ill_APDU(stream, byref(apdu), 0, None)
        start = yaz.odr_getbuf(stream, byref(size), None)
        return ctypes.string_at(start, size.value)


def describe(data):
    """The APDU as YAZ understands it: a line for each component, by the standard's names."""
    yaz = needed()
    with _decoded(data) as apdu, tempfile.NamedTemporaryFile() as file:
        with _stream(_PRINT) as stream:  # which closes what it printed to
            yaz.odr_setprint(stream, yaz.fopen(file.name.encode(), b"w"))
            yaz.ill_APDU(stream, byref(apdu), 0, None)
        return file.read().decode(errors="replace")

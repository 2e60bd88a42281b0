"""BER to the typed model, beside bare asn1tools decoding the same request to dicts."""

import time
import timeit
from importlib import resources

import asn1tools

from benchmarks.consortium import request
from benchmarks.figures import Figure
from illmail.formats import iso


def measure(rounds=15):
    """Requests a second: ours, then bare. Rounds alternate, and each side keeps its best."""
    data = iso.write(request("2031/0042", "XHLP", "XTAM"))
    module = asn1tools.compile_string((resources.files(iso) / "ill.asn").read_text(), "ber")
    sides = (lambda: iso.read(data), lambda: module.decode("ILL-Request", data))
    rates = [
        [200 / timeit.timeit(side, number=200, timer=time.process_time) for side in sides]
        for _ in range(rounds)
    ]
    ours, bare = map(max, zip(*rates, strict=True))
    return ours, bare


def ber(quick):
    rates = measure(3 if quick else 15)
    yield Figure("BER to the typed model; bare asn1tools", "/s", *rates, at_least=0.6)


if __name__ == "__main__":
    print(*next(ber(quick=False)).cells(), sep="  ")

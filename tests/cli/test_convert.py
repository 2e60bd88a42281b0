"""`illmail convert`, on our own files and on those that other software wrote."""

import json

import pytest

from illmail.formats import iso
from tests import yaz
from tests.cli.running import illmail, records
from tests.needs import sample
from tests.world import TITLE, address, mail, request

TYPED = "Title: Le héron\nAuthor: Exemple, Anaïs\n"
SYMBOLS = ("--requester", "XHLP", "--lender", "XTAM")
ITEM_KEYS = {
    "year": "publication_date",
    "place": "place_of_publication",
    "article_title": "title_of_article",
    "article_author": "author_of_article",
    "pages": "pagination",
} | {key: key for key in ("title", "author", "isbn", "issn", "publisher", "call_number")}


def convert(data, to, *options):
    result = illmail("convert", "-", "--to", to, *options, input=data)
    assert result.exit_code == 0, result.stderr
    return result.stdout_bytes


def as_json(data, *options):
    return json.loads(convert(data, "json", *options))


@pytest.mark.parametrize("first", ["ber", "gs", "json", "text"])
@pytest.mark.parametrize("second", ["ber", "gs", "json", "text"])
def test_a_request_survives_any_two_formats(first, second):
    original = mail(address("XREQ"), request("2027/42"))
    before, after = as_json(original), as_json(convert(convert(original, first), second))
    for key in ("item_id", "requester_id", "responder_id", "transaction_id"):
        assert after[key] == before[key]


def test_options_supply_what_is_missing_and_overrule_nothing():
    assert b"LSB:\tXHLP\nLSP:\tXTAM\n" in convert(TYPED, "gs", *SYMBOLS)
    named = convert(iso.write(request()), "gs", *SYMBOLS, "--number", "7")
    assert named.startswith(b"REQ.NO/NO.DEM: 1\n") and b"LSB:\tXREQ\nLSP:\tXONE\n" in named
    assert "--requester and --lender" in illmail("convert", "-", "--to", "gs", input=TYPED).stderr


def test_later_lenders_are_kept_as_the_rota():
    script = convert(f"{TYPED}Lender: XTAM, XBIR\n", "gs").decode()
    assert "LSP:\tXTAM\n" in script and "Next lender: XBIR" in script


def test_several_requests_get_a_number_each():
    two = f"{TYPED}\nTitle: Salt roads\nAuthor: Sample, Pat\n"
    first, second = iso.read(convert(two, "ber", *SYMBOLS))
    assert first.transaction_id != second.transaction_id
    assert "share" in illmail("convert", "-", "--to", "ber", "--number", "7", input=two).stderr


def test_an_answer_needs_the_number_of_its_request_for_ber():
    assert "--number" in illmail("convert", "-", "--to", "ber", input="RECALL\n").stderr
    (recall,) = iso.read(convert("RECALL\n", "ber", "--number", "7", *SYMBOLS))
    assert recall.type == "Recall"


def test_a_stand_in_for_a_value_left_out_is_never_written_in_silence():
    assert "no due date" in illmail("convert", "-", "--to", "json", input="OVERDUE\n").stderr
    assert "--lender" in illmail("convert", "-", "--to", "json", input="FORWARD XBIR\n").stderr
    options = ("--number", "7", "--requester", "XHLP", "--lender", "XTAM")
    (notice,) = iso.read(convert("FORWARD XBIR\n", "ber", *options))
    assert (notice.intermediary_id.symbol, notice.responder_id.symbol) == ("XTAM", "XBIR")


def test_an_ambiguous_date_is_asked_about():
    shipped = "SHIPPED due 03/04/2027\n"
    assert "ambiguous" in illmail("convert", "-", "--to", "json", input=shipped).stderr
    assert b"2027-04-03" in convert(shipped, "json", "--date-order", "dmy")


def test_language_charset_and_style_shape_the_output():
    french = convert(TYPED, "text", "--language", "fr", "--charset", "latin-1")
    assert "Titre" in french.decode("latin-1") and "héron".encode("latin-1") in french
    assert b"Le heron" in convert(TYPED, "gs", "--charset", "ascii")
    assert b"NOT:\tSoon" in convert(f"{TYPED}Note: Soon\n", "gs", "--gs-style", "relais")


def test_a_damaged_attachment_is_named_and_the_good_one_is_still_converted():
    good = iso.write(request())
    raw = mail(address("XREQ"), "Attached.", files=[("a.ber", good), ("b.ber", good[:-9])])
    result = illmail("convert", "-", "--to", "text", input=raw)
    assert result.exit_code == 1 and TITLE in result.stdout and result.stderr.count("\n") == 1


def test_each_catalogue_sample_gives_the_values_listed_for_it():
    for name, expected in json.loads(sample("catalog/expected.json").read_bytes()).items():
        result = illmail("convert", sample(f"catalog/{name}"), "--to", "json")
        if expected.get("needs_review"):
            assert (result.exit_code, result.stdout) == (1, ""), name
            continue
        for found, item in zip(records(result), expected["items"], strict=True):
            for key in item.keys() & ITEM_KEYS.keys():
                assert found["item_id"].get(ITEM_KEYS[key]) == item[key], (name, key)
        stated = [expected.get(key) for key in ("requester_symbol", "note", "need_before")]
        stated += [item.get(key) for item in expected["items"] for key in ("doi", "url")]
        assert all(value in result.stdout for value in stated if value), name
        assert not any(s in result.stdout for s in expected.get("must_not_send_to_lender", ()))


def test_the_perl_request_comes_back_byte_for_byte_and_by_way_of_ber():
    text = sample("generic-script/perl-request.txt").read_bytes()
    assert convert(text, "gs") == text
    number, _, rest = convert(convert(text, "ber"), "gs").partition(b"\n\n")
    assert number.startswith(b"REQ.NO/NO.DEM: ") and rest == text


@pytest.mark.parametrize("folder", ["iso-perl", "generic-script", "catalog"])
def test_each_sample_becomes_every_format_and_ber_that_yaz_accepts(folder):
    for path in sample(folder).iterdir():
        if path.name in ("expected.json", "fill-notification.eml"):
            continue
        data = path.read_bytes()
        lines = convert(data, "json").splitlines()
        assert convert(data, "text")
        assert len(convert(convert(data, "gs"), "json").splitlines()) == len(lines), path.name
        for each in [data] if len(lines) == 1 else lines:
            written = convert(each, "ber")
            assert iso.read(yaz.rewrite(written)) == iso.read(written), path.name

"""Numbers, terms, parties, privacy and limits of requests read from text."""

import pytest

from illmail import limits
from illmail.errors import InputError
from illmail.formats import catalog, plain
from illmail.formats.catalog.labels import LABELS, key
from tests.formats.catalog.reading import LAYOUTS, NOW, item, items, order

FORWARD = "\n\n---------- Forwarded message ---------\nFrom: opac@example.org\nSubject: x\n\n"


def test_no_label_has_two_meanings_in_one_language():
    for language in ("en", "fr"):
        meanings = {}
        for field, row in LABELS.items():
            for label in row[language]:
                assert meanings.setdefault(key(label), field) == field, label


def test_an_operator_adds_labels_and_overrules_ours():
    labels = {"title": ["Werk"], "series": ["Collection"], "ignore": ["Notes"]}
    text = "WERK: Owls\nCollection: Guides\nNotes: Includes an index"
    assert item(text, labels=labels) == {"title": "Owls", "series": "Guides"}


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("ISBN: 978-1-99999-100-5 (pbk.)", {"isbn": "9781999991005"}),
        ("ISBN: 978 1 99999 100 5", {"isbn": "9781999991005"}),
        ("ISBN: 978–1–99999–100–5", {"isbn": "9781999991005"}),
        ("ISBN-10: 1-99999-102-8", {"isbn": "1999991028"}),
        ("ISBN: 1999991028 9781999991005", {"isbn": "1999991028"}),
        ("ISBN: 99991004", {"issn": "9999-1004"}),
        ("Standard number: ISSN 9999-1004 (print)", {"issn": "9999-1004"}),
        ("ISBN: 9781999991006", {"note": "ISBN as given, which fails its check: 9781999991006"}),
        ("ISSN: 9999-1005", {"note": "ISSN as given, which fails its check: 9999-1005"}),
        ("ISBN: 9.78199E+12", {"note": "ISBN as given, which fails its check: 9.78199E+12"}),
        ("ISBN: 21111000000042", {}),
        ("OCLC: (OCoLC)ocm99900123", {"numbers": "OCLC: 99900123"}),
        ("LCCN: 99-900123", {"numbers": "LCCN: 99-900123"}),
    ],
)
def test_standard_numbers_are_checked(written, read):
    assert item(f"Title: Owls\n{written}") == {"title": "Owls", **read}


@pytest.mark.parametrize(
    ("written", "cost"),
    [("$25", "$25"), ("USD 7.50", "7.50 USD"), ("10 €", "10 EUR"), ("free", "0"), ("5", "5")],
)
def test_a_maximum_cost_keeps_its_currency(written, cost):
    assert item(f"Title: Owls\nMax cost: {written}")["cost"] == cost


def test_an_ambiguous_deadline_is_refused_unless_the_library_has_a_date_order():
    text = "Title: Owls\nNeed by: 04/05/2026"
    with pytest.raises(InputError, match="2026-04-05 or 2026-05-04"):
        order(text)
    assert item(text, date_order="dmy")["need_by"] == "2026-05-04"


def test_a_deadline_in_a_sentence_counts_only_when_it_is_a_date():
    assert item("We need it by May 4, thanks.\nTitle: Owls")["need_by"] == "2026-05-04"
    assert item("It is needed by a student.\nTitle: Owls") == {"title": "Owls"}


def test_a_shipping_address_is_taken_apart():
    text = "Title: Owls\nShip to: Heron Library\n1 Main St\nBox 9\nHeron Lake, MB R0X 0X0"
    address = order(text).requests[0].delivery_address.postal_address
    assert address.model_dump(exclude_none=True) == {
        "name_of_person_or_institution": {"name_of_institution": "Heron Library"},
        "street_and_number": "1 Main St",
        "post_office_box": "Box 9",
        "city": "Heron Lake",
        "region": "MB",
        "postal_code": "R0X 0X0",
    }


@pytest.mark.parametrize(
    ("lines", "secret"),
    [
        ("Patron: Lou Martin, 21111000000042", "21111"),
        ("Patron: 21111000000042", "21111"),
        ("Patron: Lou Martin <lou@example.org>", "lou@"),
        ("Patron: Lou Martin, 14 Elm Street, Heron Lake", "Elm"),
        ("Patron: Lou Martin\n   (204) 555-0100", "555"),
        ("Patron: Lou Martin Phone: 5550100", "555"),
        ("Note: phone (204) 555-0100 when in", "555"),
        ("Note: call 555-0100", "555"),
        ("Note: call 204 555 0100", "555"),
        ("Note: tél. 01 99 00 12 34", "99 00"),
        ("Note: card 2 1111 00000 0042", "0042"),
        ("Note: card no. AB1234", "1234"),
        ("Note: habite au 14, rue des Ormes, Lévis", "Ormes"),
        ("Note: lives at 14 Elm St., Heron Lake", "Heron"),
        ("Card: ZX-81-Q\nNote: for ZX-81-Q", "ZX-81"),
        ("Patron: Lou Martin\nDeliver to: Lou Martin\n14 Elm Street", "Elm"),
        ("Address: 14 Elm Street\nShip to: 14 Elm Street", "Elm"),
        ("Need by: call 204-555-0100", "555"),
        ("Author: Ada Quill\n    lou@example.org", "lou@"),
        ("Series: A series with a name so long that it reaches the margin\n204-555-0100", "555"),
        ("Request number: 7 Card: 21111000000042", "21111"),
        ("Name: Lou Martin\nDeliver to: Lou Martin\n14 Elm Street", "Elm"),
        ("Home phone: 555-0100\nDeliver to: 14 Elm Street", "Elm"),
        ("Note: card ending in P-4455", "4455"),
        ("Note: at RR 2 Heron Lake", "Heron"),
        ("ISBN: 555-0100", "555"),
        ("Year of birth: 1950", "1950"),
        ("\nAny edition will do, call 204-555-0100.", "555"),
    ],
)
def test_patron_details_never_reach_the_request(lines, secret):
    (request,) = order(f"Title: Owls\n{lines}").requests
    assert secret not in request.model_dump_json()


@pytest.mark.parametrize(
    "note",
    [
        "Only pp. 211-229, or pages 998-1004",
        "The 1998-2001 volumes, by 2026-05-01",
        "Or ISBN 1999991028, or 978-1-99999-100-5",
        "Any of the 3 copies will do either way",
    ],
)
def test_a_note_keeps_numbers_that_are_not_private(note):
    assert item(f"Title: Owls\nNote: {note}")["note"] == note


@pytest.mark.parametrize(
    ("line", "lenders"),
    [
        ("Lender: xtam", ("xtam",)),
        ("Prêteur : XTAM, XBIR", ("XTAM", "XBIR")),
        ("Lenders: XTAM XBIR", ("XTAM", "XBIR")),
        ("Please try. Lender: Tamarack Regional Library.", ("Tamarack Regional Library",)),
        ("Lender: ill@example.org", ("ill@example.org",)),
    ],
)
def test_the_forwarder_names_the_lenders(line, lenders):
    assert order(f"{line}{FORWARD}Title: Owls\nLender: XOLD").lenders == lenders


def test_a_forwarded_mail_names_the_requester_but_not_the_lender():
    read = order(f"{FORWARD}Title: Owls\nLending library: XTAM\nRequesting library: XHLP")
    assert (read.requester, read.lenders) == ("XHLP", ())


def test_items_for_different_lenders_are_refused():
    with pytest.raises(InputError, match="different lenders"):
        order("Title: Owls\nLender: XTAM\n\nTitle: Ferries\nLender: XBIR")


def test_one_number_for_several_items_is_no_item_s_id():
    found = items("Request ID: 77\n\nTitle: Owls\n\nTitle: Ferries")
    assert found == [{"title": t, "note": "Part of request 77"} for t in ("Owls", "Ferries")]


def test_the_terms_of_one_forwarded_mail_stay_with_its_items():
    texts = ["Need by: 2026-05-01", "Patron: Lou\n\nTitle: Owls", "Title: Ferries"]
    owls, ferries = catalog.read(texts, now=NOW).requests
    assert (owls.client_id.client_name, ferries.client_id) == ("Lou", None)
    assert owls.search_type == ferries.search_type is not None


def test_an_item_with_no_title_is_refused_with_what_to_add():
    with pytest.raises(InputError, match="add a line"):
        order("Author: Ada Quill\nPublisher: Reed Press")


def test_an_item_with_no_title_is_not_lost_among_others():
    with pytest.raises(InputError, match="no title"):
        order("1. Title: Owls\nAuthor: Ada Quill\n\n2. Title:\nAuthor: Otto Brandt\nYear: 2004")


def test_the_limit_on_items():
    titles = [f"Title: Book {number}\n" for number in range(limits.ITEMS + 1)]
    assert len(order("".join(titles[1:])).requests) == limits.ITEMS
    with pytest.raises(InputError, match="limit of 200 items"):
        order("".join(titles))


def test_the_limit_on_a_value():
    with pytest.raises(InputError, match="limit of 50,000 characters"):
        order("Title: " + "x" * limits.FIELD_CHARACTERS)


@pytest.mark.parametrize("language", ["en", "fr"])
def test_our_own_text_of_a_request_reads_back(language):
    for name, layout in LAYOUTS.items():
        for request in order(**{k: v for k, v in layout.items() if k != "items"}).requests:
            assert order(plain.to_text(request, language)).requests == (request,), name


def test_a_forwarder_asks_for_a_chapter_of_the_book_below():
    found = item(f"Chapter: Night calls{FORWARD}Title: Owls\nAuthor: Ada Quill")
    assert found == {
        "title": "Owls",
        "author": "Ada Quill",
        "article": "Night calls",
        "service": "copy",
    }


def test_a_forwarder_supplies_the_isbn_of_the_book_below():
    assert item(f"ISBN: 1999991028{FORWARD}Title: Owls") == {"title": "Owls", "isbn": "1999991028"}


def test_pages_of_one_of_several_items_are_refused():
    with pytest.raises(InputError, match="not for which item"):
        order(f"Pages: 1-9{FORWARD}Title: Owls\n\nTitle: Ferries")


def test_the_limit_on_lines():
    with pytest.raises(InputError, match="limit of 20,000 lines"):
        order("Title: Owls\n" + "a\n" * 20_001)

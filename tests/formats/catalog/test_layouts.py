"""Every invented layout gives its items, however the mail was wrapped on the way."""

import html

import pytest

from tests.formats.catalog.reading import LAYOUTS, items

OUTLOOK = """For us, please.

Kim Roy
Title: Library Technician

________________________________
From: Catalogue <opac@example.org>
Sent: Monday, March 9, 2026 8:41 AM
To: Desk <desk@example.org>
Subject: Record

"""
WRAPPINGS = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "doubled lines": lambda text: text.replace("\n", "\n\n"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "trailing spaces": lambda text: text.replace("\n", " \n"),
    "banner": lambda text: "CAUTION: This message came from an external sender.\n\n" + text,
    "signature": lambda text: text + "\n-- \nKim Roy\nTitle: Branch Head\nPhone: 204-555-0100\n",
    "outlook": lambda text: OUTLOOK + text,
    "quoted": lambda text: "Begin forwarded message:\n\n> " + text.replace("\n", "\n> "),
}
TEXTS = [name for name, layout in LAYOUTS.items() if "text" in layout]


def read(name, **changes):
    layout = LAYOUTS[name] | changes
    return items(**{key: value for key, value in layout.items() if key != "items"})


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_its_items(name):
    assert read(name) == LAYOUTS[name]["items"]


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_wrapping_changes_nothing(wrapping):
    found = {name: read(name, text=WRAPPINGS[wrapping](LAYOUTS[name]["text"])) for name in TEXTS}
    assert {name: found[name] for name in TEXTS if found[name] != LAYOUTS[name]["items"]} == {}


def test_text_sent_as_preformatted_html_reads_alike():
    for name in TEXTS:
        page = f"<pre>{html.escape(LAYOUTS[name]['text'])}</pre>"
        assert read(name, html=page) == LAYOUTS[name]["items"], name

"""Invented MARC and RIS records. pymarc writes the MARC, so the reader meets another's bytes."""

import pymarc

BOOK = (
    ("020", "  ", "a9781999991005 (pbk.)", "z9781999991012"),
    ("035", "  ", "a(OCoLC)99900123"),
    ("100", "1 ", "aQuill, Hélène,", "d1960-", "eauthor."),
    ("245", "10", "aÉtés du delta :", "bun guide /", "cHélène Quill."),
    ("264", " 4", "c©2014"),
    ("264", " 1", "aLévis :", "bLe Roseau,", "c[2015]"),
)
UNIMARC = (
    ("010", "  ", "a978-1-99999-100-5"),
    ("200", "1 ", "aÉtés du delta", "eun guide", "fHélène Quill"),
    ("210", "  ", "aLévis", "cLe Roseau", "dDL 2015"),
    ("700", " 1", "aQuill", "bHélène"),
)
RIS = """TY  - JOUR
TI  - Frost heave
  in clay
AU  - Quill, Ada
AU  - Brandt, Otto
JO  - N. Soil Rev.
JF  - Northern Soil Review
PY  - 2019///
VL  - 14
IS  - 3
SP  - 211
EP  - 229
SN  - 9999-1004
N1  - Private reading notes
ER  -
"""


def marc(fields, spell=str):
    record = pymarc.Record()
    for tag, indicators, *subfields in fields:
        subfields = [pymarc.Subfield(text[0], spell(text[1:])) for text in subfields]
        record.add_field(pymarc.Field(tag, pymarc.Indicators(*indicators), subfields))
    return record


def with_accents_first(fields, acute):
    """The record as MARC-8 or ISO 5426 has it, given that set's code for the acute accent."""
    grave, marks = {0xE2: "\xe1", 0xC2: "\xc1"}[acute], {"©": "c"}
    marks |= {"é": f"{acute:c}e", "É": f"{acute:c}E", "è": f"{grave}e"}
    record = marc(fields, lambda text: text.translate(str.maketrans(marks)))
    record.to_unicode = False
    return record.as_marc()

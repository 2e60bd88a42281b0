"""Generic Script's headings."""

from docs.markdown import table as grid
from illmail.formats.gs._headings import HEADINGS


def table():
    rows = [[f"`{text}`", kind.model_fields["type"].default] for text, kind in HEADINGS]
    return grid(["Heading", "Message"], rows)

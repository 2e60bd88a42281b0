"""Generic Script: the tagged text that Canadian libraries send in a mail's body."""

from illmail.formats.gs._layout import above, is_script
from illmail.formats.gs._reader import read
from illmail.formats.gs._writer import write

__all__ = ["above", "is_script", "read", "write"]

"""Catalogue mail and typed requests, read as ILL requests."""

from illmail.formats.catalog.exports import is_record
from illmail.formats.catalog.order import Order, read

__all__ = ["Order", "is_record", "read"]

"""The config: what it may say (`schema`), and how it is read (`files`)."""

from illmail.config.files import load
from illmail.config.schema import Config, Form, Imap, Language, Library, Login, Outbound, Smtp

__all__ = ["Config", "Form", "Imap", "Language", "Library", "Login", "Outbound", "Smtp", "load"]

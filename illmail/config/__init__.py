"""The config: what it may say (`schema`, `connections`), and how it is read (`files`)."""

from illmail.config.connections import Http, Imap, Login, OAuth, Outbound, Smtp
from illmail.config.files import load
from illmail.config.schema import Bridge, Catalog, Config, Form, Language, Library, Log

__all__ = [
    "Bridge",
    "Catalog",
    "Config",
    "Form",
    "Http",
    "Imap",
    "Language",
    "Library",
    "Log",
    "Login",
    "OAuth",
    "Outbound",
    "Smtp",
    "load",
]

from tests.service.conftest import _pymap, imap, make_mailbox, make_site, sink, smarthost

__all__ = ["_pymap", "imap", "make_mailbox", "make_site", "sink", "smarthost"]

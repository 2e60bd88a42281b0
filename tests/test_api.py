"""The names that programs may rely on."""

import pytest

import illmail
from tests.world import request

OPAQUE = {"direct_reference": "1.2.3.4", "encoding": {"single_asn1_type": b"\x04\x01x"}}


@pytest.mark.parametrize("to", ["ber", "gs", "json", "text"])
def test_what_is_written_is_read_back(to):
    (again,) = illmail.read(illmail.write(request(), to))
    named = again.item_id, again.transaction_id, again.requester_id, again.responder_id
    assert named == (
        request().item_id,
        request().transaction_id,
        *map(illmail.model.SystemId.of, ("XREQ", "XONE")),
    )


def test_an_extension_is_not_left_out_in_silence():
    with pytest.warns(UserWarning, match="1.2.3.4"):
        illmail.write(request(ill_request_extensions=[{"item": OPAQUE}]), "gs")


@pytest.mark.parametrize("data", [b"", "Good morning.", b"\x61\x80\x30\x80\x80\x01\x02", "\ud800"])
def test_what_is_no_message_is_an_input_error(data):
    with pytest.raises(illmail.InputError):
        illmail.read(data)


def test_an_unknown_format_is_named():
    with pytest.raises(ValueError, match="'xml' is not one of"):
        illmail.write(request(), "xml")

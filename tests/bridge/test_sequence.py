"""Mail that comes twice, out of order, crossed, or when it may not."""

import datetime as dt

import pytest

from illmail import model
from illmail.formats import iso
from tests.world import FORMS, address, gists, mail, request


def problem(sent):
    return sent.apdu.error_report.provider_error_report


def repeat_of(apdu, world):
    stamp = model.ServiceDateTime.at(world.time + dt.timedelta(minutes=5))
    first = apdu.service_date_time.date_time_of_this_service
    return apdu.replace(service_date_time=stamp.replace(date_time_of_original_service=first))


@pytest.mark.parametrize("form", FORMS)
def test_the_same_request_in_a_new_mail_is_dropped_quietly(make_world, form):
    world = make_world(f"{form} gs")
    world.ask(request())
    assert world.ask(request()) == []
    world.say("XONE", "WILL SUPPLY")
    assert world.ask(request()) == []
    assert world.held == []


def test_the_same_mail_by_another_route_is_relayed_once(world):
    world.ask()
    prose = world.letter("XONE", "Any news?")
    assert len(world.ingest(prose)) == 1
    assert world.ingest(b"Received: by mx.example.org\n" + prose.replace(b"\r\n", b"\n")) == []


def test_the_same_words_again_count_when_something_happened_in_between(make_world):
    world = make_world("plain plain")
    world.ask()
    world.say("XONE", "SHIPPED")
    assert gists(world.say("XREQ", "RENEW")) == [("XONE", "renew")]
    assert world.say("XREQ", "RENEW") == []
    world.say("XONE", "RENEWED")
    assert gists(world.say("XREQ", "RENEW")) == [("XONE", "renew")]


def test_a_repeat_gets_the_last_answer_again(world):
    world.ask(request())
    (answer,) = world.say("XONE", "SHIPPED")
    (again,) = world.ask(repeat_of(request(), world))
    stamps = again.apdu.service_date_time
    assert again.gist == ("XREQ", "shipped")
    assert (
        stamps.date_time_of_original_service
        == answer.apdu.service_date_time.date_time_of_this_service
    )
    assert stamps.date_time_of_this_service != stamps.date_time_of_original_service


def test_a_repeat_whose_original_never_came_is_the_original(world):
    assert gists(world.ask(repeat_of(request(), world))) == [("XONE", "ill-request")]
    assert world.ask(request()) == []


def test_an_older_time_stamp_is_relayed_but_keeps_the_state(make_world):
    world = make_world("gs iso")
    world.ask()
    older = world.letter("XONE", "UNFILLED")
    world.say("XONE", "WILL SUPPLY")
    assert gists(world.ingest(older)) == [("XREQ", "unfilled")]
    assert (world.state, world.held) == ("pending", [])


def test_two_parties_clocks_are_never_compared(make_world):
    world = make_world("iso iso")
    world.ask()
    stamp = model.ServiceDateTime.at(world.time - dt.timedelta(days=400))
    (shipped,) = world.say("XONE", "SHIPPED", service_date_time=stamp)
    assert (world.state, shipped.apdu.service_date_time) == ("shipped", stamp)


def test_messages_composed_in_one_second_get_different_stamps(make_world):
    world = make_world("iso gs")
    world.ask()
    scripts = [
        world.letter("XONE", line).partition(b"\r\n\r\n")[2] for line in ("WILL SUPPLY", "SHIPPED")
    ]
    sent = world.ingest(mail(address("XONE"), b"\n".join(scripts).decode()))
    first, second = (each.apdu.service_date_time.date_time_of_this_service.time for each in sent)
    assert first < second


@pytest.mark.parametrize("form", FORMS)
def test_an_illegal_message_is_explained_in_its_senders_form(make_world, form):
    world = make_world(f"gs {form}", XONE={"language": "fr"})
    world.ask()
    (refusal,) = world.say("XONE", "RENEWED")
    assert (refusal.gist[0], refusal.form) == ("XONE", form)
    assert "n’est pas possible maintenant" in refusal.apdu.note
    assert (world.state, world.held) == ("pending", [])
    if form == "iso":
        prohibited = problem(refusal).state_transition_prohibited
        assert (prohibited.apdu_type, prohibited.current_state) == ("renew-answer", "in-process")


def test_a_party_cannot_use_the_other_partys_words(make_world):
    world = make_world("plain gs")
    world.ask()
    (refusal,) = world.say("XREQ", "SHIPPED")
    assert "for the other library to say" in refusal.text
    assert world.state == "pending"


def test_a_different_request_with_a_known_id_is_refused(world):
    world.ask()
    sent = world.ask(item_id={"title": "Another book"})
    assert gists(sent) == [("XREQ", "status-or-error-report"), ("ops", None)]
    assert problem(sent[0]).transaction_id_problem == "duplicate-transaction-id"
    assert "already has the number 1" in world.held[0]


def test_two_requesters_may_use_one_number(make_world):
    world = make_world("iso gs iso")
    world.ask()
    world.say("XTWO", request(requester="XTWO"))
    assert gists(world.say("XONE", "SHIPPED", requester_id=model.SystemId.of("XTWO"))) == [
        ("XTWO", "shipped")
    ]


def test_a_message_that_overtakes_its_request_waits_for_it(world):
    asking = world.letter("XREQ", request())
    assert world.say("XREQ", "CANCEL") == []
    assert [each.event for each in world.ingest(asking)] == ["ill-request", "cancel"]
    assert (world.state, world.held) == ("cancel-pending", [])


def test_an_unknown_id_is_reported_once_the_wait_is_over(world):
    world.say("XREQ", "CANCEL")
    assert world.wait(minutes=9) == []
    report, _ = world.wait(minutes=2)
    assert problem(report).transaction_id_problem == "unknown-transaction-id"
    assert world.held == ["no request of yours has the number 1"]


def test_an_error_report_is_never_answered(make_world):
    world = make_world(bridge={"reorder_wait_minutes": 0})
    report = world.say("XREQ", "CANCEL")[0].apdu
    assert world.say("XREQ", report) == []
    assert len(world.held) == 2


def test_an_undecodable_apdu_is_held_and_reported_under_its_id(world):
    ber = iso.write(request())
    report, _ = world.ingest(mail(address("XREQ"), "See the file.", files=[("1.ber", ber[:-9])]))
    assert problem(report).general_problem == "badly-structured-apdu"
    assert (report.apdu.transaction_id.number, len(world.held)) == ("1", 1)


def test_one_bad_message_does_not_stop_the_others_in_its_mail(world):
    bad, good = request("1", lender="XNEW"), request("2")
    files = [(f"{n}.ber", iso.write(apdu)) for n, apdu in enumerate((bad, good))]
    sent = world.ingest(mail(address("XREQ"), "Two requests.", files=files))
    assert ("XONE", "ill-request") in gists(sent)
    assert "XNEW is not a library" in world.held[0]

    world.libraries.append({"symbol": "XNEW", "email": address("XNEW"), "format": "gs"})
    world.restart()
    assert world.run("held", "retry", "--all").exit_code == 0
    assert gists(world.collect()) == [("XNEW", "ill-request")]


def test_overdue_stands_for_a_shipped_that_it_overtook(make_world):
    world = make_world("gs iso")
    world.ask()
    shipped = world.letter("XONE", "SHIPPED")
    assert gists(world.say("XONE", "OVERDUE due 2027-01-02")) == [("XREQ", "overdue")]
    assert gists(world.ingest(shipped)) == [("XREQ", "shipped")]
    assert world.state == "not-received-overdue"


def test_a_cancel_that_crosses_shipped_is_relayed_and_its_sender_is_told(make_world):
    world = make_world("plain gs")
    world.ask()
    world.say("XONE", "SHIPPED")
    cancel, warning = world.say("XREQ", "CANCEL")
    assert (cancel.gist, warning.gist[0]) == (("XONE", "cancel"), "XREQ")
    assert "crossed" in warning.text
    assert world.state == "shipped"


@pytest.mark.parametrize(
    ("lines", "state"),
    [
        ([("XONE", "SHIPPED"), ("XREQ", "LOST"), ("XONE", "CHECKED IN")], "lost"),
        ([("XONE", "SHIPPED"), ("XONE", "CHECKED IN"), ("XREQ", "LOST")], "checked-in"),
        ([("XREQ", "RECEIVED"), ("XONE", "CONDITIONAL charges")], "received"),
    ],
)
def test_a_crossing_with_no_cell_keeps_the_state_and_tells_both(world, lines, state):
    world.ask()
    *_, sent = (world.say(*line) for line in lines)
    assert gists(sent) == [("XONE", "message"), ("XREQ", "message")]
    assert all("settle it between you" in each.apdu.note for each in sent)
    assert world.state == state


def test_each_party_gets_back_its_own_spelling_of_the_symbols(make_world):
    world = make_world("iso iso")
    world.ask(requester="als:xreq", lender="als:xone")
    (shipped,) = world.say("XONE", "SHIPPED", responder_id=model.SystemId.of("nlc-bnc:XONE"))
    (received,) = world.say("XREQ", "RECEIVED", requester_id=model.SystemId.of("als:xreq"))
    assert (str(shipped.apdu.requester_id), str(shipped.apdu.responder_id)) == (
        "als:xreq",
        "als:xone",
    )
    assert str(received.apdu.responder_id) == "nlc-bnc:XONE"


def test_iso_mail_names_the_bridge_for_replies_and_keeps_other_extensions(make_world):
    world = make_world("iso iso")
    opaque = {"direct_reference": "1.2.3.4", "encoding": {"single_asn1_type": b"\x04\x01x"}}
    (sent,) = world.ask(ill_request_extensions=[{"item": opaque}])
    ours, theirs = (extension.item for extension in sent.apdu.extensions)
    assert (
        ours.delivery_info.sender_info[0].transport.telecom_service_address
        == "bridge@ill.example.org"
    )
    assert theirs.encoding.single_asn1_type == b"\x04\x01x"


def test_an_unknown_critical_extension_cannot_be_converted(world):
    opaque = {"direct_reference": "1.2.3.4", "encoding": {"single_asn1_type": b"\x04\x01x"}}
    sent = world.ask(ill_request_extensions=[{"item": opaque, "critical": True}])
    assert gists(sent) == [("XREQ", "status-or-error-report"), ("ops", None)]
    assert ("1.2.3.4" in world.held[0], world.rows()) == (True, [])


def test_the_date_of_a_mail_shows_that_words_out_of_turn_were_only_slow(world):
    world.ask()
    world.say("XONE", "SHIPPED", headers={"Date": "Tue, 5 Jan 2027 09:00 -0600"})
    sent = world.say("XONE", "WILL SUPPLY", headers={"Date": "Tue, 5 Jan 2027 14:00 +0000"})
    assert (gists(sent), world.state) == ([("XREQ", "will-supply")], "shipped")
    (refusal,) = world.say("XONE", "UNFILLED", headers={"Date": "Tue, 5 Jan 2027 16:00 +0000"})
    assert refusal.gist[0] == "XONE"


def test_a_lender_whose_format_is_put_right_gets_it_in_open_loans_too(world):
    world.ask()
    world.libraries[1]["format"] = "plain"
    world.restart()
    assert world.say("XREQ", "CANCEL")[0].form == "plain"


def test_an_iso_system_may_confirm_what_its_staff_have_typed(make_world):
    desk = address("XONE", "desk")
    world = make_world("gs iso", XONE={"staff_email": desk})
    (asked,) = world.ask()
    world.ingest(mail(desk, "SHIPPED", asked.subject))
    assert gists(world.say("XONE", "SHIPPED due 2027-02-01")) == [("XREQ", "shipped")]
    assert problem(world.say("XONE", "SHIPPED")[0]).state_transition_prohibited
    (report,) = world.ingest(mail(desk, "STATUS", asked.subject))
    assert (report.to, report.form) == (desk, "plain")


def test_a_message_that_was_refused_for_coming_too_soon_counts_when_the_other_arrives(world):
    world.ask()
    received = world.letter("XREQ", "RECEIVED")
    assert gists(world.say("XREQ", "RETURNED")) == [("XREQ", "status-or-error-report")]
    assert [each.event for each in world.ingest(received)] == ["received", "returned"]
    assert world.state == "returned"


def test_the_same_words_on_another_day_are_a_nudge(world):
    world.ask()
    world.say("XONE", "SHIPPED due 2027-01-05")
    for _ in range(2):
        world.wait(days=30)
        assert gists(world.say("XONE", "OVERDUE")) == [("XREQ", "overdue")]


def test_a_request_sent_again_days_later_gets_the_last_answer_again(make_world):
    world = make_world("gs plain")
    world.ask(request())
    world.say("XONE", "UNFILLED")
    world.wait(days=3)
    assert gists(world.ask(request())) == [("XREQ", "unfilled")]

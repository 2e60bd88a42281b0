"""Expiry, reminders, overdue notices and digests. Each fires once, across restarts."""

import pytest

from tests.world import gists, request

NO_CHASING = {"remind_after_days": 0, "move_on_after_days": 0}
EXPIRED = [("XONE", "expired"), ("XREQ", "expired")]
DATES = {"need_before_date": "2027-01-08", "expiry_date": "2027-01-06"}


def once(world, **span):
    """What the wait brings, after checking that a restart does not bring it again."""
    world.restart()
    sent = world.wait(**span)
    world.restart()
    assert world.wait(seconds=1) == []
    return sent


@pytest.mark.parametrize(("flag", "days"), [("need-before-date", 4), ("other-date", 2)])
def test_a_request_expires_at_the_end_of_its_day_in_the_bridges_zone(make_world, flag, days):
    world = make_world(bridge=NO_CHASING | {"timezone": "America/Winnipeg"})
    world.ask(search_type=DATES | {"expiry_flag": flag})
    assert world.wait(days=days, hours=19, minutes=59) == []  # 23:59 there
    assert gists(once(world, minutes=1)) == EXPIRED


@pytest.mark.parametrize(
    "search", [DATES, {"expiry_flag": "other-date", "expiry_date": "9999-12-31"}]
)
def test_a_request_that_asks_for_no_expiry_has_none(make_world, search):
    world = make_world(bridge=NO_CHASING)
    world.ask(search_type=search)
    assert (world.wait(days=400), world.held) == ([], [])


def test_a_conditional_answer_moves_expiry_to_its_date_for_reply(make_world):
    world = make_world(bridge=NO_CHASING)
    world.ask(search_type=DATES | {"expiry_flag": "other-date"})
    results = {"conditional_results": {"conditions": "charges", "date_for_reply": "2027-01-20"}}
    world.say("XONE", "CONDITIONAL charges", results_explanation=results)
    assert world.wait(days=16) == []
    assert gists(world.wait(days=1)) == EXPIRED


def test_a_cancel_suspends_expiry(make_world):
    world = make_world(bridge=NO_CHASING)
    world.ask(search_type=DATES | {"expiry_flag": "other-date"})
    world.say("XREQ", "CANCEL")
    assert world.wait(days=10) == []
    assert gists(world.say("XONE", "NOT CANCELLED")) == sorted(
        [*EXPIRED, ("XREQ", "cancel-reply-no")]
    )


def test_the_one_reminder_counts_working_days(make_world):
    world = make_world("iso plain", bridge={"holidays": ["2027-01-11"], "move_on_after_days": 0})
    world.wait(days=4)
    world.ask()  # on a Friday, before a Monday that is a holiday
    assert world.wait(days=4, hours=23) == []
    (reminder,) = once(world, hours=1)
    assert (reminder.gist[0], "has had no answer" in reminder.text) == ("XONE", True)
    assert world.wait(days=30) == []
    assert gists(world.say("XONE", "SHIPPED")) == [("XREQ", "shipped")]


def test_an_overdue_notice_goes_once_for_each_due_date(make_world):
    world = make_world(XONE={"overdue_notices": True})
    world.ask()
    world.say("XONE", "SHIPPED due 2027-01-10")
    world.say("XREQ", "RECEIVED")
    assert world.wait(days=6) == []
    assert gists(once(world, days=1)) == [("XREQ", "overdue")]
    assert world.state == "overdue"

    world.say("XREQ", "RENEW 2027-01-20")
    world.say("XONE", "RENEWED")
    assert (world.wait(days=9), world.state) == ([], "received")
    assert gists(world.wait(days=1)) == [("XREQ", "overdue")]


@pytest.mark.parametrize(("opted_in", "last"), [(False, "RECEIVED"), (True, "RETURNED")])
def test_no_overdue_notice_unless_asked_for_and_owed(make_world, opted_in, last):
    world = make_world(XONE={"overdue_notices": opted_in})
    world.ask()
    world.say("XONE", "SHIPPED due 2027-01-10")
    world.say("XREQ", last)
    assert world.wait(days=20) == []


def test_overdue_in_words_takes_the_loans_due_date(make_world):
    world = make_world("iso plain")
    world.ask()
    world.say("XONE", "SHIPPED due 2027-01-10")
    (overdue,) = world.say("XONE", "Overdue")
    assert str(overdue.apdu.date_due.date_due_field) == "2027-01-10"


def test_the_daily_digest_lists_what_awaits_an_answer_and_what_is_due(make_world):
    keys = {"digest": True, "staff_email": "desk@xone.example.org"}
    world = make_world(bridge=NO_CHASING, XONE=keys, XTWO={"digest": True})
    for number, title in enumerate(("Unanswered", "Soon due", "Far off"), 1):
        world.ask(request(str(number), item_id={"title": title}))
    world.say("XONE", "SHIPPED due 2027-01-09", number="2")
    world.say("XONE", "SHIPPED due 2027-06-01", number="3")

    assert world.wait(hours=20) == []
    (digest,) = once(world, hours=1)
    assert digest.to == "desk@xone.example.org"
    awaiting, _, due = digest.text.partition("Due back to you")
    assert "Unanswered" in awaiting
    assert "Soon due (XREQ; due 2027-01-09)" in due
    assert "Far off" not in digest.text


def test_a_timer_that_cannot_run_does_not_stop_the_others(world):
    world.ask(request("1", lender="XTWO"))
    world.ask(request("2"))
    del world.libraries[2]
    world.restart()
    assert gists(world.wait(days=2)) == [("XONE", "message")]


@pytest.mark.parametrize(
    ("answer", "closes"), [(None, True), ("CONDITIONAL charges", True), ("WILL SUPPLY", False)]
)
def test_a_request_that_nothing_follows_is_closed_unless_it_was_promised(world, answer, closes):
    world.ask()
    if answer:
        world.say("XONE", answer)
    world.wait(days=31)
    assert bool(world.transaction().closed_at) == closes
    world.say("XREQ", "CANCEL")
    assert not world.transaction().closed_at

"""Finding transactions, their history, and their statistics."""

import csv
import datetime as dt

from tests.cli.running import ago, records
from tests.world import address, mail, request, send_to


def numbers(world, *filters):
    return "".join(each["number"] for each in records(world.run("list", "--json", *filters)))


def test_list_filters_by_library_state_date_and_title(make_world):
    world = make_world(bridge={"timezone": "America/Winnipeg"})
    world.time = dt.datetime(2027, 1, 5, 3, tzinfo=dt.UTC)  # there, the evening of the 4th
    world.ask(number="1", item_id={"title": "Le héron des prairies"})
    world.say("XONE", "SHIPPED")
    world.wait(hours=12)
    world.ask(number="2", lender="XTRE", item_id={"title": "100% prairie"})

    assert numbers(world) == numbers(world, "--library", "xreq") == "21"
    assert numbers(world, "--library", "XONE") == numbers(world, "--state", "Shipped") == "1"
    assert numbers(world, "--until", "2027-01-04") == numbers(world, "PRAIRIE", "heron") == "1"
    assert numbers(world, "--since", "2027-01-05") == numbers(world, "--title", "100%") == "2"
    assert numbers(world, "--library", "XREQ", "--limit", "1") == "2"
    assert numbers(world, "--library", "XONE", "--state", "pending") == ""
    assert numbers(world, "--since", "0001-01-01", "--until", "9999-12-31") == "21"


def test_overdue_loans_are_those_still_out_past_their_date(world):
    world.time = ago(days=20)
    for number, days in (("1", 5), ("2", -5), ("3", 5)):
        world.ask(number=number)
        world.say("XONE", f"SHIPPED due {ago(days=days):%Y-%m-%d}", number=number)
        world.say("XREQ", "RECEIVED", number=number)
    world.say("XREQ", "RETURNED", number="3")
    assert numbers(world, "--overdue") == "1"


def test_a_table_shows_a_page_and_says_so_but_json_has_everything(bridge):
    for number in range(51):
        bridge.ask(number=str(number))
    page = bridge.run("list")
    assert page.stdout.count("ILL-") == 50 and "--limit 0" in page.stderr
    assert bridge.run("list", "--limit", "0").stdout.count("ILL-") == 51
    assert len(records(bridge.run("list", "--json"))) == 51


def test_an_empty_list_points_out_a_mistyped_library(bridge):
    assert bridge.run("list", "--library", "XONE").stderr == "No transactions.\n"
    assert "XOEN is not a library" in bridge.run("list", "--library", "XOEN").stderr


def test_show_gives_each_event_and_each_mail_as_it_was(world):
    asked = mail(address("XREQ"), request())
    (sent,) = world.ingest(asked)
    (shown,) = records(world.run("show", world.rows()[0].reference.lower(), "--json"))
    assert [(e["mail"], e["event"], e["to"]) for e in shown["history"]] == [
        ("in:1", "ill-request", "XONE")
    ]
    assert [(m["mail"], m["status"]) for m in shown["mails"]] == [("out:1", "sent")]
    assert world.run("show", "1", "--raw", "in:1").stdout_bytes == asked
    assert world.run("show", "1", "--raw", "out:1").stdout_bytes == sent.raw


def test_a_number_that_two_requesters_use_is_not_guessed(bridge):
    bridge.ask()
    bridge.ingest(mail(address("XTRE"), request(requester="XTRE")))
    complaint = bridge.run("show", "1").stderr
    assert all(f"{row.reference} ({row.requester})" in complaint for row in bridge.rows())


def test_erased_mail_is_said_to_be_so_and_the_statistics_remain(make_world):
    world = make_world(bridge={"erase_after_days": 1})
    world.ask()
    world.say("XONE", "UNFILLED")
    world.wait(days=2)
    assert "has been erased" in world.run("show", "1", "--raw", "in:1").stderr
    assert [line["unfilled"] for line in records(world.run("stats", "--json"))] == [1, 1]


def test_send_shows_what_came_of_it(bridge):
    bridge.time = ago(minutes=1)
    bridge.ask()
    _, event, state = bridge.run("send", "1", "shipped", "--as", "XONE").stdout.splitlines()
    assert event.split()[2:] == ["XONE", "shipped", "XREQ", "relayed"]
    assert state.endswith("is now SHIPPED")


def test_statistics_count_a_request_for_its_requester_and_each_lender_asked(make_world):
    world = make_world("iso gs iso iso", bridge={"remind_after_days": 0, "move_on_after_days": 0})
    world.ask(number="1", **send_to("XTWO"))
    world.wait(days=1)
    world.say("XONE", "UNFILLED")
    world.wait(days=2)
    world.say("XTWO", "SHIPPED")
    world.ask(number="2")
    world.say("XONE", "UNFILLED", number="2")
    world.ask(number="3")
    world.say("XREQ", "CANCEL", number="3")
    world.say("XONE", "CANCELLED", number="3")
    world.wait(days=28)
    world.ask(number="4")
    world.ask(number="4")

    assert world.run("stats", "--csv").stdout.splitlines() == [
        "month,library,role,requests,filled,unfilled,cancelled,open,fill_rate,turnaround_days",
        "2027-01,XONE,lender,3,0,2,1,0,0.0,",
        "2027-01,XREQ,requester,3,1,1,1,0,0.5,3.0",
        "2027-01,XTWO,lender,1,1,0,0,0,1.0,2.0",
        "2027-02,XONE,lender,1,0,0,0,1,,",
        "2027-02,XREQ,requester,1,0,0,0,1,,",
    ]
    _, row = world.run("stats", "--library", "xreq", "--until", "2027-01-31").stdout.splitlines()
    assert row.split()[-2:] == ["50%", "3.0"]


def test_a_title_is_never_a_formula_in_either_kind_of_spreadsheet(bridge):
    titles = ["=1+1", "+1", "-1", "@SUM(A1)", "Moss;=1+1", 'Moss; "=1+1', "C-3 = C+3"]
    for number, title in enumerate(titles):
        bridge.ask(number=f"={number}", item_id={"title": title})
    lines = bridge.run("list", "--csv").stdout.splitlines()
    for delimiter in ",;":
        cells = [cell for row in csv.reader(lines, delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
    assert next(csv.DictReader(lines))["title"] == titles[-1]

"""BER to the typed model, beside bare asn1tools decoding the same request to dicts."""

import datetime as dt
import time
import timeit
from importlib import resources

import asn1tools

from illmail import model
from illmail.formats import iso


def request():
    """A book request as full as real systems send, with APDU-Delivery-Info."""
    address = model.PostalAddress(
        name_of_person_or_institution=model.Name(name_of_institution="Heron Lake Public Library"),
        street_and_number="12 Mill Road",
        city="Heron Lake",
        region="MB",
        postal_code="R0X 0X0",
    )
    apdu = model.IllRequest(
        transaction_id=model.TransactionId.of("2031/0042"),
        service_date_time=model.ServiceDateTime.at(dt.datetime(2031, 3, 4, 9, 30)),
        requester_id=model.SystemId.of("XHLP"),
        responder_id=model.SystemId.of("XTAM"),
        delivery_address=model.DeliveryAddress(postal_address=address),
        search_type=model.SearchType(need_before_date=dt.date(2031, 4, 1)),
        client_id=model.ClientId(client_name="Example, Robin", client_status="Adult"),
        item_id=model.ItemId(
            item_type="monograph",
            author="Thériault, Odile",
            title="A field guide to prairie marshes",
            place_of_publication="Winnipeg",
            publisher="Sedge Press",
            publication_date="2019",
            isbn="0306406152",
        ),
        cost_info_type=model.CostInfo(
            maximum_cost=model.Amount(currency_code="CAD", monetary_value="20.00")
        ),
        requester_note="Any edition will do.",
    )
    return iso.write(iso.addressed(apdu, "ill@heron.example.org", "bridge@ill.example.org"))


def measure():
    """Requests a second: ours, then bare. Rounds alternate, and each side keeps its best."""
    data = request()
    module = asn1tools.compile_string((resources.files(iso) / "ill.asn").read_text(), "ber")
    sides = (lambda: iso.read(data), lambda: module.decode("ILL-Request", data))
    rounds = [
        [200 / timeit.timeit(side, number=200, timer=time.process_time) for side in sides]
        for _ in range(15)
    ]
    ours, bare = map(max, zip(*rounds, strict=True))
    return ours, bare


if __name__ == "__main__":
    ours, bare = measure()
    print(f"illmail {ours:,.0f}/s, bare asn1tools {bare:,.0f}/s, ratio {ours / bare:.2f}")

from prorata import Prorata, paginate
from prorata.models import (
    Catalog,
    CustomerFields,
    ReportedUsageEvent,
    ReportUsage,
    StartSubscription,
    UpdateSubscription,
)

USAGE = [{"meter": "calls", "included": 1000, "unit_amount": "0.02"}]
PRICE = {"currency": "USD", "interval": "month", "base": "10.00", "usage": USAGE}
CATALOG = {"meters": [{"key": "calls", "aggregate": "sum"}], "plans": [{"key": "basic", "prices": [PRICE]}]}


def test_use_is_reported_read_capped_and_listed(prorata: Prorata) -> None:
    prorata.apply_catalog(body=Catalog.from_dict(CATALOG))
    prorata.create_customer(body=CustomerFields(external_id="acme"))
    started = prorata.start_subscription(body=StartSubscription(customer="acme", plan="basic", collection="external"))
    prorata.update_subscription(started.id, body=UpdateSubscription(usage_cap="10.00"))

    events = [ReportedUsageEvent(id=name, customer="acme", meter="calls", value=500) for name in "abcc"]
    stray = ReportedUsageEvent(id="d", customer="nobody", meter="calls")
    report = prorata.report_usage(body=ReportUsage(events=[*events, stray]))
    assert (report.accepted, report.duplicates, report.rejected[0].code) == (3, 1, "customer_not_found")

    [calls] = prorata.get_usage(started.id).data
    assert (calls.used, calls.amount, calls.cap_reached) == ("1500", "10.00", True)

    listed = paginate(prorata.list_usage_events, customer="acme", meter="calls", limit=2)
    assert [event.id for event in listed] == ["a", "b", "c"]

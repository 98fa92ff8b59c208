import asyncio
from io import BytesIO

import pytest
from prorata import AsyncProrata, File, Prorata, ProrataError
from prorata.models import Change, ChangeRequest, CustomerFields

from loopback import Answer, Fault, Proxy, problem
from sandbox import Sandbox

ACME = CustomerFields(external_id="acme")
FIVE_MORE_SEATS = ChangeRequest(seats=15, collection="saved_card")
PAGE = {"content-type": "text/html"}

TOML_CATALOG = b"""
[[plans]]
key = "solo"
name = "Solo"
family = "main"
rank = 1
prices = [{ currency = "USD", interval = "month", base = "5.00" }]
"""


def amounts_paid(prorata: Prorata) -> list[str]:
    return [payment.amount for payment in prorata.list_payments().data]


def add_seats(url: str, key: str, subscription: str) -> Change:
    with Prorata(url, key=key, timeout=2) as prorata:
        return prorata.make_change(subscription, body=FIVE_MORE_SEATS)


async def add_seats_async(url: str, key: str, subscription: str) -> Change:
    async with AsyncProrata(url, key=key, timeout=2) as prorata:
        return await prorata.make_change(subscription, body=FIVE_MORE_SEATS)


@pytest.mark.parametrize("style", ["sync", "async"])
@pytest.mark.parametrize("fault", ["drop the reply", "cut the reply short", "never reply"])
def test_a_saved_card_is_charged_once_when_its_reply_is_lost(
    prorata: Prorata, sandbox: Sandbox, subscription: str, proxy: Proxy, fault: Fault, style: str
) -> None:
    proxy.faults = [fault]
    arguments = (proxy.url, sandbox.key, subscription)

    change = add_seats(*arguments) if style == "sync" else asyncio.run(add_seats_async(*arguments))

    assert (change.status, change.due_now) == ("applied", "17.50")
    assert amounts_paid(prorata) == ["17.50", "70.00"]
    assert len(proxy.requests) >= 2
    assert len(set(proxy.keys())) == 1
    assert len({request.body for request in proxy.requests}) == 1


def test_when_the_attempts_run_out_the_errors_key_repeats_the_write_without_a_second_charge(
    prorata: Prorata, sandbox: Sandbox, subscription: str, proxy: Proxy
) -> None:
    proxy.faults = ["drop the reply", "drop the reply"]

    with Prorata(proxy.url, key=sandbox.key, attempts=2) as impatient, pytest.raises(ProrataError) as raised:
        impatient.make_change(subscription, body=FIVE_MORE_SEATS)

    error = raised.value
    assert (error.status, error.code, len(proxy.requests)) == (None, "no_reply", 2)
    assert error.idempotency_key

    change = prorata.make_change(subscription, body=FIVE_MORE_SEATS, idempotency_key=error.idempotency_key)
    assert change.status == "applied"
    assert amounts_paid(prorata) == ["17.50", "70.00"]


@pytest.mark.parametrize(
    "fault",
    [
        problem(429, "rate_limited"),
        problem(503, "unavailable"),
        problem(409, "idempotency_key_in_use"),
        Answer(502, b"<h1>Bad Gateway</h1>", PAGE),
    ],
)
def test_a_passing_failure_is_retried_under_the_callers_own_key(proxied: Prorata, proxy: Proxy, fault: Fault) -> None:
    proxy.faults = [fault]

    customer = proxied.create_customer(body=ACME, idempotency_key="signup-1")

    assert customer.external_id == "acme"
    assert proxy.keys() == ["signup-1", "signup-1"]


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        (problem(409, "quote_stale"), "quote_stale"),
        (problem(402, "card_declined"), "card_declined"),
        (problem(422, "idempotency_key_reused"), "idempotency_key_reused"),
        (problem(429, "rate_limited", retry_after="3600"), "rate_limited"),
        (problem(503, "unavailable", retry_after="Fri, 01 Jan 2100 00:00:00 GMT"), "unavailable"),
        (Answer(301, headers={"location": "/api/v1/customers"}), "unexpected_reply"),
        (Answer(200, b"Hi", PAGE), "unexpected_reply"),
    ],
)
def test_a_lasting_failure_is_not_retried(proxied: Prorata, proxy: Proxy, fault: Fault, code: str) -> None:
    proxy.faults = [fault]

    with pytest.raises(ProrataError) as raised:
        proxied.create_customer(body=ACME)

    assert (raised.value.code, len(proxy.requests)) == (code, 1)


def test_a_retry_waits_as_long_as_retry_after_asks(proxied: Prorata, proxy: Proxy) -> None:
    proxy.faults = [problem(429, "rate_limited", retry_after="1")]

    proxied.list_customers()

    first, second = proxy.requests
    assert second.at - first.at >= 1


def test_each_write_has_a_key_of_its_own_and_a_read_has_none(proxied: Prorata, proxy: Proxy) -> None:
    proxied.create_customer(body=ACME)
    with pytest.raises(ProrataError, match=r"^customer_exists: "):
        proxied.create_customer(body=ACME)
    proxied.list_customers()

    first, second, read = proxy.keys()
    assert len({first, second, None}) == 3
    assert read is None


def test_a_file_is_sent_whole_on_every_attempt(proxied: Prorata, proxy: Proxy) -> None:
    proxy.faults = [problem(503, "unavailable")]

    catalog = proxied.apply_catalog(body=File(BytesIO(TOML_CATALOG)))

    assert [request.body for request in proxy.requests] == [TOML_CATALOG, TOML_CATALOG]
    assert catalog.to_dict()["plans"][0]["key"] == "solo"

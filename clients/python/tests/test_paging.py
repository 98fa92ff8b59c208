import asyncio
from itertools import islice

import pytest
from prorata import AsyncProrata, Prorata, paginate, paginate_async
from prorata.models import AllocateSeats, CustomerFields

from loopback import Proxy
from sandbox import Sandbox

ORGS = ["org-5", "org-4", "org-3", "org-2", "org-1"]


@pytest.fixture
def customers(prorata: Prorata) -> None:
    for external_id in ["other", *reversed(ORGS)]:
        prorata.create_customer(body=CustomerFields(external_id=external_id))


@pytest.mark.usefixtures("customers")
def test_every_record_is_yielded_once_and_the_filter_holds_on_every_page(proxied: Prorata, proxy: Proxy) -> None:
    found = paginate(proxied.list_customers, search="org-", limit=2)

    assert [customer.external_id for customer in found] == ORGS
    assert len(proxy.requests) == 3


@pytest.mark.usefixtures("customers")
def test_the_async_client_is_paged_too(sandbox: Sandbox) -> None:
    async def list_ids() -> list[str]:
        async with AsyncProrata(sandbox.url, key=sandbox.key) as prorata:
            found = paginate_async(prorata.list_customers, search="org-", limit=2)
            return [customer.external_id async for customer in found]

    assert asyncio.run(list_ids()) == ORGS


@pytest.mark.usefixtures("customers")
def test_a_page_is_not_fetched_before_it_is_needed(proxied: Prorata, proxy: Proxy) -> None:
    first_page = list(islice(paginate(proxied.list_customers, limit=2), 2))

    assert (len(first_page), len(proxy.requests)) == (2, 1)


def test_a_list_under_a_path_is_paged_too(prorata: Prorata, subscription: str) -> None:
    for user in ["user-1", "user-2", "user-3"]:
        prorata.allocate_seats(subscription, body=AllocateSeats(user=user))

    seats = paginate(prorata.list_seats, subscription, limit=2)

    assert [seat.user for seat in seats] == ["user-1", "user-2", "user-3"]


def test_an_empty_list_yields_nothing(prorata: Prorata) -> None:
    assert list(paginate(prorata.list_webhook_endpoints)) == []

"""Runs `prorata demo`, and gives each test a sandbox of its own in it."""

import json
import os
import subprocess
from collections.abc import Iterator
from datetime import UTC, datetime

import pytest
from prorata import Prorata
from prorata.models import Catalog, CreateMerchant, CustomerFields, MoveClock, StartSubscription

from loopback import Inbox, Proxy, serving
from sandbox import Sandbox, pay

APRIL_1 = datetime(2027, 4, 1, tzinfo=UTC)
APRIL_16 = datetime(2027, 4, 16, tzinfo=UTC)

PRICE = {"currency": "USD", "interval": "month", "per_seat": "7.00"}
CATALOG = {"plans": [{"key": "team", "name": "Team", "family": "main", "rank": 1, "prices": [PRICE]}]}


@pytest.fixture(scope="session")
def demo() -> Iterator[dict[str, str]]:
    command = [os.environ["PRORATA"], "demo", "--listen", "127.0.0.1:0", "--json"]

    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert server.stdout
            yield json.loads(server.stdout.readline())
        finally:
            server.terminate()


@pytest.fixture
def sandbox(demo: dict[str, str]) -> Sandbox:
    """A merchant on 1 April 2027 that sells the plan `team` at $7.00 a seat."""
    url = demo["base_url"]
    with Prorata(url, service_key=demo["service_key"]) as operator:
        merchant = operator.create_merchant(body=CreateMerchant(name="Shop", sandbox=True, now=APRIL_1))

    with Prorata(url, key=merchant.secret_key) as prorata:
        prorata.apply_catalog(body=Catalog.from_dict(CATALOG))

    return Sandbox(url, merchant.secret_key)


@pytest.fixture
def prorata(sandbox: Sandbox) -> Iterator[Prorata]:
    with Prorata(sandbox.url, key=sandbox.key) as client:
        yield client


@pytest.fixture
def subscription(prorata: Prorata) -> str:
    """Ten seats that `acme` paid for with a card, in the middle of their month."""
    prorata.create_customer(body=CustomerFields(external_id="acme"))
    started = prorata.start_subscription(body=StartSubscription(customer="acme", plan="team", seats=10))
    pay(started.checkout_url)

    # The first move waits until the payment has been recorded, so that the period starts on the 1st.
    prorata.move_clock(body=MoveClock(now=APRIL_1))
    prorata.move_clock(body=MoveClock(now=APRIL_16))

    return started.id


@pytest.fixture
def proxy(sandbox: Sandbox) -> Iterator[Proxy]:
    with serving(Proxy(sandbox.url)) as server:
        yield server


@pytest.fixture
def proxied(proxy: Proxy, sandbox: Sandbox) -> Iterator[Prorata]:
    with Prorata(proxy.url, key=sandbox.key) as client:
        yield client


@pytest.fixture
def inbox() -> Iterator[Inbox]:
    with serving(Inbox()) as server:
        yield server

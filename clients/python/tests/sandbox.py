"""A merchant in the demo, and its simulated checkout."""

from typing import NamedTuple

import httpx


class Sandbox(NamedTuple):
    url: str
    key: str


def pay(checkout_url: str | None) -> None:
    """Does what a payer does on the simulated checkout page."""
    assert checkout_url, "there is no checkout to pay"

    assert httpx.post(checkout_url, data={"outcome": "success"}).status_code == 303

import json
import pickle

import pytest
from prorata import Prorata, ProrataError, verify_webhook
from prorata.models import (
    CancelSubscription,
    Catalog,
    ChangeAppliedEvent,
    ChangeRequest,
    CreateToken,
    CreateWebhookEndpoint,
    CustomerFields,
    IssueInvoice,
    UpdateMerchant,
)

from loopback import Answer, Inbox, Proxy
from sandbox import Sandbox, pay


def test_a_customer_subscribes_is_quoted_changes_and_pays_and_the_webhook_says_so(
    prorata: Prorata, subscription: str, inbox: Inbox
) -> None:
    endpoint = prorata.create_webhook_endpoint(body=CreateWebhookEndpoint(url=inbox.url, events=["change.applied"]))
    assert endpoint.secret

    quote = prorata.quote_change(subscription, body=ChangeRequest(seats=15))
    assert quote.due_now == "17.50"
    assert quote.lines[0].calculation == "5 seats × $7.00/seat × 15/30 days"  # noqa: RUF001

    change = prorata.make_change(subscription, body=ChangeRequest(quote=quote.token))
    assert change.status == "awaiting_payment"
    assert prorata.get_subscription(subscription).seats == 10

    pay(change.checkout_url)
    delivery = inbox.next_delivery()
    event = verify_webhook(secret=endpoint.secret, body=delivery.body, headers=delivery.headers)

    assert isinstance(event, ChangeAppliedEvent)
    assert (event.data.id, event.data.seats, event.data.due_now) == (change.id, 15, "17.50")
    assert prorata.get_subscription(subscription).seats == 15


def test_a_write_is_run_dry_and_then_held_to_its_token(prorata: Prorata, subscription: str) -> None:
    body = CancelSubscription(timing="immediately", credit_unused=True)

    dry_run = prorata.dry_run_cancel_subscription(subscription, body=body)
    assert dry_run.to_balance == "35.00"
    assert prorata.get_subscription(subscription).status == "active"

    body.quote = dry_run.token
    assert prorata.cancel_subscription(subscription, body=body).status == "canceled"


def test_a_refusal_has_its_status_code_field_and_detail_also_after_pickling(prorata: Prorata) -> None:
    with pytest.raises(ProrataError) as raised:
        prorata.create_customer(body=CustomerFields(external_id="acme", email="no address"))

    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert (error.status, error.code, error.field) == (422, "invalid_field", "email")
        assert error.detail.startswith("email: ")


def test_a_field_that_is_left_out_stays_and_none_clears_one(prorata: Prorata) -> None:
    prorata.create_customer(body=CustomerFields(external_id="acme", name="Acme", email="billing@acme.example"))

    customer = prorata.update_customer("acme", body=CustomerFields(email=None))

    assert (customer.name, customer.email) == ("Acme", None)


def test_an_id_reaches_the_server_whatever_characters_it_has(prorata: Prorata) -> None:
    prorata.create_customer(body=CustomerFields(external_id="org/1?a=b#ü%20", name="Acme"))

    assert prorata.get_customer("org/1?a=b#ü%20").name == "Acme"


@pytest.mark.parametrize("external_id", ["", ".", ".."])
def test_an_id_that_would_lead_to_another_route_is_not_sent(prorata: Prorata, external_id: str) -> None:
    with pytest.raises(ValueError, match="`external_id` cannot be"):
        prorata.get_customer(external_id)


@pytest.mark.usefixtures("subscription")
def test_an_invoice_is_downloaded_as_bytes(prorata: Prorata) -> None:
    invoice = prorata.list_invoices().data[0]

    assert prorata.download_invoice(invoice.id).startswith(b"%PDF-")


@pytest.mark.usefixtures("subscription")
def test_an_e_invoice_is_downloaded_as_bytes(prorata: Prorata) -> None:
    seller = {"name": "Shop", "address": "1 Main Street", "country": "US", "registration_number": "12-3456789"}
    prorata.update_merchant(body=UpdateMerchant.from_dict({"seller": seller}))
    catalog = prorata.get_catalog().to_dict()
    prorata.apply_catalog(body=Catalog.from_dict({**catalog, "billing": {"tax_treatment": "by_seller"}}))
    prorata.update_customer("acme", body=CustomerFields(country="US"))

    sale = {"customer": "acme", "currency": "USD", "lines": [{"description": "Training", "unit_amount": "50.00"}]}
    invoice = prorata.issue_invoice(body=IssueInvoice.from_dict(sale))

    assert b"CrossIndustryInvoice" in prorata.download_invoice_xml(invoice.id)


def test_a_token_works_until_an_operation_without_a_reply_revokes_it(prorata: Prorata, sandbox: Sandbox) -> None:
    prorata.create_customer(body=CustomerFields(external_id="acme"))
    token = prorata.create_customer_token("acme", body=CreateToken()).token

    with Prorata(sandbox.url, key=token) as as_customer:
        assert as_customer.get_customer("acme").external_id == "acme"

        prorata.revoke_customer_tokens("acme")

        with pytest.raises(ProrataError, match=r"^unauthorized: "):
            as_customer.get_customer("acme")


def test_a_newer_server_may_add_fields_and_values(proxied: Prorata, proxy: Proxy, subscription: str) -> None:
    newer = proxied.get_subscription(subscription).to_dict() | {"status": "paused", "paused_until": "2027-05-01"}
    proxy.faults = [Answer(200, json.dumps(newer).encode())]

    read = proxied.get_subscription(subscription)

    assert (str(read.status), read.seats) == ("paused", 10)


def test_settings_that_cannot_work_are_refused_at_once() -> None:
    url = "http://127.0.0.1:8080"

    with pytest.raises(ValueError, match="either `key` or `service_key`"):
        Prorata(url)
    with pytest.raises(ValueError, match="either `key` or `service_key`"):
        Prorata(url, key="sk_test_1", service_key="svc_1")
    with pytest.raises(ValueError, match="`url` must be"):
        Prorata("localhost:8080", key="sk_test_1")
    with pytest.raises(ValueError, match="above zero"):
        Prorata(url, key="sk_test_1", attempts=0)

import json
from base64 import b64encode
from datetime import UTC, datetime, timedelta

import pytest
from prorata import Prorata, WebhookVerificationError, verify_webhook
from prorata.models import CreateWebhookEndpoint, CustomerCreatedEvent, CustomerFields, Event
from standardwebhooks import Webhook

from loopback import Inbox

SECRET = "whsec_" + b64encode(b"the secret of the endpoint").decode()
OTHER_SECRET = "whsec_" + b64encode(b"the secret of someone else").decode()

BODY = json.dumps(
    {
        "id": "00000000-0000-7000-8000-000000000001",
        "type": "parcel.shipped",
        "timestamp": "2027-04-16T00:00:00Z",
        "sandbox": True,
        "customer": "acme",
        "sequence": 1,
        "subject": "00000000-0000-7000-8000-000000000002",
        "data": {"weight": "1.50"},
    }
)


def signed(body: str, secret: str = SECRET, minutes_ago: int = 0) -> dict[str, str]:
    at = datetime.now(UTC) - timedelta(minutes=minutes_ago)

    return {
        "Webhook-Id": "event-1",
        "Webhook-Timestamp": str(int(at.timestamp())),
        "Webhook-Signature": Webhook(secret).sign("event-1", at, body),
    }


def test_an_event_of_a_type_that_the_client_does_not_know_is_a_plain_event() -> None:
    event = verify_webhook(secret=SECRET, body=BODY, headers=signed(BODY))

    assert isinstance(event, Event)
    assert (event.type_, event.data["weight"]) == ("parcel.shipped", "1.50")


def test_a_wrong_signature_is_rejected() -> None:
    with pytest.raises(WebhookVerificationError, match="No matching signature"):
        verify_webhook(secret=SECRET, body=BODY, headers=signed(BODY, secret=OTHER_SECRET))


def test_an_altered_body_is_rejected() -> None:
    with pytest.raises(WebhookVerificationError, match="No matching signature"):
        verify_webhook(secret=SECRET, body=BODY.replace("1.50", "9.50"), headers=signed(BODY))


def test_an_old_timestamp_is_rejected() -> None:
    with pytest.raises(WebhookVerificationError, match="too old"):
        verify_webhook(secret=SECRET, body=BODY, headers=signed(BODY, minutes_ago=6))


def test_a_request_without_a_signature_is_rejected() -> None:
    with pytest.raises(WebhookVerificationError, match="Missing"):
        verify_webhook(secret=SECRET, body=BODY, headers={})


def test_after_a_rotation_both_the_old_secret_and_the_new_one_verify(prorata: Prorata, inbox: Inbox) -> None:
    endpoint = prorata.create_webhook_endpoint(body=CreateWebhookEndpoint(url=inbox.url, events=["customer.created"]))
    rotated = prorata.rotate_webhook_secret(endpoint.id)
    assert rotated.secret != endpoint.secret

    prorata.create_customer(body=CustomerFields(external_id="acme"))
    delivery = inbox.next_delivery()

    for secret in (endpoint.secret, rotated.secret):
        assert secret
        event = verify_webhook(secret=secret, body=delivery.body, headers=delivery.headers)
        assert isinstance(event, CustomerCreatedEvent)

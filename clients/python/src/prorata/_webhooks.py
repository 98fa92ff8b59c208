"""Checks that a webhook came from Prorata."""

from collections.abc import Iterable
from typing import Protocol

import standardwebhooks

from ._generated.events import EVENT_CLASSES, WebhookEvent
from ._generated.models import Event


class Headers(Protocol):
    """A dictionary, or the headers of a web framework's request."""

    def items(self) -> Iterable[tuple[str, str]]: ...


class WebhookVerificationError(Exception):
    """A request's signature is missing or wrong, or was not made within five minutes of now."""


def verify_webhook(*, secret: str, body: bytes | str, headers: Headers) -> WebhookEvent | Event:
    """Returns the event in a webhook request, or raises `WebhookVerificationError`.

    An event of a type that this version does not know is returned as a plain `Event`.

    Args:
        secret: The endpoint's signing secret. For a day after a rotation, the old one works too.
        body: The request's body exactly as it arrived, before any JSON parser has read it.
        headers: The request's headers.
    """
    try:
        event = standardwebhooks.Webhook(secret).verify(body, dict(headers.items()))
    except standardwebhooks.WebhookVerificationError as cause:
        raise WebhookVerificationError(str(cause)) from cause

    if event["type"] not in EVENT_CLASSES:
        return Event.from_dict(event)

    return EVENT_CLASSES[event["type"]].from_dict(event)

"""A client for the native API of Prorata. Requests, replies and events are in `prorata.models`."""

from ._client import AsyncProrata, Prorata
from ._error import ProrataError
from ._generated.events import WebhookEvent
from ._generated.types import UNSET, File, Unset
from ._paging import paginate, paginate_async
from ._webhooks import WebhookVerificationError, verify_webhook

__all__ = [
    "UNSET",
    "AsyncProrata",
    "File",
    "Prorata",
    "ProrataError",
    "Unset",
    "WebhookEvent",
    "WebhookVerificationError",
    "paginate",
    "paginate_async",
    "verify_webhook",
]

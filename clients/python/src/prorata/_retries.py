"""Sends a request until it is answered, under one idempotency key."""

import asyncio
import random
import time
import uuid
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from ._error import ProrataError, no_reply, refusal

FIRST_WAIT_SECONDS = 0.5
LONGEST_BACKOFF_SECONDS = 8.0
LONGEST_RETRY_AFTER_SECONDS = 60.0

NETWORK_ERRORS = (
    httpx.TimeoutException,
    httpx.NetworkError,
    httpx.RemoteProtocolError,
    httpx.ProxyError,
    httpx.DecodingError,
)


class RetryingClient(httpx.Client):
    """Returns a successful reply, or raises the error of the last attempt."""

    attempts: int

    def send(self, request: httpx.Request, **options: Any) -> httpx.Response:  # noqa: ANN401
        retries = Retries(request, self.attempts)

        while True:
            try:
                reply = super().send(request, **options)
            except NETWORK_ERRORS as cause:
                wait = retries.wait_after_no_reply(cause)
            else:
                if is_success(reply):
                    return reply
                wait = retries.wait_after_refusal(reply)

            time.sleep(wait)


class AsyncRetryingClient(httpx.AsyncClient):
    """The same as `RetryingClient`, for asyncio."""

    attempts: int

    async def send(self, request: httpx.Request, **options: Any) -> httpx.Response:  # noqa: ANN401
        retries = Retries(request, self.attempts)

        while True:
            try:
                reply = await super().send(request, **options)
            except NETWORK_ERRORS as cause:
                wait = retries.wait_after_no_reply(cause)
            else:
                if is_success(reply):
                    return reply
                wait = retries.wait_after_refusal(reply)

            await asyncio.sleep(wait)


class Retries:
    """Decides, after each failure of one request, how many seconds to wait. It raises when it is time to give up."""

    def __init__(self, request: httpx.Request, attempts: int) -> None:
        if request.method != "GET":
            request.headers.setdefault("idempotency-key", str(uuid.uuid4()))

        # A file can be read only once, so its bytes are kept for every attempt.
        request.read()

        self._key: str | None = request.headers.get("idempotency-key")
        self._attempts_left = attempts
        self._backoff = FIRST_WAIT_SECONDS

    def wait_after_no_reply(self, cause: Exception) -> float:
        return self._wait_after(no_reply(cause, self._key), retry_after=0)

    def wait_after_refusal(self, reply: httpx.Response) -> float:
        return self._wait_after(refusal(reply, self._key), retry_after_seconds(reply))

    def _wait_after(self, error: ProrataError, retry_after: float) -> float:
        self._attempts_left -= 1
        if not is_transient(error) or self._attempts_left < 1 or retry_after > LONGEST_RETRY_AFTER_SECONDS:
            raise error

        # Up to half is taken off at random, so that clients do not return all at once.
        backoff = self._backoff * random.uniform(0.5, 1)
        self._backoff = min(self._backoff * 2, LONGEST_BACKOFF_SECONDS)

        return max(backoff, retry_after)


def is_success(reply: httpx.Response) -> bool:
    """The API never answers with a page, but a site at a mistaken URL does."""
    return reply.is_success and not reply.headers.get("content-type", "").startswith("text/html")


def is_transient(error: ProrataError) -> bool:
    status = error.status

    return status is None or status == 429 or status >= 500 or error.code == "idempotency_key_in_use"


def retry_after_seconds(reply: httpx.Response) -> float:
    """`Retry-After` holds either a number of seconds or a date."""
    value: str = reply.headers.get("retry-after", "")
    if value.isdecimal():
        return float(value)

    try:
        return parsedate_to_datetime(value).timestamp() - time.time()
    except ValueError:
        return 0

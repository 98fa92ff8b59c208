"""Binds the generated operations to one server and one key."""

from typing import Self

from ._generated.api import AsyncOperations, Operations
from ._generated.client import AuthenticatedClient
from ._retries import AsyncRetryingClient, RetryingClient


class Prorata(Operations):
    """Every operation of the native API. Each returns the reply's body, or raises `ProrataError`."""

    def __init__(
        self,
        url: str,
        *,
        key: str | None = None,
        service_key: str | None = None,
        attempts: int = 5,
        timeout: float = 30,
    ) -> None:
        """
        Args:
            url: The server's address, without `/api/v1`.
            key: A merchant's secret key, or a customer's token.
            service_key: The operator's service key, in place of `key`.
            attempts: How many times a request is sent at most.
            timeout: How many seconds an attempt waits for the server to connect or to send more.
        """
        _check_settings(url, attempts, timeout)

        self._http = RetryingClient(base_url=url, headers=_credentials(key, service_key), timeout=timeout)
        self._http.attempts = attempts
        self._client = AuthenticatedClient(url, token="").set_httpx_client(self._http)

    def close(self) -> None:
        """Closes the connections. Leaving a `with` block does so too."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncProrata(AsyncOperations):
    """The same as `Prorata`, for asyncio."""

    def __init__(
        self,
        url: str,
        *,
        key: str | None = None,
        service_key: str | None = None,
        attempts: int = 5,
        timeout: float = 30,
    ) -> None:
        _check_settings(url, attempts, timeout)

        self._http = AsyncRetryingClient(base_url=url, headers=_credentials(key, service_key), timeout=timeout)
        self._http.attempts = attempts
        self._client = AuthenticatedClient(url, token="").set_async_httpx_client(self._http)

    async def close(self) -> None:
        """Closes the connections. Leaving an `async with` block does so too."""
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()


def _check_settings(url: str, attempts: int, timeout: float) -> None:
    if not url.startswith(("http://", "https://")):
        raise ValueError("`url` must be the server's address, such as https://billing.example")

    if attempts < 1 or timeout <= 0:
        raise ValueError("`attempts` and `timeout` must be above zero")


def _credentials(key: str | None, service_key: str | None) -> dict[str, str]:
    """A key that is read from a file often ends in a newline, which a header cannot hold."""
    if key and not service_key:
        return {"authorization": f"Bearer {key.strip()}"}

    if service_key and not key:
        return {"x-service-key": service_key.strip()}

    raise ValueError("give either `key` or `service_key`")

"""Walks a list across its pages."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from typing import ParamSpec, Protocol, TypeVar

Arguments = ParamSpec("Arguments")
Record = TypeVar("Record", covariant=True)


class Page(Protocol[Record]):
    @property
    def data(self) -> Sequence[Record]: ...

    @property
    def next_cursor(self) -> object: ...


def paginate(
    operation: Callable[Arguments, Page[Record]], /, *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Iterator[Record]:
    """Yields every record of a list operation, as in `paginate(prorata.list_invoices, customer="acme")`.

    A page is fetched only when the one before it has been used up.
    """
    while True:
        page = operation(*args, **kwargs)
        yield from page.data

        if not page.next_cursor:
            return
        kwargs["cursor"] = page.next_cursor


async def paginate_async(
    operation: Callable[Arguments, Awaitable[Page[Record]]], /, *args: Arguments.args, **kwargs: Arguments.kwargs
) -> AsyncIterator[Record]:
    """The same as `paginate`, for the operations of `AsyncProrata`."""
    while True:
        page = await operation(*args, **kwargs)
        for record in page.data:
            yield record

        if not page.next_cursor:
            return
        kwargs["cursor"] = page.next_cursor

"""The one exception that an operation raises."""

import httpx


class ProrataError(Exception):
    """A request was refused, or its last attempt failed."""

    status: int | None
    """The HTTP status, if a reply arrived."""
    code: str
    """The server's stable code, or else `no_reply` or `unexpected_reply`."""
    detail: str
    """The cause and the remedy, in words."""
    field: str | None
    """The request field at fault."""
    idempotency_key: str | None
    """The key that a write was sent under. Repeating the same call with it has no second effect."""

    def __init__(
        self,
        status: int | None,
        code: str,
        detail: str,
        field: str | None = None,
        idempotency_key: str | None = None,
    ) -> None:
        # Passing every argument on lets the error be pickled, as task queues do.
        super().__init__(status, code, detail, field, idempotency_key)

        self.status = status
        self.code = code
        self.detail = detail
        self.field = field
        self.idempotency_key = idempotency_key

    def __str__(self) -> str:
        return f"{self.code}: {self.detail}"


def no_reply(cause: Exception, idempotency_key: str | None) -> ProrataError:
    detail = "no whole reply arrived from the server, so the request may or may not have been carried out"

    error = ProrataError(None, "no_reply", detail, None, idempotency_key)
    error.__cause__ = cause
    return error


def refusal(reply: httpx.Response, idempotency_key: str | None) -> ProrataError:
    """Reads a problem document. Anything else was written by something in between, such as a proxy."""
    status = reply.status_code
    try:
        problem = reply.json()
    except ValueError:
        problem = None

    match problem:
        case {"code": str(code), "detail": str(detail)}:
            return ProrataError(status, code, detail, problem.get("field"), idempotency_key)
        case _:
            unexpected = f"the reply, with status {status}, is not one of Prorata's; check the URL and any proxy"
            return ProrataError(status, "unexpected_reply", unexpected, None, idempotency_key)

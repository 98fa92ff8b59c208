"""Servers on free loopback ports: a proxy that spoils requests, and a webhook endpoint."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from queue import Queue
from threading import Thread
from typing import Literal, TypeVar

import httpx


@dataclass
class Received:
    method: str
    path: str
    headers: dict[str, str]
    body: bytes
    at: float = field(default_factory=time.monotonic)


@dataclass
class Answer:
    status: int
    body: bytes = b""
    headers: dict[str, str] = field(default_factory=dict)


# A named fault strikes after the server has done the work. An answer is given in the server's place.
Fault = Literal["drop the reply", "cut the reply short", "never reply"] | Answer


def problem(status: int, code: str, retry_after: str | None = None) -> Answer:
    body = json.dumps({"status": status, "code": code, "detail": "said by the proxy"}).encode()

    return Answer(status, body, {"retry-after": retry_after} if retry_after else {})


class Connection(BaseHTTPRequestHandler):
    server: "Server"

    def receive(self) -> None:
        headers = {name.lower(): value for name, value in self.headers.items()}
        body = self.rfile.read(int(headers.get("content-length", 0)))

        self.server.answer(Received(self.command, self.path, headers, body), self)

    do_GET = do_POST = do_PUT = receive

    def send(self, answer: Answer, only_bytes: int | None = None) -> None:
        self.send_response_only(answer.status)
        for name, value in {**answer.headers, "content-length": str(len(answer.body))}.items():
            self.send_header(name, value)
        self.end_headers()

        self.wfile.write(answer.body[:only_bytes])


class Server(ThreadingHTTPServer):
    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Connection)
        self.url = f"http://127.0.0.1:{self.server_port}"

    def answer(self, request: Received, connection: Connection) -> None:
        raise NotImplementedError


class Inbox(Server):
    def __init__(self) -> None:
        super().__init__()
        self._deliveries: Queue[Received] = Queue()

    def answer(self, request: Received, connection: Connection) -> None:
        connection.send(Answer(200))
        self._deliveries.put(request)

    def next_delivery(self) -> Received:
        return self._deliveries.get(timeout=30)


class Proxy(Server):
    """Passes requests on to the demo. Each of the first ones meets one of `faults`."""

    def __init__(self, upstream: str) -> None:
        super().__init__()
        self._upstream = upstream
        self.faults: list[Fault] = []
        self.requests: list[Received] = []

    def keys(self) -> list[str | None]:
        return [request.headers.get("idempotency-key") for request in self.requests]

    def answer(self, request: Received, connection: Connection) -> None:
        self.requests.append(request)
        fault = self.faults.pop(0) if self.faults else None
        answer = fault if isinstance(fault, Answer) else self._forward(request)

        match fault:
            case "drop the reply":
                pass
            case "never reply":
                # This returns when the client hangs up.
                connection.rfile.read()
            case "cut the reply short":
                connection.send(answer, only_bytes=10)
            case _:
                connection.send(answer)

    def _forward(self, request: Received) -> Answer:
        url = self._upstream + request.path
        reply = httpx.request(request.method, url, headers=request.headers, content=request.body, timeout=30)

        return Answer(reply.status_code, reply.content)


SomeServer = TypeVar("SomeServer", bound=Server)


@contextmanager
def serving(server: SomeServer) -> Iterator[SomeServer]:
    Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()

    with server:
        yield server
        server.shutdown()

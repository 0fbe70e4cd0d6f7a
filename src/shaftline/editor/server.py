"""The web server of the editor. It runs models, so it answers only the user who started it."""

from __future__ import annotations

import asyncio
import json
import logging
import secrets
import threading
from http import HTTPStatus
from typing import Any, Self

import tornado.httpserver
import tornado.netutil
import tornado.web

from shaftline.model import ShaftlineError, limits
from shaftline.model.errors import explanation

from . import requests
from .page import page_of
from .session import Session

LOOPBACK = "127.0.0.1"
TOKEN_HEADER = "X-Shaftline-Token"
_TOKEN_BYTES = 32
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Server:
    """Serves one session on a thread of its own, from the start of a `with` block to its end.

    Attributes:
        address: What to open in a browser. It holds the token, without which nothing is answered.
    """

    def __init__(self, session: Session, port: int = 0) -> None:
        self.session = session
        self.token = secrets.token_urlsafe(_TOKEN_BYTES)
        self._sockets = tornado.netutil.bind_sockets(port, LOOPBACK)
        self.host = f"{LOOPBACK}:{self._sockets[0].getsockname()[1]}"
        self.address = f"http://{self.host}/?token={self.token}"
        self._loop = asyncio.new_event_loop()
        self._has_to_end = asyncio.Event()
        self._thread = threading.Thread(target=lambda: self._loop.run_until_complete(self._serve()), daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._loop.call_soon_threadsafe(self._has_to_end.set)
        self._thread.join()
        self._loop.close()
        self.session.close()

    async def _serve(self) -> None:
        routes: list[Any] = [("/", _Page), ("/request", _Request), (r"/report/(\w+)", _Report), ("/.*", _Guarded)]
        # Tornado's own log would print the address, and so the token.
        application = tornado.web.Application(routes, server=self, log_function=lambda handler: None)
        server = tornado.httpserver.HTTPServer(application, max_body_size=2 * limits.SCENARIO_BYTES)
        server.add_sockets(self._sockets)
        await self._has_to_end.wait()
        server.stop()
        await server.close_all_connections()


class _Guarded(tornado.web.RequestHandler):
    """Refuses whatever does not come from the editor's own page, or from the user's own address bar."""

    @property
    def server(self) -> Server:
        server: Server = self.settings["server"]
        return server

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        headers, host = self.request.headers, self.server.host
        # A form or a link on another site can set no header, so only a request that reads may use the address.
        in_address = self.request.query_arguments.get("token", [b""])[0] if self.request.method == "GET" else b""
        token = headers.get(TOKEN_HEADER, "").encode() or in_address
        if headers.get("Host") != host:
            self._refuse(HTTPStatus.FORBIDDEN, f"This editor answers only at {host}.")
        elif headers.get("Origin", f"http://{host}") != f"http://{host}":
            self._refuse(HTTPStatus.FORBIDDEN, "This editor answers only its own page.")
        elif not secrets.compare_digest(token, self.server.token.encode()):
            self._refuse(HTTPStatus.FORBIDDEN, "Open the whole address that `shaftline edit` printed, with its token.")

    def get(self, *_: str) -> None:
        self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def _refuse(self, status: HTTPStatus, words: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(words)


class _Page(_Guarded):
    def get(self, *_: str) -> None:
        self.finish(page_of(self.server.session).encode(errors="replace"))


class _Report(_Guarded):
    def get(self, *names: str) -> None:
        try:
            content = self.server.session.report(names[0])
        except (ShaftlineError, OSError) as error:
            self._refuse(HTTPStatus.NOT_FOUND, explanation(error))
            return
        self.set_header("Content-Security-Policy", "sandbox allow-scripts allow-downloads allow-modals")
        self.finish(content)


class _Request(_Guarded):
    def post(self) -> None:
        try:
            answer = requests.answer(self.server.session, self.request.body)
        except Exception as error:
            if not isinstance(error, ShaftlineError | OSError):
                logging.getLogger("shaftline").exception("A request of the editor failed")
            answer = {"error": explanation(error)}
        self.set_header("Content-Type", "application/json")
        self.finish(json.dumps(answer, allow_nan=False))

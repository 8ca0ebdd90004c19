"""The read-only web server: the status page, each document's page, /healthz and /metrics."""

import base64
import hmac
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiohttp import web
from aiohttp.typedefs import Handler
from yarl import URL

from signbridge.config.schema import HttpConfig
from signbridge.config.values import is_loopback
from signbridge.domain.errors import BridgeError, StateError
from signbridge.monitoring.report import live_report
from signbridge.monitoring.running import Running
from signbridge.store import Store

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


@asynccontextmanager
async def serving(http: HttpConfig, engine: Running) -> AsyncIterator[str]:
    """Yields the page's address. The page has its own connection, so no visitor can hold up the workers."""
    host, port = http.listen
    async with Store.open(engine.resources.config.state_dir, engine.resources.now) as store:
        runner = web.AppRunner(_application(http, engine, store), access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, host, port).start()
            except OSError as error:
                reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
                advice = "Stop what is using that port, or change http.listen."
                raise BridgeError(f"cannot listen on {host}:{port}: {reason}", advice) from None
            yield str(URL.build(scheme="http", host=host, port=runner.addresses[0][1], path="/"))
        finally:
            await runner.cleanup()


def _application(http: HttpConfig, engine: Running, store: Store) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        response: web.StreamResponse
        # Another site could otherwise read this page through a name of its own that points here.
        if is_loopback(http.listen[0]) and not is_loopback(_host_of(request)):
            response = web.Response(status=403, text="This server answers only to a loopback address.\n")
        else:
            try:
                response = await handler(request)
            except StateError:
                response = web.Response(status=503, text="The state cannot be read. See the log.\n")
        response.headers.update(_HEADERS)
        return response

    async def page(request: web.Request) -> web.Response:
        """The status page, or a document's own."""
        if http.password and not hmac.compare_digest(_password_of(request), http.password.reveal().encode()):
            challenge = {"WWW-Authenticate": 'Basic realm="signbridge", charset="UTF-8"'}
            return web.Response(status=401, headers=challenge, text="Give the password, with any user name.\n")
        from signbridge.monitoring.page import render_document, render_page  # on first use, for a quick start

        if "id" not in request.match_info:
            return web.Response(text=await render_page(store, engine, request.query), content_type="text/html")
        if html := await render_document(store, engine, int(request.match_info["id"])):
            return web.Response(text=html, content_type="text/html")
        return web.Response(status=404, text="No document has that id. Search for it on the status page.\n")

    async def health(_: web.Request) -> web.Response:
        services = {name: transport.health.state for name, transport in engine.outages.transports.items()}
        ok = (await live_report(engine, store)).is_healthy
        return web.json_response({"ok": ok, "services": services}, status=200 if ok else 503)

    async def metrics(_: web.Request) -> web.Response:
        from signbridge.monitoring.metrics import render_metrics  # on first use, for a quick start

        body = render_metrics(engine, await live_report(engine, store))
        return web.Response(body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    application = web.Application(middlewares=[guard])
    application.add_routes([web.get("/", page), web.get("/healthz", health), web.get("/metrics", metrics)])
    application.add_routes([web.get("/documents/{id:[0-9]{1,18}}", page)])
    return application


def _host_of(request: web.Request) -> str | None:
    with suppress(ValueError):
        url = URL(f"http://{request.headers.get('Host', '')}")
        return None if url.user else url.host
    return None


def _password_of(request: web.Request) -> bytes:
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    with suppress(ValueError):
        return base64.b64decode(encoded).partition(b":")[2] if scheme.lower() == "basic" else b""
    return b""

"""The web server: its routes, and the checks that every request passes."""

import re
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from functools import partial

from aiohttp import web
from aiohttp.typedefs import Handler
from yarl import URL

from signbridge.config.schema import HttpConfig
from signbridge.domain.errors import BridgeError, StateError
from signbridge.language.reasons import reason_of
from signbridge.message import msg
from signbridge.monitoring.pages.access import Password, TooManyGuesses, is_addressed_to_us, is_forwarded
from signbridge.monitoring.pages.document import act, document
from signbridge.monitoring.pages.downloads import DOCUMENT_FILES, SEARCH_FILES, document_file, search_file
from signbridge.monitoring.pages.overview import overview
from signbridge.monitoring.pages.site import Site
from signbridge.monitoring.report import live_report
from signbridge.monitoring.running import Running
from signbridge.store import Store

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    # With "no-referrer", browsers would hide the origin of our own forms too.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
#: Monitoring programs read these without the password. Neither holds a title or a name.
_OPEN_PATHS = ("/healthz", "/metrics")
_DOCUMENT = "/documents/{id:[0-9]{1,18}}"


@asynccontextmanager
async def serving(http: HttpConfig, engine: Running) -> AsyncIterator[str]:
    """Yields the page's address."""
    host, port = http.listen
    async with Store.open(engine.resources.config.state_dir, engine.resources.now) as store:
        runner = web.AppRunner(_application(Site(http, engine, store)), access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, host, port).start()
            except OSError as error:
                raise cannot_listen(host, port, error) from None
            yield str(URL.build(scheme="http", host=host, port=runner.addresses[0][1], path="/"))
        finally:
            await runner.cleanup()


def cannot_listen(host: str, port: int, error: OSError) -> BridgeError:
    reason = reason_of(error) if error.errno and error.errno > 0 else msg("no such address")
    return BridgeError(
        msg("cannot listen on {address}: {reason}", address=f"{host}:{port}", reason=reason),
        msg("Stop what is using that port, or change http.listen."),
    )


def _application(site: Site) -> web.Application:
    http = site.http
    password = http.password and Password(http.password.reveal())

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        is_known_host = is_addressed_to_us(request, http)
        if not is_known_host and not (password and is_forwarded(request)):
            advice = msg("If a reverse proxy serves the page under this name, add the name to `http.hosts`.")
            return site.refusal(request, 403, msg("this server does not answer to that host name"), advice)
        try:
            is_open = is_known_host and request.path in _OPEN_PATHS
            if password and not is_open and not await password.is_given_in(request):
                cause, advice = msg("this page needs a password"), msg("Give the password, with any user name.")
                response = site.refusal(request, 401, cause, advice)
                response.headers["WWW-Authenticate"] = 'Basic realm="signbridge", charset="UTF-8"'
                return response
            return await handler(request)
        except TooManyGuesses:
            cause = msg("too many wrong passwords have been tried")
            return site.refusal(request, 429, cause, msg("Try again in a minute."))
        except StateError:
            return site.refusal(request, 503, msg("the state cannot be read"), msg("An operator should see the log."))

    application = web.Application(middlewares=[guard])
    application.on_response_prepare.append(_add_headers)
    application.add_routes(
        [
            web.get("/", partial(overview, site)),
            web.get(_DOCUMENT, partial(document, site)),
            web.post(_DOCUMENT + "/{action:retry|dismiss|repair|accept}", partial(act, site)),
            web.get(f"{_DOCUMENT}/{_one_of(DOCUMENT_FILES)}", partial(document_file, site)),
            web.get(f"/{_one_of(SEARCH_FILES)}", partial(search_file, site), allow_head=False),
            web.get("/healthz", partial(_health, site)),
            web.get("/metrics", partial(_metrics, site)),
        ]
    )
    return application


def _one_of(names: Iterable[str]) -> str:
    return "{file:" + "|".join(map(re.escape, names)) + "}"


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)


async def _health(site: Site, _: web.Request) -> web.Response:
    services = {name: transport.health.state for name, transport in site.engine.outages.transports.items()}
    ok = (await live_report(site.engine, site.store)).is_healthy
    return web.json_response({"ok": ok, "services": services}, status=200 if ok else 503)


async def _metrics(site: Site, _: web.Request) -> web.Response:
    from signbridge.monitoring.metrics import render_metrics  # on first use, for a quick start

    body = render_metrics(site.engine, await live_report(site.engine, site.store))
    return web.Response(body=body, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

"""The files that the page offers: one document's, and the register or the bundle for a search."""

from collections.abc import AsyncIterator
from functools import partial
from urllib.parse import quote

import structlog
from aiohttp import web

from signbridge.domain.errors import BridgeError, Gone, StateError
from signbridge.domain.files import Buffer
from signbridge.exports.bundle import Bundle
from signbridge.exports.documents import DocumentFiles, Which
from signbridge.exports.register import Format, register
from signbridge.flows.archive.local_copy.sources import from_notebook
from signbridge.message import msg
from signbridge.monitoring.pages.filters import misread_filters, query_in
from signbridge.monitoring.pages.site import Site
from signbridge.store.search import find

log = structlog.get_logger()

DOCUMENT_FILES = {"document.pdf": Which.PDF, "signed": Which.SIGNED, "long-term": Which.LONG_TERM}
SEARCH_FILES = {
    "bundle.zip": "application/zip",
    "register.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "register.csv": "text/csv; charset=utf-8",
}


async def document_file(site: Site, request: web.Request) -> web.StreamResponse:
    if not site.http.password:
        return _turned_off(site, request)
    which = DOCUMENT_FILES[request.match_info["file"]]
    try:
        name, data = await _files(site).single(int(request.match_info["id"]), which)
    except StateError:
        raise
    except BridgeError as error:
        return site.refusal(request, 404 if isinstance(error, Gone) else 502, error.cause, error.advice)
    if which != Which.PDF:
        return web.Response(body=data, headers=_headers("attachment", name, "application/octet-stream"))
    # The pages' policy would keep a browser's own PDF viewer from starting.
    policy = {"Content-Security-Policy": "frame-ancestors 'none'"}
    return web.Response(body=data, headers=_headers("inline", name, "application/pdf") | policy)


async def search_file(site: Site, request: web.Request) -> web.StreamResponse:
    if not site.http.password:
        return _turned_off(site, request)
    name, query = request.match_info["file"], query_in(request.rel_url, site.config.timezone)
    if misread := misread_filters(request.rel_url, query):  # leaving one out would hand over too many documents
        cause = msg("these filters were not understood: {names}", names=", ".join(misread))
        return site.refusal(request, 400, cause, msg("Search on the status page, and use its download links."))
    ids, headers = await find(site.store, query), _headers("attachment", name, SEARCH_FILES[name])
    if name == "bundle.zip":
        return await _streamed(request, headers, Bundle(_files(site), query).pieces(ids))
    return await _streamed(request, headers, register(site.store, site.config, ids, Format(name.partition(".")[2])))


async def _streamed(request: web.Request, headers: dict[str, str], pieces: AsyncIterator[Buffer]) -> web.StreamResponse:
    response = web.StreamResponse(headers=headers)
    try:
        await response.prepare(request)
        async for piece in pieces:
            await response.write(piece)
    except ConnectionError:
        pass  # the visitor has cancelled the download
    except BridgeError as error:
        log.warning("page.download_failed", cause=error.cause, advice=error.advice)
        if request.transport:
            request.transport.abort()  # so that the browser does not take the part that it has for the whole file
    return response


def _files(site: Site) -> DocumentFiles:
    return DocumentFiles(site.store, site.config, partial(from_notebook, site.engine.resources))


def _turned_off(site: Site, request: web.Request) -> web.Response:
    advice = msg("An operator can turn them on by setting `http.password` in the config.")
    return site.refusal(request, 403, msg("downloads are off"), advice)


def _headers(disposition: str, name: str, content_type: str) -> dict[str, str]:
    encoded = quote(name, safe="", errors="replace")
    return {"Content-Type": content_type, "Content-Disposition": f"{disposition}; filename*=UTF-8''{encoded}"}

"""One document's page, and the buttons on it."""

import hmac

from aiohttp import web

from signbridge.domain.errors import UsageError
from signbridge.domain.text import shorten
from signbridge.message import msg
from signbridge.monitoring import actions
from signbridge.monitoring.pages.access import is_from_our_own_page
from signbridge.monitoring.pages.site import Site
from signbridge.monitoring.report import read_report
from signbridge.store.local_copy.index import folder_of
from signbridge.store.record import read_record

#: Says in the journal where an action came from. The page has one password, so it cannot tell people apart.
_BY = msg("on the web page")
_LONGEST_REASON = 1000


async def document(site: Site, request: web.Request) -> web.Response:
    doc_id = int(request.match_info["id"])
    if (record := await read_record(site.store, doc_id)) is None:
        return site.unknown_document(request)
    report, tracked = await read_report(site.store, site.config), await site.store.documents.get(doc_id)
    return site.page(
        "document.html",
        record=record,
        attention=[item.about([doc_id]) for item in report.attention if doc_id in item.ids],
        notices=[item.about([doc_id]) for item in report.notices if doc_id in item.ids],
        folder=await folder_of(site.store, site.config, doc_id),
        has_actions=site.http.actions,
        can_accept=bool(tracked and actions.can_accept(tracked)),
        csrf_token=site.csrf_token,
        done=request.query.get("done"),
    )


async def act(site: Site, request: web.Request) -> web.Response:
    doc_id, action = int(request.match_info["id"]), request.match_info["action"]
    if not (site.http.actions and site.http.password):
        advice = msg("An operator can turn them on with `actions = true` under `[http]` in the config.")
        return site.refusal(request, 403, msg("the buttons are turned off"), advice)
    form = await _form_in(request)
    has_token = hmac.compare_digest(form.get("csrf_token", "").encode(errors="replace"), site.csrf_token.encode())
    if not (has_token and is_from_our_own_page(request, site.http)):
        cause = msg("the form is out of date, or it came from another site, so nothing was done")
        return site.refusal(request, 403, cause, msg("Load the document's page again, and press the button there."))
    if await read_record(site.store, doc_id) is None:
        return site.unknown_document(request)
    try:
        was_needed = await _carry_out(site, action, doc_id, shorten(form.get("reason", ""), _LONGEST_REASON))
    except UsageError as error:
        return site.refusal(request, 400, error.cause, error.advice)
    return web.Response(status=303, headers={"Location": f"../{doc_id}?done={action if was_needed else 'nothing'}"})


async def _carry_out(site: Site, action: str, doc_id: int, reason: str) -> bool:
    store = site.engine.store  # a job that is queued through the daemon's own connection wakes the workers
    if action == "retry":
        retried = await actions.retry(store, doc_id, by=_BY)
        return bool(retried.jobs) or retried.was_dismissed
    if action == "dismiss":
        return bool(await actions.dismiss(store, [doc_id], reason, by=_BY))
    if action == "accept":
        return await actions.accept(store, doc_id, by=_BY)
    return await actions.repair(store, site.config, doc_id, by=_BY)


async def _form_in(request: web.Request) -> dict[str, str]:
    try:
        return {name: value for name, value in (await request.post()).items() if isinstance(value, str)}
    except (ValueError, LookupError):  # the body is not a form, or names an unknown character set
        return {}

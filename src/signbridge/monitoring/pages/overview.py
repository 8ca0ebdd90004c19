"""The status page: the services, what needs attention, and the list of documents."""

from datetime import date, datetime, time, timedelta
from itertools import pairwise

from aiohttp import web

from signbridge.domain.advice import MOST_IDS
from signbridge.domain.text import moment
from signbridge.monitoring.items import each_fault_once
from signbridge.monitoring.pages.filters import misread_filters, parameters_of, query_in
from signbridge.monitoring.pages.site import Site
from signbridge.monitoring.report import TITLES, live_report
from signbridge.store.search import described, find

_ROWS = 25
_AWAITED = 10
_ITEMS = 20
_DAYS = 30


async def overview(site: Site, request: web.Request) -> web.Response:
    store, page = site.store, request.query.get("page", "")
    number = max(int(page), 1) if page.isdecimal() and len(page) < 9 else 1
    query, report = query_in(request.rel_url, site.config.timezone), await live_report(site.engine, store)
    ids = await find(store, query)
    attention = each_fault_once(report.attention)
    notices = each_fault_once(report.notices, attention)
    named = [each for item in (*attention[:_ITEMS], *notices[:_ITEMS]) for each in item.ids[:MOST_IDS]]
    awaited_count, awaited = await store.documents.awaited(_AWAITED)
    return site.page(
        "overview.html",
        report=report,
        services=TITLES,
        attention=attention,
        notices=notices,
        most_items=_ITEMS,
        most_ids=MOST_IDS,
        named=await store.documents.among(each for each in named if isinstance(each, int)),
        chart=await _filings_by_day(site),
        awaited=awaited,
        awaited_count=awaited_count,
        query=query,
        parameters=parameters_of(query),
        misread=misread_filters(request.rel_url, query),
        found=len(ids),
        listed=[each async for each in described(store, ids[(number - 1) * _ROWS : number * _ROWS])],
        number=number,
        pages=max(-(-len(ids) // _ROWS), 1),
    )


async def _filings_by_day(site: Site) -> list[tuple[date, int]]:
    zone = site.config.timezone
    today = moment(site.engine.resources.now(), zone).date()
    midnights = [datetime.combine(today + timedelta(days), time(), zone) for days in range(1 - _DAYS, 2)]
    return [
        (start.date(), await site.store.filings.count_between(start.timestamp(), end.timestamp()))
        for start, end in pairwise(midnights)
    ]

"""The status page and each document's own, for a lab manager."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo
from functools import partial
from itertools import pairwise

from signbridge.domain.documents import Standing
from signbridge.domain.text import local_time, moment, one_line
from signbridge.monitoring.report import TITLES, live_report, read_report
from signbridge.monitoring.running import Running
from signbridge.store import Store
from signbridge.store.local_copy.index import folder_of
from signbridge.store.record import read_record
from signbridge.store.search import Judged, Query, described, find
from signbridge.store.sheet import templates

_ROWS = 25
_AWAITED = 10
_DAYS = 30
_FIELDS = ("q", "standing", "verdict", "since", "until")
_TEMPLATES = templates("signbridge.monitoring")


async def render_page(store: Store, engine: Running, asked: Mapping[str, str]) -> str:
    config, page = engine.resources.config, asked.get("page", "")
    query, number = _query(asked, config.timezone), max(int(page), 1) if page.isdecimal() and len(page) < 9 else 1
    now, report = engine.resources.now(), await live_report(engine, store)
    ids = await find(store, query)
    awaited_count, awaited = await store.documents.awaited(_AWAITED)
    today = moment(now, config.timezone).date()
    midnights = [datetime.combine(today + timedelta(n), time(), config.timezone) for n in range(1 - _DAYS, 2)]
    chart = [
        (a.date(), await store.filings.count_between(a.timestamp(), b.timestamp())) for a, b in pairwise(midnights)
    ]
    return _TEMPLATES.get_template("page.html").render(
        report=report,
        titles=TITLES,
        now=now,
        when=partial(local_time, zone=config.timezone),
        day=lambda seconds: moment(seconds, config.timezone).date(),
        chart=chart,
        awaited=awaited,
        awaited_count=awaited_count,
        signatures=report.signatures,
        query=query,
        asked={name: one_line(asked[name]) for name in _FIELDS if asked.get(name)},
        verdicts=list(Judged),
        found=len(ids),
        listed=[each async for each in described(store, ids[(number - 1) * _ROWS : number * _ROWS])],
        number=number,
        pages=max(-(-len(ids) // _ROWS), 1),
    )


async def render_document(store: Store, engine: Running, doc_id: int) -> str | None:
    config = engine.resources.config
    if (record := await read_record(store, doc_id)) is None:
        return None
    report = await read_report(store, config)
    return _TEMPLATES.get_template("document.html").render(
        record=record,
        attention=[item.about([doc_id]) for item in report.attention if doc_id in item.ids],
        notices=[item.about([doc_id]) for item in report.notices if doc_id in item.ids],
        folder=await folder_of(store, config, doc_id),
        now=engine.resources.now(),
        when=partial(local_time, zone=config.timezone),
    )


def _query(asked: Mapping[str, str], zone: tzinfo) -> Query:
    """A filter that the form could not have sent is left out, and the form shows it so."""
    return Query(
        one_line(asked.get("q", ""))[:500],
        [each for each in Standing if each == asked.get("standing")],
        [each for each in Judged if each == asked.get("verdict")],
        _day(asked.get("since", "")),
        _day(asked.get("until", "")),
        zone=zone,
    )


def _day(word: str) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(word)
    return None

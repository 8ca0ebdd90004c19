"""The status page, for a lab manager."""

from datetime import datetime, time, timedelta
from functools import cache, partial
from itertools import pairwise

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from signbridge.domain.text import local_time, moment, one_line, plural
from signbridge.monitoring.report import TITLES, Item, read_report
from signbridge.monitoring.running import Running
from signbridge.store import Store

_ROWS = 25
_AWAITED = 10
_DAYS = 30


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("signbridge.monitoring"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("page.html")


async def render_page(store: Store, engine: Running, query: str, number: int) -> str:
    config, query, number = engine.resources.config, one_line(query)[:200], max(number, 1)
    now, report = engine.resources.now(), await read_report(store, config)
    if error := engine.outages.state_error:
        report.attention.insert(0, Item("state", error.cause, error.advice))
    found, listed = await store.documents.search(query, (number - 1) * _ROWS, _ROWS)
    awaited_count, awaited = await store.documents.awaited(_AWAITED)
    today = moment(now, config.timezone).date()
    midnights = [datetime.combine(today + timedelta(n), time(), config.timezone) for n in range(1 - _DAYS, 2)]
    chart = [
        (a.date(), await store.filings.count_between(a.timestamp(), b.timestamp())) for a, b in pairwise(midnights)
    ]
    return _template().render(
        report=report,
        titles=TITLES,
        now=now,
        when=partial(local_time, zone=config.timezone),
        day=lambda seconds: moment(seconds, config.timezone).date(),
        plural=plural,
        chart=chart,
        awaited=awaited,
        awaited_count=awaited_count,
        query=query,
        found=found,
        listed=listed,
        filings=await store.filings.among(each.document.id for each in listed),
        number=number,
        pages=max(-(-found // _ROWS), 1),
    )

"""The search form: a query read from an address's parameters, and written back into them."""

from contextlib import suppress
from datetime import date, tzinfo

from yarl import URL

from signbridge.domain.documents import Standing
from signbridge.domain.text import one_line
from signbridge.signatures.verdicts import Validity
from signbridge.store.search import Dated, Judged, Query

_FILTERS = ("standing", "verdict", "validity", "stuck", "since", "until", "date")


def query_in(url: URL, zone: tzinfo) -> Query:
    """A filter that the form could not have sent is left out."""
    asked = url.query
    return Query(
        text=one_line(asked.get("q", ""))[:500],
        standings=[each for each in Standing if each in asked.getall("standing", ())],
        verdicts=[each for each in Judged if each in asked.getall("verdict", ())],
        validities=[each for each in Validity if each in asked.getall("validity", ())],
        only_stuck=asked.get("stuck") == "1",
        since=_day(asked.get("since", "")),
        until=_day(asked.get("until", "")),
        dated=next((each for each in Dated if each == asked.get("date")), Dated.CREATED),
        zone=zone,
    )


def parameters_of(query: Query) -> list[tuple[str, str]]:
    """Empty for the query that finds everything."""
    values = {
        "q": [query.text],
        "standing": query.standings,
        "verdict": query.verdicts,
        "validity": query.validities,
        "stuck": ["1"] * query.only_stuck,
        "since": [query.since],
        "until": [query.until],
        "date": [query.dated] if query.dated != Dated.CREATED else [],
    }
    return [(name, str(value)) for name, each in values.items() for value in each if value]


def misread_filters(url: URL, query: Query) -> list[str]:
    """The names of the filters that `query_in` left out."""
    understood = {*parameters_of(query), ("date", query.dated)}
    given = [(name, value) for name, value in url.query.items() if name in _FILTERS and value]
    return sorted({name for name, value in given if (name, value) not in understood})


def _day(word: str) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(word)
    return None

"""signbridge list"""

import asyncio
import json
from datetime import date, tzinfo
from typing import Annotated

import typer

from signbridge.cli.common import AsJson, config_of, err, state_of
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.domain.documents import Standing
from signbridge.domain.errors import UsageError
from signbridge.domain.text import iso, moment, one_line, plural
from signbridge.store.search import Dated, Found, Judged, Query, described, find

_SHOWN = 200
_Day = Annotated[str | None, typer.Option(metavar="DATE", help="As 2026-03-31; that day is included.")]


def command(
    context: typer.Context,
    words: Annotated[list[str] | None, typer.Argument(metavar="[WORDS]...", help="Each must be there.")] = None,
    since: _Day = None,
    until: _Day = None,
    dated: Annotated[Dated, typer.Option("--date", help="Which date --since and --until mean.")] = Dated.CREATED,
    standing: Annotated[list[Standing] | None, typer.Option(help="Repeat it for any of several.")] = None,
    verdict: Annotated[list[Judged] | None, typer.Option(help="Of the filing or its signatures. Repeatable.")] = None,
    limit: Annotated[
        int | None, typer.Option(min=0, metavar="N", help=f"0 for all. Default: {_SHOWN}, or all with --json.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find documents by title, signer, address or id, newest first."""
    first, last = _day(since, "--since"), _day(until, "--until")
    if first and last and first > last:
        raise UsageError(f"--since {first} is after --until {last}", "Swap them.")
    config = config_of(context, no_secrets)
    query = Query(" ".join(words or ()), standing or (), verdict or (), first, last, dated, config.timezone)
    asyncio.run(_list(config, query, _SHOWN if limit is None and not as_json else limit, as_json))


def _day(word: str | None, flag: str) -> date | None:
    try:
        return None if word is None else date.fromisoformat(word)
    except ValueError:
        raise UsageError(f"{flag} {word!r} is not a date", "Write it as 2026-03-31.") from None


async def _list(config: Config, query: Query, limit: int | None, as_json: bool) -> None:
    async with state_of(config) as store:
        ids = await find(store, query)
        shown = ids[: limit or None]
        rows = described(store, shown)
        if as_json:
            separator = "[\n"
            async for found in rows:
                typer.echo((separator + _as_json(found)).encode(), nl=False)
                separator = ",\n"
            typer.echo("\n]" if shown else "[]")
        else:
            width = len(str(max(shown, default=0)))
            async for found in rows:
                typer.echo(_as_line(found, width, config.timezone))
    if len(shown) < len(ids):
        err.print(f"These are the newest {len(shown):,} of {plural(len(ids), 'document')}. --limit 0 shows all.")
    elif not ids and not as_json:
        err.print("No document matches.")


def _as_line(found: Found, width: int, zone: tzinfo) -> str:
    document = found.tracked.document
    day = moment(document.created, zone).date() if document.created else ""
    state = ", ".join(filter(None, (found.tracked.standing, found.verdict)))
    groups = {"signed by": [each.name for each in found.tracked.signatures], "awaiting": document.awaited}
    people = "; ".join(f"{label} {', '.join(names)}" for label, names in groups.items() if names)
    about = one_line(f"{document.name} ({people})" if people else document.name)
    return f"{document.id:>{width}}  {day!s:10}  {state:17}  {about}"


def _as_json(found: Found) -> str:
    document, filing = found.tracked.document, found.filing
    row = {
        "id": document.id,
        "title": document.title,
        "author": document.author,
        "created": iso(document.created or None),
        "standing": found.tracked.standing,
        "accounts": document.accounts,
        "signers": [each.name for each in found.tracked.signatures],
        "awaiting": document.awaited,
        "verdict": found.verdict,
        "filed_at": filing and iso(filing.filed_at),
        "place": filing and filing.place.label,
        "url": filing and filing.url,
    }
    return json.dumps(row, ensure_ascii=False)

"""signbridge list"""

import asyncio
import json
from datetime import tzinfo
from typing import Annotated

import typer

from signbridge.cli import filters
from signbridge.cli.common import AsJson, config_of, err, state_of
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.domain.text import counted, iso, moment, one_line
from signbridge.store.record import stuck_fields
from signbridge.store.search import Dated, Found, Query, described, find

_SHOWN = 200


def command(
    context: typer.Context,
    words: filters.Words = None,
    since: filters.Day = None,
    until: filters.Day = None,
    dated: filters.WhichDate = Dated.CREATED,
    standings: filters.Standings = None,
    verdicts: filters.Verdicts = None,
    validities: filters.Validities = None,
    only_stuck: filters.OnlyStuck = False,
    limit: Annotated[
        int | None, typer.Option(min=0, metavar="N", help=f"0 for all. Default: {_SHOWN}, or all with --json.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find documents by title, signer, company, address or id, newest first."""
    config = config_of(context, no_secrets)
    query = filters.query_of(words, since, until, dated, standings, verdicts, validities, only_stuck, config.timezone)
    asyncio.run(_list(config, query, _SHOWN if limit is None and not as_json else limit, as_json))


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
        err.print(f"These are the newest {len(shown):,} of {counted(len(ids), 'document')}. --limit 0 shows all.")
    elif not ids and not as_json:
        err.print("No document matches.")


def _as_line(found: Found, width: int, zone: tzinfo) -> str:
    document = found.tracked.document
    day = moment(document.created, zone).date() if document.created else ""
    state = ", ".join(filter(None, (found.validity, "stuck" if found.stuck else found.tracked.standing, found.verdict)))
    groups = {"signed by": [each.name for each in found.tracked.signatures], "awaiting": document.awaited}
    people = "; ".join(f"{label} {', '.join(names)}" for label, names in groups.items() if names)
    about = one_line(f"{document.name} ({people})" if people else document.name)
    why = one_line(f"{found.stuck.cause}. {found.stuck.advice}") if found.stuck else ""
    return f"{document.id:>{width}}  {day!s:10}  {state:28}  {about}" + (why and f"\n{'':{width}}  Stuck: {why}")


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
        "validity": found.validity,
        "stuck": found.stuck and stuck_fields(found.stuck),
    }
    return json.dumps(row, ensure_ascii=False)

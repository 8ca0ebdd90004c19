"""The words and options that choose documents. `list` and `export` take the same ones."""

from datetime import date, tzinfo
from typing import Annotated

import typer

from signbridge.domain.documents import Standing
from signbridge.domain.errors import UsageError
from signbridge.signatures.verdicts import Validity
from signbridge.store.search import Dated, Judged, Query

Words = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[WORDS]...", help="Each must be in the title, id, or a person's name, address, organisation or code."
    ),
]
Day = Annotated[str | None, typer.Option(metavar="DATE", help="As 2026-03-31; that day is included.")]
WhichDate = Annotated[Dated, typer.Option("--date", help="Which date --since and --until mean.")]
Standings = Annotated[list[Standing] | None, typer.Option("--standing", help="Repeat it for any of several.")]
Verdicts = Annotated[
    list[Judged] | None, typer.Option("--verdict", help="Of the filing or its signatures. Repeatable.")
]
Validities = Annotated[
    list[Validity] | None, typer.Option("--validity", help="Of the document's worst signature. Repeatable.")
]
OnlyStuck = Annotated[bool, typer.Option("--stuck", help="Only documents whose work is parked or held up.")]


def query_of(
    words: list[str] | None,
    since: str | None,
    until: str | None,
    dated: Dated,
    standings: list[Standing] | None,
    verdicts: list[Judged] | None,
    validities: list[Validity] | None,
    only_stuck: bool,
    zone: tzinfo,
) -> Query:
    first, last = _day(since, "--since"), _day(until, "--until")
    if first and last and first > last:
        raise UsageError(f"--since {first} is after --until {last}", "Swap them.")
    text = " ".join(words or ())
    return Query(text, standings or (), verdicts or (), first, last, dated, zone, validities or (), only_stuck)


def _day(word: str | None, flag: str) -> date | None:
    try:
        return None if word is None else date.fromisoformat(word)
    except ValueError:
        raise UsageError(f"{flag} {word!r} is not a date", "Write it as 2026-03-31.") from None

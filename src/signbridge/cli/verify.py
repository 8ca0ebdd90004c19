"""signbridge verify"""

import asyncio
from collections.abc import Mapping
from typing import Annotated, TypeVar

import typer

from signbridge.cli.auditing import Outcome, audit
from signbridge.cli.common import AsJson, document_id, finish, out, print_json
from signbridge.domain.advice import REPAIR, with_ids
from signbridge.domain.archive.local_copy import CopyVerdict
from signbridge.domain.evidence import entries
from signbridge.domain.notebook import FINDINGS, Verdict
from signbridge.domain.plan import Kind

V = TypeVar("V", Verdict, CopyVerdict)

_NOT_YET = "`signbridge status` says what it waits for."
_RESTORE = f"{REPAIR} restores the copy."
_ADVICE = {
    **{verdict: advice for verdict, (_, advice) in FINDINGS.items()},
    Verdict.UNVERIFIED: f"Its bytes have not been shown to be the signed document. {_NOT_YET}",
}
_LONG_TERM_ADVICE = {verdict: advice for verdict, (_, advice) in entries.FINDINGS.items()}
_COPY_ADVICE = {
    CopyVerdict.CHANGED: _RESTORE,
    CopyVerdict.MISSING: _RESTORE,
    CopyVerdict.UNREADABLE: "Run this as the service's user, and check the disk.",
    CopyVerdict.UNVERIFIED: "Its checksums are right, but no filing confirms it. `inspect` checks its files.",
    CopyVerdict.NOT_YET_COPIED: "The daemon copies it when nothing is more urgent, as does `signbridge sync`.",
}
_SHOWN = 20


def command(
    context: typer.Context,
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="Default: every document.")] = None,
    as_json: AsJson = False,
) -> None:
    """Read filings and the local copy back, and give each a verdict. Exits 1 unless all are intact."""
    outcome = asyncio.run(audit(context, Kind.VERIFY, [document_id(each) for each in ids or ()]))
    # If Paperless could not be listed, nobody can say that nothing is missing.
    ok = outcome.is_all_intact and (bool(ids) or all(item.ids for item in outcome.obstacles))
    if as_json:
        # Release 0.1.0 had no "unverified", so `verdicts` has that key only when a filing has that verdict.
        verdicts = {name: found for name, found in outcome.verdicts.items() if found or name != Verdict.UNVERIFIED}
        counts = {name: len(found) for name, found in outcome.verdicts.items()}
        copies = {"local_copy": outcome.copies} if outcome.copies else {}
        long_term = {"long_term": outcome.long_term} if outcome.long_term else {}
        print_json({"ok": ok, "verdicts": verdicts, "counts": counts, **copies, **long_term})
    else:
        print_outcome(outcome)
    finish(ok)


def print_outcome(outcome: Outcome) -> None:
    _print_verdicts("", outcome.verdicts, _ADVICE)
    _print_verdicts("Long-term files: ", outcome.long_term, _LONG_TERM_ADVICE)
    if outcome.copies:
        _print_verdicts("Local copy: ", outcome.copies.verdicts, _COPY_ADVICE)
        for doc_id, cause in list(outcome.copies.causes.items())[:_SHOWN]:
            out.print(f"  {doc_id}: {cause}")
    for item in outcome.obstacles[:_SHOWN]:
        out.print(f"Note: {item.sentence}")


def _print_verdicts(heading: str, verdicts: Mapping[V, list[int]], advice: Mapping[V, str]) -> None:
    for verdict, ids in sorted(verdicts.items(), key=lambda each: each[0] != "intact"):
        named = f": {', '.join(map(str, ids))}"
        if verdict == "intact":
            out.print(f"{heading}{len(ids):,} intact{named if 0 < len(ids) <= _SHOWN else ''}", style="green")
        elif ids:
            out.print(f"{heading}{len(ids):,} {verdict}{named}", style="red")
            out.print(f"  {with_ids(advice.get(verdict, _NOT_YET), ids)}")

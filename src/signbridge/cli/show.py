"""signbridge show"""

import asyncio
from typing import Annotated, Any

import typer

from signbridge.cli.common import AsJson, config_of, document_id, out, print_json, state_of
from signbridge.config.load import no_secrets
from signbridge.config.schema import Config
from signbridge.domain.documents import Document, Tracked
from signbridge.domain.errors import BridgeError
from signbridge.domain.signatures import verdicts_for
from signbridge.domain.text import iso, one_line
from signbridge.signatures.verdicts import SignatureVerdict, Trust
from signbridge.store import Store
from signbridge.store.codec import as_fields


def command(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="ID", help="A Paperless id, or the id of a #sign entry.")],
    as_json: AsJson = False,
) -> None:
    """Show one document's signatures, filing and history."""
    story = asyncio.run(_read(config_of(context, no_secrets), name))
    if as_json:
        print_json(story)
    else:
        _print(story)


async def _read(config: Config, name: str) -> dict[str, Any]:
    async with state_of(config) as store:
        request = await store.requests.get(name)
        doc_id = request.doc_id if request else document_id(name)
        if doc_id is None:
            return {"id": None, "journal": await _journal(store, None, name)}
        return await _story(store, doc_id)


async def _story(store: Store, doc_id: int) -> dict[str, Any]:
    tracked, filing = await store.documents.get(doc_id), await store.filings.get(doc_id)
    review, request = await store.reviews.get(doc_id), await store.requests.for_document(doc_id)
    if tracked is None and filing is None:
        raise BridgeError(f"document {doc_id} is not known", "Run `signbridge sync`, or check the id in Paperless.")
    tracked = tracked or Tracked(Document(doc_id))
    document, judgement = tracked.document, await store.signature_verdicts.get(doc_id)
    return {
        "id": doc_id,
        "title": document.title,
        "author": document.author,
        "created": iso(document.created or None),
        "standing": tracked.standing,
        "awaiting": document.awaited,
        "signatures": [_signature(verdict) for verdict in verdicts_for(tracked.signatures, judgement)],
        "filing": filing
        and {
            "place": filing.place.label,
            "entry_id": filing.entry_id,
            "url": filing.url,
            "sha256": filing.sha256,
            "signatures": filing.signatures,
            "digest_mismatch": filing.mismatch,
            "filed_at": iso(filing.filed_at),
            "verdict": filing.verdict,
            "verified_at": iso(filing.verified_at),
        },
        "review": review
        and {"stage": review.stage, "reason": review.reason, "notes": review.notes, "opened_at": iso(review.opened_at)},
        "request": request
        and {"entry_id": request.entry_id, "recipients": request.recipients, "sent_at": iso(request.sent_at)},
        "jobs": [as_fields(job) | {"due": iso(job.due or None)} for job in await store.jobs.about(doc_id)],
        "journal": await _journal(store, doc_id, request.entry_id if request else None),
    }


def _signature(verdict: SignatureVerdict) -> dict[str, Any]:
    times = {name: iso(getattr(verdict, name)) for name in ("signed_at", "claimed_at", "stamped_at")}
    fields = {"name": verdict.signer, **as_fields(verdict), **times}
    del fields["tax_number"]  # it is not stored; `inspect` shows it
    return fields


async def _journal(store: Store, doc_id: int | None, entry_id: str | None) -> list[dict[str, Any]]:
    return [{"at": iso(s.at), "event": s.event, **s.details} for s in await store.journal.about(doc_id, entry_id)]


def _print(story: dict[str, Any]) -> None:
    if story["id"] is not None:
        out.print(f"{story['id']}  {story['title']}", style="bold")
        _row("Standing", story["standing"])
        _row("Created", f"{story['created']} by {story['author']}")
        for each in story["signatures"]:
            when = f"{each['signed_at']} ({each['time_source']})" if each["signed_at"] else "no time"
            _row("Signed by", f"{each['name']}, {when} (issuer: {each['issuer']})")
            trust = "trust unchecked" if each["trust"] == Trust.UNCHECKED else each["trust"]
            _row("", f"{each['integrity']}, {trust}. {each['reason']}".strip())
        if story["awaiting"]:
            _row("Awaiting", ", ".join(story["awaiting"]))
        for part in ("filing", "review", "request"):
            for number, (key, value) in enumerate(_filled(story[part] or {})):
                _row("" if number else part.capitalize(), f"{key.replace('_', ' ')}: {value}")
        for job in story["jobs"]:
            why = f" is {job['trouble']}: {job['cause']}. {job['advice']}" if job["trouble"] else " is queued"
            _row("Job", job["kind"] + why)
    out.print("\nJournal", style="bold")
    for step in story["journal"]:
        details = "; ".join(f"{key}: {value}" for key, value in _filled(step) if key not in ("at", "event"))
        out.print(f"  {step['at']}  {step['event']}  {details}")


def _filled(fields: dict[str, Any]) -> list[tuple[str, str]]:
    return [(k, one_line(", ".join(v) if isinstance(v, list | tuple) else str(v))) for k, v in fields.items() if v]


def _row(label: str, value: str) -> None:
    out.print(f"  {label:<11}{value}")

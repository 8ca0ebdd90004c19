"""All that is known of one document. `show`, its page, and the local copy's sheet and JSON all show this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from signbridge.domain.documents import Document, Standing, Tracked
from signbridge.domain.evidence.records import Coverage
from signbridge.domain.notebook import Filing
from signbridge.domain.review.reviews import Review
from signbridge.domain.signatures import verdicts_for
from signbridge.domain.signing.requests import Request
from signbridge.domain.text import iso, one_line
from signbridge.message import joined, msg
from signbridge.signatures.verdicts import SignatureVerdict
from signbridge.store import Store
from signbridge.store.codec import as_fields
from signbridge.store.jobs import Waiting
from signbridge.store.journal import Step


@dataclass(frozen=True, slots=True)
class Record:
    document: Document
    standing: Standing
    #: None has a tax number.
    signatures: Sequence[SignatureVerdict]
    filing: Filing | None
    review: Review | None
    request: Request | None
    jobs: Sequence[Waiting]
    journal: Sequence[Step]
    #: The journal's step in which a person accepted the document as it is, for as long as that holds.
    dismissal: Step | None = None
    #: How far the collection of long-term evidence has come, and the entry that holds the long-term file.
    coverage: Coverage | None = None
    long_term_entry: Filing | None = None
    #: What keeps it from going on, if anything does.
    stuck: Waiting | None = None

    @property
    def accounts(self) -> str:
        """The Paperless accounts that have seen it, in words."""
        seen = self.document.seen
        names = self.document.accounts
        return joined(", ", [msg("{name} (no longer)", name=name) if seen[name].is_lost else name for name in names])

    def as_json(self) -> dict[str, object]:
        """The names are public, and are stored in every local copy."""
        document, filing, review, request = self.document, self.filing, self.review, self.request
        return {
            "id": document.id,
            "title": document.title,
            "author": document.author,
            "created": iso(document.created or None),
            "size": document.size,
            "paperless_hash": document.hash,
            "standing": self.standing,
            "accounts": document.accounts,
            "awaiting": document.awaited,
            "declined": document.declined,
            "signatures": [_signature(each) for each in self.signatures],
            "filing": filing and filing_fields(filing),
            "evidence": self.coverage and evidence_fields(self.coverage, self.long_term_entry),
            "review": review and review_fields(review),
            "request": request and request_fields(request),
            "dismissed": self.dismissal and {"at": iso(self.dismissal.at), **self.dismissal.details},
            "jobs": [as_fields(job) | {"due": iso(job.due or None)} for job in self.jobs],
            "journal": [step_fields(step) for step in self.journal],
        }


async def read_record(store: Store, doc_id: int) -> Record | None:
    tracked, filing = await store.documents.get(doc_id), await store.filings.get(doc_id)
    if tracked is None and filing is None:
        return None
    tracked, request = tracked or Tracked(Document(doc_id)), await store.requests.for_document(doc_id)
    return Record(
        document=tracked.document,
        standing=tracked.standing,
        signatures=verdicts_for(tracked.signatures, await store.signature_verdicts.get(doc_id)),
        filing=filing,
        review=await store.reviews.get(doc_id),
        request=request,
        jobs=await store.jobs.about(doc_id),
        journal=await store.journal.about(doc_id, request.entry_id if request else None),
        dismissal=(await store.journal.dismissals()).get(doc_id),
        stuck=(await store.jobs.stuck_among([doc_id])).get(doc_id),
        coverage=await store.evidence.get(doc_id),
        long_term_entry=await store.long_term_entries.get(doc_id),
    )


def filing_fields(filing: Filing) -> dict[str, object]:
    return {
        "place": filing.place.label,
        "entry_id": filing.entry_id,
        "url": filing.url,
        "sha256": filing.sha256,
        "signatures": filing.signatures,
        "digest_mismatch": filing.mismatch,
        "filed_at": iso(filing.filed_at),
        "verdict": filing.verdict,
        "verified_at": iso(filing.verified_at),
    }


def evidence_fields(coverage: Coverage, entry: Filing | None) -> dict[str, object]:
    return {
        "state": coverage.state,
        "note": coverage.note,
        "sha256": coverage.sha256 or None,
        "entry_id": entry and entry.entry_id,
        "url": entry and entry.url,
        "verdict": entry and entry.verdict,
    }


def review_fields(review: Review) -> dict[str, object]:
    return {"stage": review.stage, "reason": review.reason, "notes": review.notes, "opened_at": iso(review.opened_at)}


def request_fields(request: Request) -> dict[str, object]:
    return {"entry_id": request.entry_id, "recipients": request.recipients, "sent_at": iso(request.sent_at)}


def stuck_fields(job: Waiting) -> dict[str, object]:
    return {"job": job.kind, "trouble": job.trouble, "cause": job.cause, "advice": job.advice}


def step_fields(step: Step) -> dict[str, object]:
    return {"at": iso(step.at), "event": step.event, **step.details}


def in_words(fields: Mapping[str, object]) -> list[tuple[str, str]]:
    """Those that say something, each on one line."""
    return [
        (name, one_line(", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)))
        for name, value in fields.items()
        if value
    ]


def _signature(verdict: SignatureVerdict) -> dict[str, object]:
    names = ("signed_at", "claimed_at", "stamped_at", "provable_until", "valid_until", "certificate_ends")
    times = {name: iso(getattr(verdict, name)) for name in names}
    fields = {
        "name": verdict.signer,
        "validity": verdict.validity,
        "reason": verdict.reason,
        **as_fields(verdict),
        **times,
    }
    del fields["tax_number"]  # it is not stored; `inspect` shows it
    return fields

"""The register's facts: one row for each filed document."""

from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from signbridge.domain.notebook import Filing, Verdict
from signbridge.domain.signatures import Judgement, signing_time, verdicts_for
from signbridge.domain.text import moment
from signbridge.signatures.verdicts import Integrity, Trust, Validity
from signbridge.store import Store
from signbridge.store.search import Found, described

_BATCH = 200


@dataclass(frozen=True, slots=True)
class Row:
    """The fields are the register's columns. Their names and order are public, so a new one goes at the end."""

    id: int
    title: str
    author: str
    signers: list[str]
    signed_at: list[datetime | None]
    created_at: datetime | None
    filed_at: datetime
    sha256: str
    notebook_path: str
    link: str
    #: Whether the notebook entry still holds the filed file. It says nothing about the signatures.
    verdict: Verdict
    last_verified: datetime | None
    signature_integrity: list[Integrity]
    signature_trust: list[Trust]
    accounts: list[str]
    #: That of the worst signature.
    validity: Validity
    #: The earliest among the signatures, or None unless all of them are valid.
    provable_until: datetime | None
    organisations: list[str]
    company_codes: list[str]
    awaiting: list[str]


async def row_batches(store: Store, ids: Sequence[int]) -> AsyncIterator[list[Row]]:
    """In order of id. Documents that are not filed are left out."""
    ordered = sorted(ids)
    for start in range(0, len(ordered), _BATCH):
        batch = described(store, ordered[start : start + _BATCH])
        yield [row_of(found, found.filing) async for found in batch if found.filing]


def row_of(found: Found, filing: Filing) -> Row:
    document, signatures = found.tracked.document, verdicts_for(found.tracked.signatures, found.judgement)
    validity = Judgement(tuple(signatures)).validity or Validity.INDETERMINATE
    ends = [each.provable_until or 0 for each in signatures]
    return Row(
        id=document.id,
        title=document.title,
        author=document.author,
        signers=[each.signer for each in signatures],
        signed_at=[_time(signing_time(each, found.tracked.signatures)) for each in signatures],
        created_at=_time(document.created),
        filed_at=moment(filing.filed_at),
        sha256=filing.sha256,
        notebook_path=filing.place.label,
        link=filing.url,
        verdict=filing.verdict,
        last_verified=_time(filing.verified_at),
        signature_integrity=[each.integrity for each in signatures],
        signature_trust=[each.trust for each in signatures],
        accounts=document.accounts,
        validity=validity,
        provable_until=_time(min(ends)) if validity == Validity.VALID else None,
        organisations=_distinct(each.organisation for each in signatures),
        company_codes=_distinct(each.company_code for each in signatures),
        awaiting=document.awaited,
    )


def _time(seconds: float | None) -> datetime | None:
    return moment(seconds) if seconds else None


def _distinct(values: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, values)))

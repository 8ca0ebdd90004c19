"""What a person can do about an item that needs attention, from the command line or the web page.

An item is a document's id, or the id of a `#sign` entry that has no document yet. Each action is one transaction and
is written in the journal, together with any `details` that the caller gives, such as who asked.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from signbridge.config.schema import Config
from signbridge.domain.documents import Standing, Tracked
from signbridge.domain.errors import UsageError
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.text import iso, one_line
from signbridge.message import joined, msg
from signbridge.monitoring.attention import dismissible_items
from signbridge.store import Store
from signbridge.store.journal import DISMISSAL, TAKEN_BACK
from signbridge.store.local_copy.index import RESTORE


@dataclass(frozen=True, slots=True)
class Retried:
    #: How many jobs are back in the queue.
    jobs: int
    was_dismissed: bool


async def retry(store: Store, item: int | str | None, **details: str) -> Retried:
    """Put an item's stuck jobs back in the queue, and take back its dismissal. None stands for all stuck jobs."""
    async with store.transaction():
        was_dismissed = item in await store.journal.dismissals()
        if item is not None and was_dismissed:
            await store.journal.record_about(item, TAKEN_BACK, **details)
        revived = await store.jobs.revive(None if item is None else str(item))
        for job in revived:
            await store.journal.record_about(job.item, "job.revived", job=job.kind, **details)
    return Retried(len(revived), was_dismissed)


async def dismiss(store: Store, items: Iterable[int | str], reason: str, **details: str) -> dict[int | str, str]:
    """Leave these items as they are. Returns what is wrong with each, and leaves out any that needs no attention."""
    if not (reason := one_line(reason)):
        raise UsageError(msg("the reason is empty"), msg("Say why the item may stay as it is. The journal keeps that."))
    causes: dict[int | str, str] = {}
    async with store.transaction():  # so that a trouble that arises just now is not dismissed unseen
        troubles = await dismissible_items(store)
        for item in dict.fromkeys(items):
            if own := [each for each in troubles if item in each.ids]:
                causes[item], kinds = joined("; ", (each.cause for each in own)), [each.kind for each in own]
                await store.journal.record_about(
                    item, DISMISSAL, reason=reason, cause=causes[item], kinds=kinds, **details
                )
    return causes


async def repair(store: Store, config: Config, doc_id: int, **details: str) -> bool:
    """Queue the repair of a document's entries and of its local copy. Returns False if the document is not filed."""
    async with store.transaction():
        if await store.filings.get(doc_id) is None:
            return False
        for kind in (Kind.REPAIR, Kind.EVIDENCE_REPAIR, *[RESTORE] * bool(config.local_copy)):
            await store.jobs.add(kind, doc_id, Priority.ASKED)
            await store.jobs.revive(str(doc_id), kind)
        await store.journal.record_about(doc_id, "item.repair_asked", **details)
    return True


async def accept(store: Store, doc_id: int, **details: str) -> bool:
    """Let a document be filed without the signatures that are gone, or without those of the people who declined.

    Returns False if its filing waits for neither. Paperless is asked about the document again before it is filed.
    """
    async with store.transaction():
        if (tracked := await store.documents.get(doc_id)) is None or not can_accept(tracked):
            return False
        if tracked.standing == Standing.AWAITING:
            what: dict[str, object] = {"people": tracked.document.declined}
            tracked = replace(tracked, excused=tuple(tracked.document.declined))
            await store.problems.clear_item(doc_id, "declined")
        else:
            gone = [each for each in tracked.signatures if each.id in tracked.missing]
            signatures = [{"id": each.id, "signer": each.name, "signed_at": iso(each.time)} for each in gone]
            what = {"people": [each.name for each in gone], "signatures_gone": signatures}
            tracked = tracked.without_missing_signatures()
        await store.documents.save(replace(tracked, standing=Standing.UNCHECKED))
        await store.journal.record_about(doc_id, "document.accepted", **what, **details)
        await store.jobs.revive(str(doc_id))
        await store.jobs.add(Kind.CHECK, doc_id, Priority.FRESH)
    return True


def can_accept(tracked: Tracked) -> bool:
    if tracked.standing == Standing.AWAITING:
        return not tracked.document.is_gone and not set(tracked.document.declined) <= set(tracked.excused)
    return tracked.standing == Standing.QUEUED and bool(tracked.missing)

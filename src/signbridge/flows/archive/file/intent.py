"""A filing's intent: how the upload is found if its reply is lost, and what is stored once it has landed."""

from dataclasses import dataclass, replace

from signbridge.domain.archive.claims import claim_of
from signbridge.domain.errors import Reach
from signbridge.domain.markers import FilingMarker, read_filing_marker
from signbridge.domain.notebook import Entry, Origin
from signbridge.domain.plan import Kind, Priority
from signbridge.domain.signatures import Judgement
from signbridge.flows import Resources
from signbridge.flows.archive.audit.read_back import repeat_lost_marker
from signbridge.flows.routing.planner import Planner
from signbridge.message import msg
from signbridge.writing.attachments import SignedUpload, point_onward


@dataclass(frozen=True, slots=True, kw_only=True)
class FilingIntent(SignedUpload):
    marker: tuple[int, int, str]
    mismatch: bool
    title: str
    #: Whether the former entry still exists, and should get a comment that points to the new one.
    continues: bool = False
    judgement: Judgement | None = None
    #: The caption of a new entry. None in an intent that an earlier release stored.
    caption: str | None = None


async def find_upload(resources: Resources, intent: FilingIntent) -> Entry | None:
    marker = FilingMarker(*intent.marker)

    def is_alike(entry: Entry) -> bool:
        said = read_filing_marker(entry.caption)
        return said == marker if said else entry.size in (None, intent.size)

    async def may_be_ours(entry: Entry) -> bool:
        is_by_us = resources.notebooks.is_a_user(entry.changed_by)
        kept = entry.caption.rstrip(".…\ufffd")  # a server may cut a caption short
        has_our_caption = read_filing_marker(entry.caption) or (intent.caption or "").startswith(kept)
        is_made_by_another_user = entry.version == 1 and not is_by_us
        if intent.caption and (is_made_by_another_user or not has_our_caption):
            if not entry.tree_path:  # a person may have attached the same file here, so it is examined before a resend
                await resources.store.claims.save(claim_of(intent.place, entry, is_by_us=is_by_us, is_inherited=False))
            return False
        filing = (await resources.store.filings.in_entries([entry.id])).get(entry.id)
        return filing is None or filing.doc_id == marker.doc_id

    return await resources.attachments.find_signed(intent, marker.sha256, is_alike, may_be_ours)


async def record_upload(resources: Resources, planner: Planner, intent: FilingIntent, entry: Entry) -> None:
    marker, store = FilingMarker(*intent.marker), resources.store
    doc_id, former = marker.doc_id, await store.filings.proven(marker.doc_id)
    is_update = former and former.entry_id == entry.id
    filing = replace(intent.landed_in(entry, former, marker, resources.now()), mismatch=intent.mismatch)
    await store.filings.save(filing)
    await store.jobs.did_well(Kind.FILE, Reach.NOTEBOOK.scope(filing.place.notebook.id))
    await store.claims.forget(entry.id)
    await store.claims.close(doc_id)
    event = "document.repaired" if intent.repair else "document.updated" if is_update else "document.filed"
    details = {"title": intent.title, "place": filing.place.label, "entry_id": entry.id}
    await store.journal.record(
        event, doc_id, level="info", **details, signatures=marker.signatures, sha256=marker.sha256
    )
    if intent.judgement:
        await resources.verdicts.keep(filing, intent.judgement)
    if filing.mismatch:
        advice = msg("A signature was made over other content. Check the document in Paperless.")
        await store.journal.record("document.digest_mismatch", doc_id, level="warning", advice=advice)
    if read_filing_marker(entry.caption) != marker:
        cause = msg("LabArchives did not keep the caption's marker")
        advice = msg("No action is needed: signbridge repeats the marker in a comment.")
        await store.journal.record("caption.altered", doc_id, level="warning", cause=cause, advice=advice)
        await repeat_lost_marker(resources.remarks, filing, entry)
    if former and former.origin == Origin.OURS and intent.continues:
        await store.journal.record("document.continued", doc_id, level="debug", entry_id=former.entry_id)
        await point_onward(resources.remarks, former, filing)
    await store.jobs.add(Kind.VERIFY, doc_id, Priority.ASKED if intent.repair else Priority.READ_BACK)
    await planner.replan(doc_id, Priority.FRESH)

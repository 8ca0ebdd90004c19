"""Brings one document's folder up to date: look, decide, write. It makes no network call."""

import asyncio
from dataclasses import replace
from enum import Enum, auto
from functools import partial

from signbridge.domain.archive.kept_file import plain_pdf
from signbridge.domain.archive.local_copy import (
    LONG_TERM,
    PDF,
    CopyVerdict,
    KnownFolder,
    folder_name,
    signed_files,
    signed_name,
)
from signbridge.domain.files import Buffer, sha256
from signbridge.domain.notebook import Filing
from signbridge.flows import Resources
from signbridge.flows.archive.local_copy.checking import Examined, examine, record_finding
from signbridge.message import msg
from signbridge.services.large_files import checksum
from signbridge.store import Store
from signbridge.store.local_copy.disk_thread import on_disk
from signbridge.store.local_copy.facts import describe, fingerprint, for_keeping
from signbridge.store.local_copy.folders import Folders
from signbridge.store.local_copy.index import Index
from signbridge.store.local_copy.pending import PendingFiles
from signbridge.store.record import Record, read_record


class Restore(Enum):
    """Which damage an update may put right. Other damage is reported, and left for a person to see."""

    NOTHING = auto()
    A_MISSING_FOLDER = auto()
    EVERYTHING = auto()


async def update_folder(
    resources: Resources, folders: Folders, filing: Filing, at_hand: Buffer | None, restore: Restore
) -> bool:
    """Returns False if the filed file is needed, and is neither in the folder nor at hand. May raise OSError."""
    store, index, doc_id = resources.store, Index(resources.store), filing.doc_id
    known, record = await index.get(doc_id), await read_record(store, doc_id)
    if record is None or record.filing is None or record.filing.sha256 != filing.sha256:
        return True  # it has been filed again meanwhile, and that filing updates the folder
    if known:
        known = replace(known, folder=await on_disk(partial(folders.current_name, known.folder)))
    elif await on_disk(partial(folders.has, name := folder_name(record.document))):
        known = KnownFolder(doc_id, name)  # an earlier attempt made it, and failed before the database heard of it
    seen = await on_disk(partial(examine, folders, known, filing, record.document.size))
    known = known or KnownFolder(doc_id, folder_name(record.document))
    signed, is_missing = signed_files(seen.contents, known), seen.verdict == CopyVerdict.MISSING
    may_restore = restore == Restore.EVERYTHING or (restore == Restore.A_MISSING_FOLDER and is_missing)
    if seen.cause and not may_restore and filing.sha256 in signed.values():
        await record_finding(store, doc_id, seen.cause)
        return True
    if (data := seen.data or at_hand) is None:
        return False

    pending = PendingFiles(resources.config.state_dir, doc_id)
    waiting = await asyncio.to_thread(pending.read)
    new: dict[str, Buffer] = dict(waiting)
    if not seen.data or filing.sha256 not in signed.values():
        new[signed_name(filing.signatures, filing.sha256, data)] = data
    signed |= {name: await checksum(each) for name, each in new.items()}
    lost = [name for name in signed if name not in new and seen.contents.found.get(name) != signed[name]]
    signed = {name: each for name, each in signed.items() if not (may_restore and name in lost)}
    record = for_keeping(record, seen.facts)
    is_current = seen.verdict == CopyVerdict.INTACT and known.fingerprint == fingerprint(record, signed)
    if new or not (is_current and known.sums_sha256):
        known = await _write(resources, folders, replace(known, signed=signed), record, seen, data, new)

    async with store.transaction():
        await index.save(replace(known, filed=filing.sha256))
        if seen.cause:
            cause = msg("in the local copy, {what}", what=seen.cause)
            advice = msg("It has been written anew. Find out what changed it.")
            await store.journal.record("copy.restored", doc_id, level="warning", cause=cause, advice=advice)
        elif new:
            await store.journal.record("copy.written", doc_id, files=sorted(new))
        for name in lost if may_restore else ():
            await record_lost_version(store, doc_id, msg("{file} cannot be restored", file=name))
        await record_finding(store, doc_id, msg("{file} is lost", file=lost[0]) if lost and not may_restore else "")
    if waiting:
        await asyncio.to_thread(pending.remove, list(waiting))
    return True


async def record_lost_version(store: Store, doc_id: int, cause: str) -> None:
    advice = msg(
        "The newest signed file is not affected. The earlier one may be in the entry's revisions in LabArchives."
    )
    await store.journal.record("copy.version_lost", doc_id, level="warning", cause=cause, advice=advice)


async def _write(
    resources: Resources,
    folders: Folders,
    known: KnownFolder,
    record: Record,
    seen: Examined,
    filed_file: Buffer,
    new: dict[str, Buffer],
) -> KnownFolder:
    found, now = seen.contents.found, resources.now()
    long_term = await resources.store.evidence.long_term_file(known.doc_id, filed_file)

    def write() -> str:
        derived: dict[str, Buffer] = {PDF: plain_pdf(filed_file, record.document.size)}
        if long_term:
            derived[LONG_TERM] = long_term
        elif LONG_TERM in found and found[LONG_TERM] == seen.contents.listed.get(LONG_TERM, found[LONG_TERM]):
            derived[LONG_TERM] = folders.read(known.folder, LONG_TERM)  # its proof may be in no other place
        sums = {name: sha256(data) for name, data in derived.items()} | dict(known.signed)
        derived |= describe(record, sums, now, resources.config)
        sums |= {name: sha256(data) for name, data in derived.items() if name not in sums}
        changed = {name: data for name, data in derived.items() if found.get(name) != sums[name]}
        return folders.write(known.folder, new | changed, sums, found)

    if found:  # a kill may leave the folder at any step, and the database must not take that for tampering
        already_there = {name: each for name, each in known.signed.items() if name not in new}
        async with resources.store.transaction(durable=True):
            await Index(resources.store).save(replace(known, filed="", sums_sha256="", signed=already_there))
    sums_sha256 = await on_disk(write)
    return replace(known, sums_sha256=sums_sha256, fingerprint=fingerprint(record, known.signed), written_at=now)

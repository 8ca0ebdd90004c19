"""Brings one document's folder up to date: look, decide, write. It makes no network call."""

import asyncio
from dataclasses import replace
from enum import Enum, auto
from functools import partial

from signbridge.domain.archive import local_copy as names
from signbridge.domain.archive.kept_file import plain_pdf
from signbridge.domain.archive.local_copy import FACTS, PDF, SHEET, SUMS, Copied, CopyVerdict, Sums
from signbridge.domain.files import Buffer, sha256
from signbridge.domain.notebook import Filing
from signbridge.flows import Resources
from signbridge.flows.archive.local_copy.checking import Examined, examine, record_finding
from signbridge.flows.archive.local_copy.disk import Disk, on_disk
from signbridge.services.large_files import checksum
from signbridge.store.local_copy.facts import for_keeping, gist, write_facts
from signbridge.store.local_copy.index import Index
from signbridge.store.local_copy.waiting_room import WaitingRoom
from signbridge.store.record import Record, read_record

#: What is left to say of a signed file that no source can give any more.
LOST_ADVICE = "The newest signed file is not affected. The earlier one may be in the entry's revisions in LabArchives."


class Mend(Enum):
    """What may be put right. The rest is reported, and left for a person to see."""

    NOTHING = auto()
    A_MISSING_FOLDER = auto()
    EVERYTHING = auto()


class Keeper:
    def __init__(self, resources: Resources, disk: Disk) -> None:
        self.waiting_room = WaitingRoom(resources.config.state_dir)
        self._resources = resources
        self._store = resources.store
        self._index = Index(resources.store)
        self._folders = disk.folders

    async def update(self, filing: Filing, at_hand: Buffer | None, mend: Mend) -> bool:
        """Returns False if it needs the filed file, and has not got it. It may raise OSError."""
        doc_id = filing.doc_id
        known, record = await self._index.get(doc_id), await read_record(self._store, doc_id)
        if record is None or record.filing is None or record.filing.sha256 != filing.sha256:
            return True  # it has been filed anew meanwhile, which brings its own turn
        seen = await on_disk(partial(examine, self._folders, known, filing, record.document.size))
        known = known or Copied(doc_id, names.folder_name(record.document))
        signed = names.signed_files(seen.contents, known)
        may_mend = mend == Mend.EVERYTHING or (mend == Mend.A_MISSING_FOLDER and seen.verdict == CopyVerdict.MISSING)
        if seen.cause and not may_mend and filing.sha256 in signed.values():
            await record_finding(self._store, doc_id, seen.cause)
            return True
        if (data := seen.data or at_hand) is None:
            return False
        waiting = await asyncio.to_thread(self.waiting_room.files, doc_id)
        fresh: dict[str, Buffer] = dict(waiting)
        if not seen.data:
            fresh[names.signed_name(filing.signatures, filing.sha256, data)] = data
        signed |= {name: await checksum(each) for name, each in fresh.items()}
        lost = [name for name in signed if name not in fresh and seen.contents.found.get(name) != signed[name]]
        kept = {name: each for name, each in signed.items() if not (may_mend and name in lost)}
        record = for_keeping(record, seen.facts)
        is_sealed = seen.verdict == CopyVerdict.INTACT and known.seal
        if fresh or not is_sealed or known.told != gist(record, kept):
            known = await self._write(replace(known, signed=kept), record, seen, data, fresh)
        async with self._store.transaction():
            await self._index.save(replace(known, filed=filing.sha256))
            await self._tell(known, seen, fresh, lost if may_mend else [])
            await record_finding(self._store, doc_id, f"{lost[0]} is lost" if lost and not may_mend else "")
        if waiting:
            await asyncio.to_thread(self.waiting_room.clear, doc_id)
        return True

    async def _write(
        self, known: Copied, record: Record, seen: Examined, data: Buffer, fresh: dict[str, Buffer]
    ) -> Copied:
        found, now, zone = seen.contents.found, self._resources.now(), self._resources.config.timezone

        def write() -> str:
            from signbridge.store.sheet import render_sheet  # on first use, for a quick start

            pdf = plain_pdf(data, record.document.size)
            told: Sums = {PDF: sha256(pdf), **known.signed}
            sheets = {SHEET: render_sheet(record, told, now, zone), FACTS: write_facts(record, told, now)}
            sums = names.write_sums({**told, **{name: sha256(each) for name, each in sheets.items()}})
            files = {**fresh, **sheets, **({} if found.get(PDF) == told[PDF] else {PDF: pdf})}
            damaged = [name for name in found if names.signatures_in(name) and not names.fits(name, found[name])]
            aside = {name: f"damaged-{found[name][:12]}" for name in damaged if name not in known.signed}
            self._folders.write(known.folder, files, sums, aside)
            return sha256(sums)

        # A kill may leave either folder, and the database must then take neither for tampering.
        if SUMS in found:
            held = {name: each for name, each in known.signed.items() if name not in fresh}
            await self._index.save(replace(known, filed="", seal="", signed=held))
        seal = await on_disk(write)
        return replace(known, seal=seal, told=gist(record, known.signed), written_at=now)

    async def _tell(self, known: Copied, seen: Examined, fresh: dict[str, Buffer], lost: list[str]) -> None:
        record = partial(self._store.journal.record, doc_id=known.doc_id)
        if seen.cause:
            cause, advice = f"in the local copy, {seen.cause}", "It has been written anew. Find out what changed it."
            await record("copy.restored", level="warning", cause=cause, advice=advice)
        elif fresh:
            await record("copy.written", files=sorted(fresh))
        for name in lost:
            await record("copy.version_lost", level="warning", cause=f"{name} cannot be restored", advice=LOST_ADVICE)

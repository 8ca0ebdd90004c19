"""Reads a document's folder, and says whether it still holds what was filed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from signbridge.domain.archive.kept_file import plain_pdf
from signbridge.domain.archive.local_copy import PDF, SUMS, Contents, CopyVerdict, KnownFolder, damage, is_half_updated
from signbridge.domain.errors import BridgeError
from signbridge.domain.files import Buffer, sha256
from signbridge.domain.notebook import Filing
from signbridge.language.reasons import reason_of
from signbridge.message import msg
from signbridge.store import Store
from signbridge.store.local_copy.disk_thread import on_disk
from signbridge.store.local_copy.facts import Facts
from signbridge.store.local_copy.folders import Folders
from signbridge.store.local_copy.index import FOLDER_PROBLEM, Index


@dataclass(frozen=True, slots=True)
class Examined:
    verdict: CopyVerdict
    #: What is wrong with it, if anything.
    cause: str = ""
    contents: Contents = field(default_factory=Contents)
    facts: Facts | None = None
    #: The filed file, if the folder holds it.
    data: Buffer | None = None


@dataclass(frozen=True, slots=True)
class Checked:
    verdicts: dict[CopyVerdict, list[int]]
    causes: dict[int, str]


def examine(folders: Folders, known: KnownFolder | None, filing: Filing | None, size: int) -> Examined:
    """`filing` must be proven. `size` is the original's, or 0. This blocks, and may raise OSError."""
    if known is None:
        return Examined(CopyVerdict.NOT_YET_COPIED)
    if (seen := folders.look(folder := folders.current_name(known.folder))) is None:
        return Examined(CopyVerdict.MISSING, msg("its folder is gone"))
    contents, facts = seen
    name = contents.name_of(filing.sha256) if filing else None
    data, cause = folders.read(folder, name) if name else None, damage(contents, known)
    size = size or (facts.document.size if facts else 0)
    is_unfinished = is_half_updated(contents, known) or (name is not None and name not in contents.listed)
    if data and not cause and not is_unfinished and sha256(plain_pdf(data, size)) != contents.found[PDF]:
        cause = msg("{file} is not the document that was signed", file=PDF)
    if cause:
        verdict = CopyVerdict.CHANGED
    elif filing and (is_unfinished or not data):
        verdict = CopyVerdict.NOT_YET_COPIED
    elif filing and known.sums_sha256 in ("", contents.found[SUMS]):
        verdict = CopyVerdict.INTACT
    else:
        verdict = CopyVerdict.UNVERIFIED
    return Examined(verdict, cause, contents, facts, data)


async def check_all(store: Store, root: Path, ids: Sequence[int]) -> Checked:
    """For `verify`; no ids means all. It writes nothing on the disk, so it can run beside the daemon."""
    checked, index = Checked({verdict: [] for verdict in CopyVerdict}, {}), Index(store)
    is_known = await index.is_about(root)
    wanted = {*await store.filings.among(ids), *await index.folders(ids)}
    for doc_id in sorted(wanted) if ids else [each async for batch in index.every_id() for each in batch]:
        examined = await _check(store, Folders(root), doc_id) if is_known else Examined(CopyVerdict.NOT_YET_COPIED)
        checked.verdicts[examined.verdict].append(doc_id)
        if examined.cause:
            checked.causes[doc_id] = examined.cause
    return checked


async def _check(store: Store, folders: Folders, doc_id: int) -> Examined:
    for _ in range(2):  # the daemon may have been updating the folder
        known, filing = await Index(store).get(doc_id), await store.filings.proven(doc_id)
        tracked = await store.documents.get(doc_id)
        try:
            examined = await on_disk(partial(examine, folders, known, filing, tracked.document.size if tracked else 0))
        except OSError as error:
            examined = Examined(CopyVerdict.UNREADABLE, msg("it cannot be read: {why}", why=reason_of(error)))
        if not examined.cause:
            break
    if examined.verdict != CopyVerdict.UNREADABLE:  # the disk may be away, or this user may lack the rights
        await record_finding(store, doc_id, examined.cause)
    return examined


async def record_finding(store: Store, doc_id: int, cause: str) -> None:
    """Report what is wrong with a folder. An empty cause clears an earlier report."""
    if not cause:
        await store.problems.clear_item(doc_id, FOLDER_PROBLEM)
        return
    advice = msg("`signbridge repair {id}` restores the copy.", id=str(doc_id))
    error = BridgeError(msg("in the local copy, {what}", what=cause), advice)
    async with store.transaction():
        if await store.problems.report_item(doc_id, FOLDER_PROBLEM, error):
            await store.journal.record("copy.damaged", doc_id, level="error", cause=error.cause, advice=error.advice)

"""Keeps a copy of every filed document on this machine. Without `[local_copy]` it does nothing.

Filing and reading back hand over the bytes while they have them. A job fetches whatever that has left out.
"""

from signbridge.domain.documents import Tracked
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Filing
from signbridge.domain.plan import MINUTE, Priority
from signbridge.domain.signed_file import SignedFile
from signbridge.flows import LABARCHIVES, JobHandler, Planned, Poll, Resources
from signbridge.flows.archive.audit.verdicts import Judge
from signbridge.flows.archive.local_copy.copier import Copier
from signbridge.flows.archive.local_copy.disk import Disk
from signbridge.store.local_copy.index import COPY, RESTORE, Index

POLL = "local-copy"


class LocalCopy:
    """What the rest of the archive calls, outside any transaction. No trouble with the disk is ever raised."""

    def __init__(self, resources: Resources, judge: Judge) -> None:
        config = resources.config.local_copy
        self._index = Index(resources.store)
        self._root = config.dir if config else None
        self._copier = Copier(resources, judge, Disk(resources.store, config.dir)) if config else None
        self.is_on = config is not None
        self.polls: dict[str, Poll] = {}
        self.handlers: dict[str, JobHandler] = {}
        if copier := self._copier:
            self.polls[POLL] = Poll(copier.poll, (), MINUTE, Priority.IDLE)
            self.handlers[COPY] = JobHandler(copier.copy, (LABARCHIVES,))
            self.handlers[RESTORE] = JobHandler(copier.restore, ())  # either service will do

    async def start(self) -> None:
        await self._index.turn_to(self._root)

    async def on_planned(self, planned: Planned) -> None:
        if self._copier:
            await self._copier.refresh(planned.tracked.document.id)

    async def keep(self, doc_id: int, data: Buffer) -> None:
        """Copy these bytes if they are the proven filing's, and check the folder."""
        if self._copier:
            await self._copier.keep(doc_id, data)

    async def before_replacing(self, filing: Filing) -> None:
        """Save the file that a later signature is about to supersede, unless it has been copied."""
        if self._copier:
            await self._copier.before_replacing(filing)

    async def signed_file(self, doc_id: int, filing: Filing | None) -> tuple[Tracked, SignedFile] | None:
        """The filing's file, verified; with no filing, the newest. The filing may be only a claim."""
        return await self._copier.signed_file(doc_id, filing) if self._copier else None

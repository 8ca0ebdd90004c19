"""The filing that one job works on. Its file is downloaded once, when it is first needed."""

from contextlib import suppress

from signbridge.domain.advice import REPAIR
from signbridge.domain.errors import Passing, Refused
from signbridge.domain.files import Buffer
from signbridge.domain.notebook import Filing, Verdict
from signbridge.domain.plan import Kind, Priority, ReadBack
from signbridge.flows import Resources
from signbridge.flows.evidence.filed_envelope import FiledEnvelope, open_envelope
from signbridge.message import msg
from signbridge.services.large_files import checksum


class Source:
    def __init__(self, resources: Resources, filing: Filing) -> None:
        self.filing, self.doc_id = filing, filing.doc_id
        self._resources = resources
        self._data: Buffer | None = None
        self._envelope: FiledEnvelope | None = None

    @property
    def is_damaged(self) -> bool:
        return self.filing.verdict not in (Verdict.INTACT, Verdict.UNVERIFIED)

    async def data(self) -> Buffer:
        if self._data is None:
            self._data = await self._download()
            self._envelope = open_envelope(self._data, self._resources.verdicts.trusted)
        return self._data

    async def envelope(self) -> FiledEnvelope | None:
        """None if the filing is damaged, or is a PDF that is signed from inside."""
        if not self.is_damaged:
            await self.data()
        return self._envelope

    async def with_proof(self) -> Buffer:
        return await self._resources.store.evidence.with_proof(self.doc_id, await self.data())

    async def _download(self) -> Buffer:
        filing, jobs = self.filing, self._resources.store.jobs
        if not self.is_damaged:
            with suppress(Refused):
                data = await self._resources.downloads.once(filing.user, filing.entry_id, filing.size)
                if await checksum(data) == filing.sha256:
                    return data
            await jobs.add(Kind.VERIFY, self.doc_id, Priority.ASKED, ReadBack(reported=True))
            raise Passing(msg("the filing could not be read back to add proof to it"))
        if any(job.kind == Kind.REPAIR and not job.is_stuck for job in await jobs.about(self.doc_id)):
            raise Passing(msg("the long-term file waits for the repair of the filing"))
        raise Refused(
            msg("the long-term file is made from the filing, which is damaged"),
            msg("Put the filing back first, then run {repair} again.", repair=REPAIR),
        )

"""Follows a "#sign" order: checks it, uploads the PDF once, and shares it with the signers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from signbridge.config.schema import SigningConfig
from signbridge.domain.errors import Gone, HeldBack, Refused, TooLarge, Unacceptable, Unpaid, Unreadable
from signbridge.domain.files import Buffer, is_plain_pdf
from signbridge.domain.markers import comments_about, filing_marker_of, read_export_marker
from signbridge.domain.notebook import Entry
from signbridge.domain.orders import Order, Request, read_order
from signbridge.domain.plan import DAY, MINUTE, Job
from signbridge.domain.text import digest, inert
from signbridge.flows import Resources
from signbridge.flows.signing.outbox import Outbox
from signbridge.services.large_files import checksum

_AGAIN = "then save the caption again."


@dataclass
class Declined(Exception):
    """An order that is not followed. It is the researcher's to put right, and no failure of ours."""

    reason: str
    text: str
    #: What makes this a new refusal, and so worth another comment.
    about: object = ""


_REFUSALS: dict[type[Refused], tuple[str, str]] = {
    Unpaid: ("unpaid", f"the lab's Paperless account has an unpaid bill. Ask its owner to pay, {_AGAIN}"),
    TooLarge: ("too-large", "the file is too large. Replace it with a smaller PDF."),
    Unacceptable: ("not-pdf", "the file is not a PDF. Save it as a PDF, and replace this attachment with that."),
}


@contextmanager
def _declining(entry: Entry) -> Iterator[None]:
    try:
        yield
    except (Unpaid, TooLarge, Unacceptable) as error:
        reason, text = _REFUSALS[type(error)]
        raise Declined(reason, f"Not sent for signature: {text}", entry.size) from None


def order_of(entry: Entry) -> Order | None:
    """Nothing that we wrote is an order, whatever a title or a signer's name put in its caption."""
    if not entry.is_attachment or "#" not in entry.caption:
        return None
    is_ours = filing_marker_of(entry) or read_export_marker(entry.caption) is not None
    return None if is_ours else read_order(entry.caption)


class Sending:
    def __init__(self, resources: Resources, config: SigningConfig, outbox: Outbox) -> None:
        self._resources = resources
        self._store = resources.store
        self._config = config
        self._outbox = outbox
        self._remarks = resources.remarks

    async def send(self, job: Job) -> None:
        request = await self._outbox.settled(job.key)
        try:
            entry = await self._resources.labarchives.entry(request.notebook.user, request.entry_id)
        except Gone:
            return
        if request.doc_id is None and (sent := comments_about(entry, "sent")):  # this database is a backup
            await self._store.requests.link(entry.id, *sent[0])
            request = await self._outbox.settled(entry.id)
        try:
            if order := order_of(entry):
                await self._follow(request, entry, order)
        except Declined as declined:
            await self._decline(request, declined)
        await self._store.requests.set(entry.id, version=entry.version)

    async def preview(self, entry_id: str, sent_before: int) -> tuple[Entry, list[str], str]:
        """What `send` would do: the entry, who would be asked, and otherwise why no one would."""
        request = await self._store.requests.get(entry_id)
        assert request
        entry = await self._resources.labarchives.entry(request.notebook.user, entry_id)
        if (order := order_of(entry)) is None:
            return entry, [], "Its caption no longer asks for signatures."
        try:
            with _declining(entry):
                await self._vetted(request, entry, order)
            if request.doc_id is None:
                await self._keep_within_limit(sent_before)
        except Declined as declined:
            return entry, [], declined.text
        except HeldBack as error:
            return entry, [], f"Held back: {error.cause}."
        return entry, [each for each in order.addresses if each not in request.recipients], "Already sent."

    async def _follow(self, request: Request, entry: Entry, order: Order) -> None:
        if request.doc_id is None:
            self._check_addresses(order)
            await self._hold_if_over_limit(request)
        with _declining(entry):
            async with self._resources.memory_budget.room_for(entry.size or 0):
                data, sha256 = await self._vetted(request, entry, order)
                if request.doc_id is None:
                    await self._outbox.upload(request, entry, data, sha256)
            await self._outbox.share(entry, order.addresses)

    async def _vetted(self, request: Request, entry: Entry, order: Order) -> tuple[Buffer, str]:
        """The file and its SHA-256, if the order may be followed."""
        self._check_addresses(order)
        data = await self._download(request, entry)
        sha256 = await checksum(data)
        if request.doc_id is not None and sha256 != await self._outbox.sent_checksum(request):
            text = (
                "The new file was not sent: the signers already have the earlier one, and that is what they "
                "will sign. To send the new file, attach it as a new entry and put the tag in its caption."
            )
            raise Declined("replaced", text, sha256)
        if not is_plain_pdf(data):
            raise Unacceptable("the file is not a PDF")
        return data, sha256

    async def _download(self, request: Request, entry: Entry) -> Buffer:
        limit = self._resources.config.network.max_document_size
        if (entry.size or 0) > limit:
            raise TooLarge("the file is larger than network.max_document_size")
        data = await self._resources.labarchives.attachment(request.notebook.user, entry.id, limit)
        if entry.size not in (None, len(data)):
            raise Unreadable("LabArchives did not give the whole file", service="labarchives")
        return data

    def _check_addresses(self, order: Order) -> None:
        if order.doubt:
            text = f"Not sent for signature: {inert(order.doubt)}. List only the signers' addresses after the tag."
            raise Declined("unclear", text, order.doubt)
        if outside := order.outside(self._config.allowed_signers):
            text = (
                f"Not sent for signature: {inert(', '.join(outside))} may not be asked to sign. Correct the "
                f"caption, or ask whoever runs signbridge to add the address to allowed_signers, {_AGAIN}"
            )
            raise Declined("address", text, sorted(outside))

    async def _hold_if_over_limit(self, request: Request) -> None:
        try:
            await self._keep_within_limit(await self._store.intents.count("upload:"))
        except HeldBack:
            text = "Not sent yet: the lab has reached its daily limit. It will go out by itself when there is room."
            await self._remarks.queue(request.notebook.user, request.entry_id, None, "held", text)
            raise

    async def _keep_within_limit(self, under_way: int) -> None:
        now, limit = self._resources.now(), self._config.daily_limit
        sent = await self._store.requests.sent_since(now - DAY)
        if len(sent) + under_way >= limit:
            error = HeldBack(
                f"signing.daily_limit is {limit}, and that many were sent in the last 24 hours",
                "It goes out when there is room. If these requests are not expected, remove their tags.",
            )
            error.wait = MINUTE if under_way else min(min(sent, default=now) + DAY - now, DAY)
            raise error

    async def _decline(self, request: Request, declined: Declined) -> None:
        key = f"refused-{declined.reason}-{digest(declined.about)}"
        async with self._store.transaction():
            await self._remarks.queue(request.notebook.user, request.entry_id, request.doc_id, key, declined.text)
            await self._store.journal.record(
                "request.refused",
                request.doc_id,
                entry_id=request.entry_id,
                reason=declined.reason,
                cause=declined.text,
            )

"""Puts the flows together, and lists every poll and every kind of job. A new flow is added here."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from signbridge.domain.plan import Job, Kind, Priority
from signbridge.flows.adoption import Adoption
from signbridge.flows.archive.audit import Audit
from signbridge.flows.archive.discovery import Discovery
from signbridge.flows.archive.entries import Entries
from signbridge.flows.archive.filing import Archive
from signbridge.flows.archive.homes import Homes
from signbridge.flows.bridge import Bridge
from signbridge.flows.changes import ChangePoll
from signbridge.flows.notebooks import Notebooks
from signbridge.flows.places import Places
from signbridge.flows.planner import Planner
from signbridge.flows.remarks import Remarks
from signbridge.flows.review.copies import Copies
from signbridge.flows.review.exchange import Exchange
from signbridge.flows.review.lifecycle import Lifecycle
from signbridge.flows.review.polls import ReviewPolls
from signbridge.flows.signing.outbox import Outbox
from signbridge.flows.signing.progress import Progress
from signbridge.flows.signing.sending import Sending

Handler = Callable[[Job], Awaitable[None]]
PAPERLESS, LABARCHIVES, ANNOTATE = "paperless", "labarchives", "annotate"


@dataclass(frozen=True, slots=True)
class Lane:
    """How jobs of one kind are done."""

    handle: Handler
    #: The services without which they wait.
    needs: tuple[str, ...]
    at_once: int = 1


@dataclass(frozen=True, slots=True)
class Poll:
    """Looks for work, and queues it. It writes to no service."""

    run: Callable[[], Awaitable[None]]
    needs: tuple[str, ...]
    every: float
    priority: Priority = Priority.POLL


class Flows:
    def __init__(self, bridge: Bridge) -> None:
        schedule, both = bridge.config.schedule, (PAPERLESS, LABARCHIVES)
        notebooks, places = Notebooks(bridge.labarchives, bridge.store), Places(bridge)
        remarks, entries = Remarks(bridge), Entries(bridge, places)
        self.planner = Planner(bridge)
        self.homes = Homes(bridge, self.planner, notebooks, places)
        self.adoption = Adoption(bridge, notebooks, places, self.planner, remarks)
        self.discovery = Discovery(bridge, self.planner)
        self.changes = ChangePoll(bridge, notebooks, places, self.adoption)
        self.sending: Sending | None = None
        self._audit = Audit(bridge, remarks)
        self._reviews: ReviewPolls | None = None
        archive = Archive(bridge, self.planner, self.homes, entries, self._audit, remarks)

        self.polls = {
            "paperless": Poll(self.discovery.poll, (PAPERLESS,), schedule.paperless),
            "sweep": Poll(self._sweep, (PAPERLESS,), schedule.sweep, Priority.BACKFILL),
            "labarchives": Poll(self.changes.poll, (LABARCHIVES,), schedule.labarchives),
        }
        self.lanes = {
            Kind.CHECK: Lane(self.discovery.check, (PAPERLESS,), at_once=4),
            Kind.FILE: Lane(self._after_adoption(archive.file), both, at_once=3),
            Kind.REPAIR: Lane(self._after_adoption(archive.repair), both),
            Kind.VERIFY: Lane(self._after_adoption(archive.verify), (LABARCHIVES,)),
            Kind.COMMENT: Lane(self._after_adoption(remarks.comment), (LABARCHIVES,)),
            Kind.PROGRESS: Lane(Progress(bridge, remarks).report, ()),
        }
        if annotate := bridge.annotate:
            copies, exchange = Copies(bridge, annotate), Exchange(bridge, annotate, remarks)
            lifecycle = Lifecycle(bridge, annotate, self.planner, places, self.homes, entries, copies, exchange)
            self._reviews = ReviewPolls(bridge, annotate, places, lifecycle)
            self.polls["annotate"] = Poll(self._reviews.notes, (ANNOTATE,), schedule.annotate, Priority.REVIEW)
            self.polls["comments"] = Poll(self._reviews.comments, (LABARCHIVES,), schedule.annotate, Priority.REVIEW)
            self.lanes[Kind.REVIEW] = Lane(self._after_adoption(lifecycle.visit), (*both, ANNOTATE))
        if signing := bridge.config.signing:
            self.sending = Sending(bridge, signing, Outbox(bridge, remarks), remarks)
            self.lanes[Kind.SEND] = Lane(self._after_adoption(self.sending.send), both)

    async def _sweep(self) -> None:
        await self._audit.queue_stalest()
        if self._reviews:
            await self._reviews.catch_up()
        await self.discovery.sweep()

    def _after_adoption(self, handle: Handler) -> Handler:
        """Nothing is written before we know what is already there."""

        async def handler(job: Job) -> None:
            await self.adoption.ensure()
            await handle(job)

        return handler

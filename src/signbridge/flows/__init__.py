"""What signbridge does. Each flow is a package, and `registry` puts them together.

This module is what they have in common: the `Resources` that a flow is given, and the `Flow` that it returns.
"""

from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from signbridge.config.schema import Config
from signbridge.domain.documents import Tracked
from signbridge.domain.notebook import Entry, Notebook, Place
from signbridge.domain.plan import Job, Priority
from signbridge.domain.services import ANNOTATE as ANNOTATE
from signbridge.domain.services import LABARCHIVES as LABARCHIVES
from signbridge.domain.services import PAPERLESS as PAPERLESS
from signbridge.flows.verdicts import FiledVerdicts
from signbridge.services.annotate import Annotate
from signbridge.services.labarchives import LabArchives
from signbridge.services.large_files import MemoryBudget
from signbridge.services.paperless import Paperless
from signbridge.services.trust_providers import TrustProviders
from signbridge.store import Store
from signbridge.writing.attachments import Attachments
from signbridge.writing.discards import Discards
from signbridge.writing.downloads import Downloads
from signbridge.writing.locator import Locator
from signbridge.writing.notebooks import Notebooks
from signbridge.writing.pages import Pages
from signbridge.writing.remarks import Remarks
from signbridge.writing.safe_write import Writer
from signbridge.writing.tree import Tree

Handler = Callable[[Job], Awaitable[None]]


@dataclass
class Resources:
    """The config, the state and the services, and the ways to write to them."""

    config: Config
    store: Store
    paperless: Paperless
    labarchives: LabArchives
    annotate: Annotate | None
    writer: Writer
    #: The wall clock. Waits are measured on the event loop's clock, which never jumps.
    now: Callable[[], float]
    #: None unless evidence is turned on.
    providers: TrustProviders | None = None

    def __post_init__(self) -> None:
        self.memory_budget = MemoryBudget()
        self.notebooks = Notebooks(self.labarchives, self.store, self.config)
        self.tree = Tree(self.labarchives)
        self.discards = Discards(self.tree, self.store, self.now)
        self.pages = Pages(self.labarchives, self.store, self.writer, self.tree, self.discards)
        self.locator = Locator(self.labarchives, self.notebooks, self.tree, self.pages, self.now)
        self.downloads = Downloads(self.labarchives, self.config.network.max_document_size)
        self.attachments = Attachments(self.labarchives, self.pages, self.locator, self.downloads)
        self.remarks = Remarks(self.labarchives, self.store, self.writer, self.config.language)

    @cached_property
    def verdicts(self) -> FiledVerdicts:
        """The trust list is read on first use, since some commands verify nothing."""
        return FiledVerdicts(self.store, self.config.signatures.trust, self.now)


@dataclass(frozen=True, slots=True)
class JobHandler:
    """How jobs of one kind are done."""

    handle: Handler
    #: The jobs wait while any of these services is paused.
    needs: tuple[str, ...]
    at_once: int = 1


@dataclass(frozen=True, slots=True)
class Poll:
    """Looks for work, and queues it. It writes to no service."""

    run: Callable[[], Awaitable[None]]
    needs: tuple[str, ...]
    every: float
    priority: Priority = Priority.POLL


class MarkerReader(Protocol):
    """Knows one flow's markers."""

    async def is_unknown_write(self, entry: Entry) -> bool:
        """Whether the entry shows a write of ours that this database has no record of."""

    async def note_markers(self, place: Place, entry: Entry) -> None:
        """Note what the entry claims. It runs in a transaction, and may be shown an entry again."""


@dataclass(frozen=True, slots=True)
class Watch:
    """What a flow wants of one poll of one notebook."""

    #: Called with the entries that have changed, in a transaction.
    take: Callable[[list[Entry]], Awaitable[None]]
    #: Show everything that has changed since then, even if it has been shown before.
    back_to: float | None = None
    #: Runs in the transaction that moves the cursor, once nothing has been left out.
    done: Callable[[], Awaitable[None]] | None = None


@dataclass(frozen=True, slots=True)
class Watcher:
    #: The user (None for any) and the name of each notebook that the flow watches.
    notebooks: Sequence[tuple[str | None, str]]
    #: Called with the notebook, its name in the config, and the time by LabArchives' clock.
    begin: Callable[[Notebook, str, float], Awaitable[Watch]]


@dataclass(frozen=True, slots=True)
class Planned:
    tracked: Tracked
    #: Whether its entry has just come to hold every signature.
    is_newly_filed: bool
    #: Whether we sent it out for signature.
    is_requested: bool


Step = Callable[[], Awaitable[None]]


@dataclass(frozen=True, slots=True)
class Flow:
    """Everything that one flow adds to the daemon."""

    polls: Mapping[str, Poll] = field(default_factory=dict)
    #: By the kind of job.
    handlers: Mapping[str, JobHandler] = field(default_factory=dict)
    #: Given even while the flow is turned off, so that turning it on repeats nothing.
    markers: MarkerReader | None = None
    watcher: Watcher | None = None
    #: Called with the entries that have changed in any notebook, in a transaction.
    on_changes: Callable[[list[Entry]], Awaitable[None]] | None = None
    #: Called for every document that is planned anew, in the same transaction.
    on_planned: Callable[[Planned], Awaitable[None]] | None = None
    #: Called with a document's id before its filing is planned, outside any transaction. It checks the markers that
    #: name the document, and raises an error if it cannot tell yet whether they are true.
    before_filing: Callable[[int], Awaitable[None]] | None = None
    on_start: Step | None = None
    on_sweep: Step | None = None
    #: Runs before a `sync`, and is told whether that is a full one.
    on_sync: Callable[[bool], Awaitable[None]] | None = None
    #: The lines of `sync --dry-run`: what its queued jobs would write.
    preview: Callable[[], AsyncIterator[str]] | None = None

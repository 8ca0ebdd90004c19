"""The state of things, read from the store. `status`, the page, the metrics and the alerts all show this."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from signbridge.config.schema import Config
from signbridge.domain.documents import Standing
from signbridge.domain.errors import Reach
from signbridge.domain.services import PAPERLESS
from signbridge.domain.text import counted
from signbridge.message import msg
from signbridge.monitoring.attention import items_about_documents
from signbridge.monitoring.health import DAEMON, POLLED, READ_LOG_AND_RESTART, daemon_trouble, stops_filing
from signbridge.monitoring.items import Item
from signbridge.store import Store

if TYPE_CHECKING:
    from signbridge.monitoring.running import Running

TITLES = {"paperless": "Paperless", "labarchives": "LabArchives", "annotate": "A.nnotate"}


@dataclass(frozen=True, slots=True)
class Report:
    #: "up", "down", "refused", or "unknown" before the first contact.
    services: dict[str, str]
    #: The same for each Paperless account.
    accounts: dict[str, str]
    #: When each poll last went well.
    polls: dict[str, float | None]
    documents: dict[str, int]
    filings: dict[str, int]
    #: The signatures in filed documents, counted under "validity", under "integrity" and under "trust".
    signatures: dict[str, dict[str, int]]
    #: How many filings have no verdicts on their signatures yet.
    unjudged_filings: int
    #: Filed documents, by how far their long-term evidence has come.
    evidence: dict[str, int]
    reviews: dict[str, int]
    sent_for_signature: int
    queue: dict[str, int]
    oldest_job: float | None
    #: What waits for a person, or for a service to come back.
    attention: list[Item]
    notices: list[Item]

    @property
    def is_healthy(self) -> bool:
        return not any(item.stops_filing for item in self.attention)

    @property
    def headline(self) -> str:
        counts = f"{self.documents[Standing.FILED]:,} filed, {counted(sum(self.queue.values()), 'job')} waiting"
        held_up = "" if self.is_healthy else "filing is held up, and "
        return f"{counts}; {held_up}needs attention, see `signbridge status`" if self.attention else counts


async def read_report(store: Store, config: Config) -> Report:
    problems, signatures = await store.problems.all(), await store.signature_verdicts.summary()
    attention = [Item(p.kind, p.cause, p.advice, [], p.since, stops_filing(p, config)).about([]) for p in problems]
    if trouble := await daemon_trouble(store, config, is_explained=any(item.stops_filing for item in attention)):
        attention.insert(0, trouble)
    stuck, notices = await items_about_documents(store, signatures)

    names, polled = [name for name in TITLES if getattr(config, name)], await store.saved.family(POLLED)
    states, accounts = {problem.key: problem.kind for problem in problems}, list(config.paperless.all_accounts)

    def state_of(account: str) -> str:
        own = f":{account}" * (len(accounts) > 1)
        contact = "up" if polled.keys() & {f"{PAPERLESS}{own}", f"sweep{own}"} else "unknown"
        return states.get(f"service:{PAPERLESS}") or states.get(Reach.USER.scope(account, PAPERLESS), contact)

    by_account = {account: state_of(account) for account in accounts}
    contacts = {name: "up" if name in polled else "unknown" for name in names}
    contacts[PAPERLESS] = next(each for each in ("up", *by_account.values()) if each in by_account.values())
    return Report(
        services={name: states.get(f"service:{name}", contacts[name]) for name in names},
        accounts=by_account,
        polls={name: polled.get(name) for name in (*names, "sweep")},
        documents=await store.documents.counts(),
        filings=await store.filings.counts(),
        signatures={"validity": signatures.validity, "integrity": signatures.integrity, "trust": signatures.trust},
        evidence=await store.evidence.counts(),
        unjudged_filings=signatures.waiting,
        reviews=await store.reviews.counts(),
        sent_for_signature=await store.requests.count_sent(),
        queue=await store.jobs.depths(),
        oldest_job=await store.jobs.oldest(),
        attention=attention + stuck,
        notices=notices,
    )


async def live_report(engine: "Running", store: Store) -> Report:
    """The report, with the two faults that cannot be stored: an unusable state, and workers that have stopped."""
    report, own = await read_report(store, engine.resources.config), []
    if error := engine.outages.state_error:
        own.append(Item("state", error.cause, error.advice, stops_filing=True))
    elif not engine.is_alive:
        own.append(Item(DAEMON, msg("the workers have stopped"), READ_LOG_AND_RESTART, stops_filing=True))
    return replace(report, attention=own + report.attention)

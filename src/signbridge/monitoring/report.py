"""The state of things, read from the store alone. `status`, the page, the metrics and the alerts all show this."""

from dataclasses import dataclass, field

from signbridge.config.schema import Config
from signbridge.domain.documents import Standing
from signbridge.domain.notebook import FINDINGS
from signbridge.domain.text import plural
from signbridge.store import Store
from signbridge.store.jobs import Trouble
from signbridge.store.saved_values import Key

#: A running daemon renews this while its workers are alive.
PULSE = Key("pulse", float)
TITLES = {"paperless": "Paperless", "labarchives": "LabArchives", "annotate": "A.nnotate"}
_SHOWN_IDS = 10
#: When each poll last went well.
POLLED = Key("polled", float)


@dataclass(frozen=True, slots=True)
class Item:
    """Something that a person should know of."""

    kind: str
    cause: str
    advice: str
    #: Documents, or else entries.
    ids: list[int | str] = field(default_factory=list)
    since: float | None = None

    @property
    def subject(self) -> str:
        more = f" and {len(self.ids) - _SHOWN_IDS:,} more" if len(self.ids) > _SHOWN_IDS else ""
        nouns = ("Document", "Documents") if isinstance(self.ids[0], int) else ("Entry", "Entries")
        return f"{nouns[len(self.ids) > 1]} {', '.join(map(str, self.ids[:_SHOWN_IDS]))}{more}"

    @property
    def sentence(self) -> str:
        cause = f"{self.subject} {self.kind}: {self.cause}" if self.ids else self.cause
        return f"{cause}. {self.advice}"


@dataclass(frozen=True, slots=True)
class Report:
    #: "up", "down", "refused", or "unknown" before the first contact.
    services: dict[str, str]
    #: When each poll last went well.
    polls: dict[str, float | None]
    documents: dict[str, int]
    filings: dict[str, int]
    reviews: dict[str, int]
    sent_for_signature: int
    queue: dict[str, int]
    oldest_job: float | None
    #: What will not get better without a person, or not until a service is back.
    attention: list[Item]
    notices: list[Item]

    @property
    def headline(self) -> str:
        counts = f"{self.documents[Standing.FILED]:,} filed, {plural(sum(self.queue.values()), 'job')} waiting"
        return f"{counts}; needs attention, see `signbridge status`" if self.attention else counts


async def read_report(store: Store, config: Config) -> Report:
    problems, troubles = await store.problems.all(), await store.jobs.troubles()
    names = [name for name in TITLES if getattr(config, name)]
    polls = {name: await store.saved.get(POLLED.of(name)) for name in (*names, "sweep")}
    contact = {**polls, "paperless": polls["paperless"] or polls["sweep"]}
    states = {problem.key: problem.kind for problem in problems}
    documents = await store.documents.counts()

    attention = [Item(each.kind, each.cause, each.advice, since=each.since) for each in problems]
    notices = [Item(each.kind, each.cause, each.advice, [*each.ids]) for each in (await store.notices.all()).values()]
    for verdict, (cause, advice) in FINDINGS.items():
        if ids := await store.filings.judged(verdict):
            attention.append(Item(verdict, cause, advice.format(id=ids[0] if len(ids) == 1 else "ID"), [*ids]))
    for each in troubles:
        is_stuck = each.trouble in (Trouble.PARKED, Trouble.POSTPONED)
        (attention if is_stuck else notices).append(Item(each.trouble, each.cause, each.advice, each.ids))
    if documents[Standing.UNROUTED]:
        unrouted = [doc_id async for batch in store.documents.standing_as(Standing.UNROUTED) for doc_id in batch]
        advice = "Add a route that matches, or one with skip = true, and restart signbridge."
        notices.append(Item("unrouted", "signed, but no route matches", advice, [*unrouted]))
    if mismatched := await store.filings.mismatched():
        cause = "filed, but a signature's digest is that of other content"
        notices.append(Item("flagged", cause, "Check the document in Paperless.", [*mismatched]))

    return Report(
        services={name: states.get(f"service:{name}", "up" if contact[name] else "unknown") for name in names},
        polls=polls,
        documents=documents,
        filings=await store.filings.counts(),
        reviews=await store.reviews.counts(),
        sent_for_signature=await store.requests.count_sent(),
        queue=await store.jobs.depths(),
        oldest_job=await store.jobs.oldest(),
        attention=attention,
        notices=notices,
    )

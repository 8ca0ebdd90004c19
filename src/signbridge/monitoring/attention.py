"""What a person should know about single documents and requests, less what they have dismissed."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from signbridge.domain.documents import Standing
from signbridge.domain.notebook import FINDINGS
from signbridge.domain.signatures import CONCERNS
from signbridge.monitoring.items import Item
from signbridge.store import Store
from signbridge.store.jobs import Trouble
from signbridge.store.verdicts import SignatureSummary

DISMISSED = "dismissed"


async def items_about_documents(store: Store, signatures: SignatureSummary) -> tuple[list[Item], list[Item]]:
    """What needs attention, and what is only worth knowing."""
    attention, notices = await _findings(store, signatures), await _notices(store, signatures)
    dismissed, blocked = await store.journal.dismissals(), await store.jobs.blocked_scopes()
    for each in await store.jobs.troubles():
        item = Item(each.trouble, each.cause, each.advice, each.ids, stops_filing=each.scope in blocked)
        if item.stops_filing and each.trouble == Trouble.RETRYING:
            item = replace(item, since=each.queued_at)
        if item.stops_filing and each.is_certain and dismissed.keys() >= set(each.ids):  # that cures no notebook
            attention.append(replace(item, ids=[], advice="Put that right, then run `signbridge retry --all`."))
        (attention if item.stops_filing or each.trouble in (Trouble.PARKED, Trouble.POSTPONED) else notices).append(
            item
        )

    def undismissed(items: list[Item]) -> list[Item]:
        left = ((item, [each for each in item.ids if each not in dismissed]) for item in items)
        return [item.about(ids) for item, ids in left if ids or not item.ids]

    retrying = [item for item in notices if item.kind == Trouble.RETRYING]
    notices = [item.about(item.ids) for item in notices if item.kind != Trouble.RETRYING] + undismissed(retrying)
    if accepted := [each for item in (*attention, *retrying) for each in item.ids if each in dismissed]:
        advice = "`signbridge show ID` gives the reason, and `signbridge retry ID` takes it back."
        notices.append(Item(DISMISSED, "accepted as it is", advice).about([*dict.fromkeys(accepted)]))
    return undismissed(attention), notices


async def _findings(store: Store, signatures: SignatureSummary) -> list[Item]:
    found = [_item(verdict, words, await store.filings.judged(verdict)) for verdict, words in FINDINGS.items()]
    found.append(_item("broken", CONCERNS["broken"], signatures.broken))
    problems: defaultdict[tuple[str, str, str], list[int | str]] = defaultdict(list)
    for each in await store.problems.of_items():
        problems[each.kind, each.cause, each.advice].append(each.about or "")
    return [item for item in found if item.ids] + [Item(*words, ids) for words, ids in problems.items()]


async def _notices(store: Store, signatures: SignatureSummary) -> list[Item]:
    unrouted = [doc_id async for batch in store.documents.standing_as(Standing.UNROUTED) for doc_id in batch]
    no_route = "signed, but no route matches", "Add a route that matches, or one with skip = true, and reload."
    mismatch = "filed, but a signature's digest is that of other content", "Check the document in Paperless."
    found = [
        _item("unrouted", no_route, unrouted),
        _item("flagged", mismatch, await store.filings.mismatched()),
        _item("unchecked", CONCERNS["unchecked"], signatures.unchecked),
        _item("untrusted", CONCERNS["untrusted"], signatures.untrusted),
    ]
    posted = [Item(each.kind, each.cause, each.advice, [*each.ids]) for each in (await store.notices.all()).values()]
    return posted + [item for item in found if item.ids]


def _item(kind: str, words: tuple[str, str], ids: Iterable[int]) -> Item:
    return Item(kind, words[0], words[1].format(id="ID"), [*ids])

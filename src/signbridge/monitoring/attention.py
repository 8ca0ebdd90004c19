"""What a person should know about single documents and requests. Dismissed items become one notice."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from signbridge.domain.advice import RETRY, SHOW
from signbridge.domain.documents import Standing
from signbridge.domain.notebook import FINDINGS
from signbridge.domain.signatures import CONCERNS
from signbridge.message import msg
from signbridge.monitoring.evidence import evidence_findings, evidence_notices
from signbridge.monitoring.items import Item
from signbridge.store import Store
from signbridge.store.jobs import Trouble
from signbridge.store.verdicts import SignatureSummary

DISMISSED = "dismissed"


async def items_about_documents(store: Store, signatures: SignatureSummary) -> tuple[list[Item], list[Item]]:
    """What needs attention, and what is only worth knowing."""
    attention, notices = await _findings(store, signatures), await _notices(store, signatures)
    dismissals, blocked = await store.journal.dismissals(), await store.jobs.blocked_scopes()
    dismissed: dict[int | str, None] = {}

    def without_dismissed(item: Item) -> list[Item]:
        """A dismissal covers only the kinds of trouble that the person saw. One from release 0.2.0 covers all."""
        covered = dict.fromkeys(
            each
            for each in item.ids
            if each in dismissals and item.kind in dismissals[each].details.get("kinds", [item.kind])
        )
        dismissed.update(covered)
        left = [each for each in item.ids if each not in covered]
        return [item.about(left)] if left else []

    attention = [left for item in attention for left in without_dismissed(item)]
    notices = [item.about(item.ids) for item in notices]
    for each in await store.jobs.troubles():
        item = Item(each.trouble, each.cause, each.advice, each.ids, stops_filing=each.scope in blocked)
        if item.stops_filing and each.trouble == Trouble.RETRYING:
            item = replace(item, since=each.queued_at)
        left = [item.about(item.ids)] if each.trouble == Trouble.HELD else without_dismissed(item)
        if item.stops_filing and each.is_certain and not left:  # the notebook would refuse the next document too
            left = [replace(item, advice=msg("Remove the cause, then run {retry}.", retry=RETRY)).about([])]
        needs_person = item.stops_filing or each.trouble in (Trouble.PARKED, Trouble.POSTPONED)
        (attention if needs_person else notices).extend(left)
    if dismissed:
        advice = msg("{show} gives the reason, and {retry} takes the dismissal back.", show=SHOW, retry=RETRY)
        notices.append(Item(DISMISSED, msg("accepted as it is"), advice).about([*dismissed]))
    return attention, notices


async def dismissible_items(store: Store) -> list[Item]:
    """Every trouble that a person can dismiss, including those that are dismissed already."""
    stuck = [each for each in await store.jobs.troubles() if each.trouble != Trouble.HELD]
    findings = await _findings(store, await store.signature_verdicts.summary())
    return findings + [Item(each.trouble, each.cause, each.advice, each.ids) for each in stuck]


async def _findings(store: Store, signatures: SignatureSummary) -> list[Item]:
    found = [_item(verdict, words, await store.filings.judged(verdict)) for verdict, words in FINDINGS.items()]
    found.append(_item("broken", CONCERNS["broken"], signatures.broken))
    found.append(_item("invalid", CONCERNS["invalid"], signatures.invalid))
    problems: defaultdict[tuple[str, str, str], list[int | str]] = defaultdict(list)
    for each in await store.problems.of_items():
        problems[each.kind, each.cause, each.advice].append(each.about or "")
    found += await evidence_findings(store)
    return [item for item in found if item.ids] + [Item(*words, ids) for words, ids in problems.items()]


async def _notices(store: Store, signatures: SignatureSummary) -> list[Item]:
    unrouted = [doc_id async for batch in store.documents.standing_as(Standing.UNROUTED) for doc_id in batch]
    no_route = (
        msg("signed, but no route matches"),
        msg("Add a route that matches, or one with skip = true, and reload."),
    )
    mismatch = msg("filed, but a signature's digest is that of other content"), msg("Check the document in Paperless.")
    found = [
        _item("unrouted", no_route, unrouted),
        _item("flagged", mismatch, await store.filings.mismatched()),
        _item("unchecked", CONCERNS["unchecked"], signatures.unchecked),
        _item("untrusted", CONCERNS["untrusted"], signatures.untrusted),
    ]
    posted = [Item(each.kind, each.cause, each.advice, [*each.ids]) for each in (await store.notices.all()).values()]
    return posted + [item for item in found if item.ids] + await evidence_notices(store)


def _item(kind: str, words: tuple[str, str], ids: Iterable[int]) -> Item:
    return Item(kind, *words, [*ids])

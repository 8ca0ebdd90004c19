"""What a person should know about long-term evidence."""

from collections import defaultdict

from signbridge.domain.advice import SHOW
from signbridge.domain.evidence.entries import FINDINGS
from signbridge.domain.evidence.records import State
from signbridge.domain.evidence.steps import CLOSE_TO_EXPIRY, RENEWAL_PERIOD, TOO_LATE_ADVICE
from signbridge.message import msg
from signbridge.monitoring.items import Item
from signbridge.store import Store

#: The kinds of item about a damaged long-term entry.
ENTRY_KINDS = {verdict: f"long-term {verdict}" for verdict in FINDINGS}
#: The kinds of item that only tell how far the evidence has come.
PROGRESS_KINDS = ("waiting", "lapsing", "too late")


async def evidence_findings(store: Store) -> list[Item]:
    """What needs attention. A provider that is down counts only when a certificate is about to end."""
    found = [
        Item(ENTRY_KINDS[verdict], *words, [*await store.long_term_entries.judged(verdict)])
        for verdict, words in FINDINGS.items()
    ]
    soon = store.now() + CLOSE_TO_EXPIRY
    pressing = [each for each in await store.evidence.in_state(State.WAITING) if (each.deadline or soon) < soon]
    cause = msg("proof is still missing, and a certificate that it depends on ends within 30 days")
    advice = msg(
        "{show} says what signbridge waits for. Check that this machine can reach the provider, "
        "or name another server in evidence.timestamp_url.",
        show=SHOW,
    )
    found.append(Item("expiring", cause, advice, [each.doc_id for each in pressing]))
    return [item for item in found if item.ids]


async def evidence_notices(store: Store) -> list[Item]:
    now, waits = store.now(), defaultdict[str, list[int | str]](list)
    lapsing = await store.evidence.lapsing(now, now + RENEWAL_PERIOD)
    for each in await store.evidence.in_state(State.WAITING):
        if not (each.pause and each.doc_id in lapsing):
            waits[each.waits_for].append(each.doc_id)
    advice = msg("No action is needed yet; signbridge will try again. {show} gives the cause.", show=SHOW)
    found = [
        Item(
            "waiting",
            msg("long-term proof waits for {address}", address=address) if address else msg("long-term proof waits"),
            advice,
            ids,
        )
        for address, ids in waits.items()
    ]
    renewal = msg(
        "With [evidence] in the config, signbridge renews it once the timestamp server has a newer certificate. "
        "{show} gives the date.",
        show=SHOW,
    )
    found.append(Item("lapsing", msg("the proof of a signature will lapse within a year"), renewal, [*lapsing]))
    late = msg("a certificate ended or was revoked before the proof of a signature could be collected")
    found.append(Item("too late", late, TOO_LATE_ADVICE, [*await store.evidence.ids_in_state(State.TOO_LATE)]))
    return [item for item in found if item.ids]

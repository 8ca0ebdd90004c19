"""The daemon files an invalid signature and says so, and never keeps a "valid" that has stopped being true."""

import sqlite3
from contextlib import closing

import pytest

from signbridge.message import Message
from signbridge.sandbox import authority, envelopes
from signbridge.sandbox.authority import for_signing, for_stamping, issue
from signbridge.signatures.verdicts import Validity
from signbridge.store import Store
from signbridge.store.record import read_record
from signbridge.store.search import Query, find
from tests.flows.archive.test_verdicts import about, trust
from tests.signatures import kit
from tests.signatures.kit import YEAR
from tests.signatures.long_term import CA, DAY, ROOT, Signed, answer, stored
from tests.support.world import ADA, BOB, events


def signed_with_evidence(world, *years, **said):
    """A document with one signer for each of `years`, which is how long that signer's timestamp server has left."""
    paper = world.documents.add("MTA", signers=[ADA, BOB][: len(years)])
    at = int(world.now()) - DAY
    for number, left in enumerate(years):
        holder = issue(f"Signer {number}", CA, for_signing())
        server = issue("Stamps", ROOT, for_stamping(), (0, at + left * YEAR))
        evidence = stored(answer(holder, at, **said), answer(CA, at), answer(server, at))
        signed = Signed(holder, kit.usual(paper.pdf, at)).stamped(at, server).plus(evidence)
        paper.signatures[number] = envelopes.signed_data(None, signed.certificates, [signed.record])
    return paper


async def seen(world, paper, years_on=0):
    """What `show`, `status` and `list` would say."""
    async with Store.open(world.state, lambda: world.now() + years_on * YEAR) as store:
        shown = sorted(each["validity"] for each in (await read_record(store, paper.id)).as_json()["signatures"])
        counts = (await store.signature_verdicts.summary()).validity
        listed = [each for each in Validity if paper.id in await find(store, Query(validities=[each]))]
    assert shown == sorted(name for name, count in counts.items() for _ in range(count))
    return shown, listed


async def test_a_revoked_signer_is_filed_and_needs_attention(world, logs):
    trust(world, ROOT)
    paper = signed_with_evidence(world, 5, revoked_at=0)

    report = await world.sync()

    assert "invalid" in world.entry(paper).caption
    assert (about(report.attention, paper), report.notices) == (["invalid"], [])
    assert events(logs).count("document.signature_invalid") == 1
    assert await seen(world, paper) == (["invalid"], ["invalid"])
    async with world.store() as store:
        (verdict,) = (await store.signature_verdicts.get(paper.id)).verdicts
    assert isinstance(verdict.reason, Message), "so that it can be translated"


async def test_an_indeterminate_signature_raises_no_notice(world):
    trust(world, ROOT)
    paper = world.documents.add("MTA", signers=[ADA])
    report = await world.sync()
    assert (report.attention, report.notices) == ([], [])
    assert await seen(world, paper) == (["indeterminate"], ["indeterminate"])


async def test_a_stored_valid_ends_with_its_proof(world):
    trust(world, ROOT)
    paper = signed_with_evidence(world, 2, 4)
    await world.sync()
    assert await seen(world, paper) == (["valid", "valid"], ["valid"])
    assert await seen(world, paper, 3) == (["indeterminate", "valid"], ["indeterminate"])
    assert await seen(world, paper, 5) == (["indeterminate"] * 2, ["indeterminate"])


async def test_a_stored_valid_ends_with_its_trust_list_even_if_the_filing_cannot_be_read_back(world):
    trust(world, ROOT)
    paper = signed_with_evidence(world, 5)
    await world.sync()
    with closing(sqlite3.connect(next(world.state.glob("*.db")))) as db, db:
        db.execute("UPDATE filings SET verdict = 'unreadable'")

    trust(world, issue("Another root", None, authority.for_issuing(1)))
    await world.sync()
    assert await seen(world, paper) == (["indeterminate"], ["indeterminate"])


@pytest.mark.parametrize(("said", "validity"), [({}, "valid"), ({"revoked_at": 0}, "invalid")])
async def test_a_filing_that_an_earlier_release_judged_is_judged_again_and_not_rewritten(world, said, validity):
    trust(world, ROOT)
    paper = signed_with_evidence(world, 5, **said)
    await world.sync()
    with closing(sqlite3.connect(next(world.state.glob("*.db")))) as db, db:
        db.execute(
            """UPDATE signature_verdicts SET valid = 0, invalid = 0, valid_until = NULL, trust_list = ?,
               verdicts = json_set(json_remove(verdicts, '$[0].validity'), '$[0].reason', '')""",
            [kit.trusting(ROOT).fingerprint],
        )
    assert await seen(world, paper) == (["indeterminate"], ["indeterminate"])
    writes = world.sandbox.writes_seen

    await world.sync()

    assert await seen(world, paper) == ([validity], [validity])
    assert world.sandbox.writes_seen == writes


async def test_a_broken_counter_signature_is_shown_but_is_not_one_of_the_documents_signers(world):
    paper = world.documents.add("MTA", signers=[ADA])
    signed = Signed(kit.ADA, kit.usual(paper.pdf)).plus(("1.2.840.113549.1.9.6", Signed().record))
    paper.signatures[0] = envelopes.signed_data(
        None, [*signed.certificates, Signed().holder.certificate], [signed.record]
    )

    report = await world.sync()

    assert (about(report.attention, paper), about(report.notices, paper)) == (["broken"], [])
    assert await seen(world, paper) == (["indeterminate", "invalid"], ["invalid"])
    async with world.store() as store:
        assert (await store.filings.get(paper.id)).signatures == 1

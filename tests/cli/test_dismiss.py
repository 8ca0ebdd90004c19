"""`dismiss`: a person accepts that an item stays as it is, until something about it changes."""

import pytest

from signbridge.domain.errors import BridgeError
from signbridge.monitoring import actions
from signbridge.sandbox import Fault
from signbridge.sandbox.faults import LASTING
from signbridge.sandbox.labarchives import VIRUS
from signbridge.sandbox.notebooks import UID
from signbridge.sandbox.pdfs import make_pdf
from signbridge.store.journal import DISMISSAL
from tests.support.world import ADA, BOB, DAY


def infected(world):
    return world.documents.add("Scan", make_pdf(VIRUS.decode()), signers=[ADA], awaiting=[BOB])


async def dismiss(world, *items):
    async with world.store() as store:
        for item in items:
            await store.journal.record_about(item, DISMISSAL, reason="Known", cause="")


async def test_dismiss_show_and_retry(world, cli):
    world.set(sign=True)
    paper = infected(world)
    await world.sync()
    order = world.notebooks.attach(world.notebooks.page("Orders"), "a.pdf", make_pdf("a"), f"#sign {ADA}")
    world.labarchives.faults.append(Fault("entry_attachment", status=400, times=LASTING, about=order.id))
    assert sorted(str(item.ids[0]) for item in (await world.sync()).attention) == sorted([str(paper.id), order.id])

    assert (await cli("dismiss", paper.id, "--reason", " ")).code == 2
    result = await cli("dismiss", paper.id, order.id, 7, "--reason", "Kept\non paper")
    assert (result.code, result.err) == (1, "7 does not need attention. `signbridge status` shows what does.\n")

    assert (await cli("status", "--json")).json["ok"]
    assert (await cli("show", paper.id, "--json")).json["dismissed"]["reason"] == "Kept on paper"
    assert "Kept on paper" in (await cli("show", order.id)).out
    assert (await cli("retry", paper.id, order.id)).code == 0
    assert len((await world.sync()).attention) == 2


@pytest.mark.parametrize("what", ["parked", "changed", "missing", "broken"])
async def test_a_dismissal_outlasts_syncs_and_ends_with_a_new_fact(world, what):
    paper = infected(world) if what == "parked" else world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    if what == "broken":
        paper.signatures[0] = paper.signatures[0][:-1] + bytes([paper.signatures[0][-1] ^ 1])
    await world.sync()
    if what == "changed":
        world.notebooks.edit(item := world.entry(paper), data=b"one")
    elif what == "missing":
        world.notebooks.delete(world.entry(paper))
    world.skew = 8 * DAY
    assert [each.kind for each in (await world.sync()).attention] == [what]
    await dismiss(world, paper.id)

    world.skew = 16 * DAY
    report = await world.sync(full=True)
    assert (report.attention, [(each.kind, each.ids) for each in report.notices]) == ([], [("dismissed", [paper.id])])

    world.notebooks.edit(item, data=b"two") if what == "changed" else world.documents.sign(paper, BOB)
    report = await world.sync(full=True)
    assert [each.kind for each in report.attention] == [what] * (what != "missing")  # that one is filed anew


async def test_dismissing_its_documents_does_not_cure_a_notebook(world):
    world.notebooks.books[0].rights[UID] = False
    paper = world.documents.add("MTA", signers=[ADA])
    await world.sync()
    await dismiss(world, paper.id)
    assert not (await world.report()).is_healthy


async def test_a_dismissal_covers_only_the_trouble_that_was_shown(world):
    paper = infected(world)
    await world.sync()
    async with world.store() as store:
        assert list(await actions.dismiss(store, [paper.id, 7], "Known", by="web")) == [paper.id]
        await store.problems.report_item(paper.id, "other", BridgeError("something else"))
    assert [item.kind for item in (await world.report()).attention] == ["other"]
    async with world.store() as store:
        assert await actions.retry(store, paper.id, by="web") == actions.Retried(jobs=1, was_dismissed=True)
        steps = [step.event for step in await store.journal.about(paper.id, None) if step.details.get("by") == "web"]
    assert steps == ["item.dismissed", "item.undismissed", "job.revived"]

"""No write is made twice, whatever becomes of its reply."""

import pytest

from signbridge.sandbox import Fault
from tests.support.faults import LOST_REPLIES
from tests.support.world import ADA, BOB, until


@pytest.mark.parametrize("how", LOST_REPLIES)
@pytest.mark.parametrize("call", ["insert_node", "add_attachment", "update_attachment"])
async def test_a_write_with_no_clear_reply_happens_once(world, call, how):
    world.labarchives.faults.append(fault := Fault(call, times=3 if call == "insert_node" else 1, **LOST_REPLIES[how]))
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await world.sync()
    world.documents.sign(paper, BOB)
    report = await world.sync()

    assert fault.times == 0
    assert world.entry(paper).version == 2
    assert len(world.notebooks.branches) == 3
    assert (report.attention, report.notices, report.filings["intact"]) == ([], [], 1)


async def test_a_resend_waits_out_the_timeout(world):
    world.set(network={"timeout": "60s"})
    world.labarchives.faults.append(Fault("add_attachment", status=504))
    world.documents.add("MTA", signers=[ADA])
    await world.sync()
    first, second = (call for call in world.labarchives.calls if call.name == "add_attachment")
    assert second.began - first.ended >= 60


async def test_a_lost_upload_is_found_though_someone_moved_it_at_once(world):
    paper = world.documents.add("MTA", signers=[ADA])
    world.labarchives.faults.append(Fault("add_attachment", how="hang", lands=True))
    await world.crash(until(lambda: world.notebooks.items, within=60))
    world.notebooks.move(world.entry(paper), world.notebooks.page("Elsewhere"))
    await world.sync()
    assert world.entry(paper).page.name == "Elsewhere"

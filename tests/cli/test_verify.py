"""`verify` exits 0 only if every signed document is filed and intact."""

from datetime import UTC, datetime

from signbridge.sandbox import Fault
from signbridge.sandbox.faults import LASTING
from tests.support.world import ADA, BOB, DAY


async def test_verify_finds_signed_documents_that_are_not_filed_under_any_account(world, cli):
    world.hurry()
    world.set(paperless={"accounts": {"ada": world.sandbox.account("ada")}}, network={"timeout": "1s"})
    papers = [world.documents.add("Ours", signers=[ADA]), world.documents.add("Hers", signers=[ADA], author=ADA)]
    papers.append(refused := world.documents.add("Its signatures are refused", signers=[ADA]))
    world.paperless.faults.append(Fault(status=400, times=LASTING, about=refused.id))

    result = await cli("verify", "--json")

    assert (result.code, result.json["verdicts"]["not yet filed"]) == (1, [each.id for each in papers])
    assert world.sandbox.writes_seen == 0


async def test_verify_with_a_lost_state_finds_the_late_signature_of_a_document_older_than_since(world, cli):
    paper = world.documents.add("Old", signers=[ADA], awaiting=[BOB], age=400 * DAY)
    await world.sync()
    world.set(paperless={"since": f"{datetime.now(UTC):%Y-%m-%d}"})
    world.lose_state()
    world.documents.sign(paper, BOB)

    result = await cli("verify", "--json")

    assert (result.code, result.json["verdicts"]["not yet filed"]) == (1, [paper.id])
    assert str(world.state) in result.err

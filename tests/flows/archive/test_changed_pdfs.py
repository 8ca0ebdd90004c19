"""A PDF that was changed after an embedded signature, inside the envelope that the daemon files."""

import subprocess
import threading

from tests.signatures.formats import pdf_kit
from tests.support.world import BOB


async def test_it_is_filed_as_invalid_and_compared_off_the_event_loop(world, monkeypatch):
    threads, run = [], subprocess.run

    def recording(*arguments, **options):
        threads.append(threading.current_thread())
        return run(*arguments, **options)

    monkeypatch.setattr(subprocess, "run", recording)
    pdf = pdf_kit.updated(pdf_kit.signed(pdf_kit.contract()), {4: pdf_kit.stream(b"BT (Another price) Tj ET")})
    paper = world.documents.add("Contract", pdf=pdf, signers=[BOB])

    report = await world.sync()

    async with world.store() as store:
        verdicts = (await store.signature_verdicts.get(paper.id)).verdicts
    assert [(each.signer, each.validity) for each in verdicts] == [("Bob", "indeterminate"), ("Ada", "invalid")]
    assert any(paper.id in item.ids for item in report.attention)
    assert len(threads) == 1
    assert threads[0] is not threading.main_thread()

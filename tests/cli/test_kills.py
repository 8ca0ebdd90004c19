"""The real process, stopped at the worst moments."""

import asyncio
import signal
from contextlib import suppress

import pytest

from signbridge.sandbox import Fault
from signbridge.sandbox.pdfs import make_pdf
from tests.support.process import finished
from tests.support.world import ADA, BOB, said, until


class Killer:
    """Kills `signbridge` the first time that it sends each remote write."""

    def __init__(self, cli, lands):
        self.cli, self.lands = cli, lands
        self.killed_at = []
        self._seen = set()
        for service in cli.world.sandbox.services:
            service.on_write = self._on_write

    def _on_write(self, name, request, body):
        query = [each for each in request.query.items() if each[0] not in ("expires", "sig") and "api-" not in each[0]]
        write = (name, *query, b"" if "multipart" in request.content_type else body)
        if write in self._seen:
            return None
        self._seen.add(write)
        self.killed_at.append(name)
        with suppress(ProcessLookupError):
            self._process.kill()
        return Fault(how="hang", lands=self.lands)

    async def run(self, *arguments):
        for _ in range(20):
            self._process = await self.cli.start(*arguments)
            result = await finished(self._process)
            if result.code != -signal.SIGKILL:
                assert result.code == 0, result
                return
        pytest.fail("it never got through")


@pytest.fixture(params=["after it lands", "before it lands"])
def killer(request, cli):
    cli.world.set(network={"timeout": "0.5s"}, route=[{"notebook": "Lab records", "page": "A/B", "reviewers": [BOB]}])
    return Killer(cli, lands=request.param == "after it lands")


async def test_archive_and_review_survive_a_kill_at_each_write(world, killer):
    world.set(review=True)
    paper = world.documents.add("MTA", signers=[ADA], awaiting=[BOB])
    await killer.run("sync")
    (copy,), item = world.annotate.uploads, world.entry(paper)
    world.documents.sign(paper, BOB)
    await killer.run("sync")
    world.annotate.note(copy, BOB, "Note")
    world.notebooks.comment(item, "Answer")
    await killer.run("review", "close", paper.id)

    assert set(killer.killed_at) == world.labarchives.writes | world.annotate.writes
    assert world.entry(paper).version == 2
    assert (len(world.notebooks.branches), len(world.notebooks.items), len(item.comments), len(copy.notes)) == (
        2,
        2,
        3,
        2,
    )
    assert (world.annotate.uploads, world.annotate.annotators) == ([copy], [BOB])


async def test_signing_survives_a_kill_at_each_write(world, killer):
    world.set(sign=True)
    await killer.run("sync")
    item = world.notebooks.attach(world.notebooks.page("Orders"), "Наказ.pdf", make_pdf("Order"), f"#sign {ADA}")
    await killer.run("sync")
    (paper,) = world.documents.papers.values()
    world.documents.sign(paper, ADA)
    await killer.run("sync")

    assert set(killer.killed_at) == {"upload", "share", "add_comment", "add_attachment"}
    assert world.documents.mail == [(ADA, paper.id)]
    assert world.entry(paper).page is item.page
    assert sorted(text.split()[0] for text in said(item)) == ["Complete:", "Sent", "Signed"]


@pytest.mark.parametrize("command", ["run", "sync"])
async def test_sigterm_in_mid_upload_finishes_it_and_exits_0(world, cli, command):
    world.set(network={"timeout": "2s"})
    paper = world.documents.add("MTA", signers=[ADA])

    def on_write(name, *_):
        if name == "add_attachment":
            world.labarchives.latency = 0.5
            process.terminate()

    world.labarchives.on_write = on_write
    process = await cli.start(command)
    result = await finished(process)

    assert result.code == 0
    assert "document.filed" in result.err
    assert world.entry(paper)


async def test_a_second_instance_exits_3_while_readers_work(world, cli):
    paper = world.documents.add("MTA", signers=[ADA])
    async with cli.daemon():
        await until(lambda: world.entries(paper), within=60)
        second, status, alive = await asyncio.gather(cli("sync"), cli("status", "--json"), cli("status", "--alive"))
    assert second.code == 3
    assert "another signbridge" in second.err
    assert (status.code, status.json["running"], alive.code) == (0, True, 0)
    assert (await cli("status", "--alive")).code == 1
